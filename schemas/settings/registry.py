"""Settings of the loans that are followed through time, and of the reserves that a regulator asks."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from .scenarios import Section
from .values import Fraction


class ReserveTable(Section):
    """A rule of reserves by days past due. Of several that cover a loan, the last applies."""

    days: list[Annotated[int, Field(ge=0)]] = Field(description="The last day past due of each band.")
    reserve_pct: list[Annotated[float, Field(ge=0, le=100)]] = Field(
        description="The reserve in each band, and then beyond the last, in percent of the balance."
    )
    lender_type: str | None = Field(
        None, description='Only loans filed on the forms of a "socap" or a "sofipo". Unset: any.'
    )
    segments: list[str] | None = Field(None, description="Only loans of these segments. Unset: all.")
    last_year: int | None = Field(
        None, description="A period of a later year gets a note to check the table."
    )

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.days)):
            raise ValueError("days must rise")
        if len(self.reserve_pct) != len(self.days) + 1:
            raise ValueError("reserve_pct must have one more entry than days")
        return self


class RegistrySettings(Section):
    """Following loans from filing to filing, and borrowers from lender to lender."""

    measure: bool = Field(True, description="Take PDs and LGDs from what loans did, where there is history.")
    half_life_months: float = Field(
        2.5, gt=0, le=120, description="Transitions that are so much older count half."
    )
    bank_credibility: float = Field(
        8.0,
        gt=0,
        description="Expected defaults at which a bank's transitions weigh as much as the system's.",
    )
    system_credibility: float = Field(
        2.0, gt=0, description="Defaults at which the system's weigh as much as the assumed PD."
    )
    least_write_offs: int = Field(
        30,
        ge=1,
        description="A segment's write-offs from which their loss counts, at first for half its LGD.",
    )
    probation_months: int = Field(
        3, ge=1, description="Months of payments after which a loan whose arrears were hidden is cured."
    )
    vanished_months: int = Field(
        12, ge=0, le=36, description="Months for which a late loan that vanished stays in the expected loss."
    )
    write_off_days: int = Field(
        180, ge=0, description="Where no write-offs are filed, a loan that leaves this late is taken as one."
    )
    evergreening_share: Fraction = Field(
        0.2, description="Warn when this share of a bank's true arrears is hidden."
    )
    evergreening_loss: float = Field(
        0.1, gt=0, description="List it when the loss on those loans is this share of its equity."
    )
    misclassified_share: float = Field(
        0.05, gt=0, description="Warn when current borrowers in default elsewhere owe this share of equity."
    )
    max_borrowers: int = Field(
        100_000, ge=1, description="The most borrowers with several lenders that `borrowers` keeps a period."
    )
    reserve_tables: dict[str, ReserveTable] = Field(
        {},
        description="Reserves by days past due, such as { mine = { days = [0, 90], reserve_pct = [1, 50, 100] } }.",
    )
