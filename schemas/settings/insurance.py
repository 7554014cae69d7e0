"""Settings of the fund and the tariff."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .scenarios import Section
from .values import Amount, Confidence, Fraction


class PremiumSettings(Section):
    """The insurance fund and its premiums."""

    flat_fee: float = Field(
        0.004, gt=0, le=1, description="The yearly fee on the base, which the tariff raises too."
    )
    base: Literal["insured_deposits", "deposits", "liabilities", "assets_less_equity"] = Field(
        "insured_deposits",
        description="What it is charged on: insured_deposits, deposits, liabilities, or assets_less_equity (tangible).",
    )
    fund_share: Fraction = Field(1.0, description="Share of the fee that reaches the fund.")
    estimate_surcharge: Fraction = Field(
        0.1, description="Added to the last known base of a member that gives no usable filing."
    )
    insured_share: Fraction = Field(0.7, description="Of deposits, where insured deposits are not filed.")
    loss_given_failure: Fraction = Field(0.25, description="Share of insured deposits that the fund loses.")
    small_bank_deposits: Amount | None = Field(
        None,
        gt=0,
        description="Up to five times these deposits, a failure costs that share. Unset: size does not matter.",
    )
    mid_bank_cost: float = Field(
        1.65, ge=0, le=4, description="Multiplies that share for banks of seventeen times those deposits."
    )
    large_bank_cost: Fraction = Field(
        0.4, description="Multiplies that share for banks a hundred times that size, or larger."
    )
    floor: Fraction | None = Field(
        None, description="Least risk-based rate. Unset: the tariff's first multiple."
    )
    cap: Fraction | None = Field(None, description="Greatest risk-based rate. Unset: its last multiple.")
    fund_size: Amount | None = Field(
        None, ge=0, description="The fund. Unset: a year of its share of the fee."
    )
    fund_confidence: Confidence = Field(0.99, description="Level of the tail that is split among banks.")
    paths: int = Field(1000, ge=10, le=100_000, description="Simulated paths of the interest rate.")
    default_rate_pct: float = Field(5.0, ge=0, le=500, description="Short rate where there is no curve.")
    default_reversion: float = Field(0.5, gt=0, description="CIR κ, where the rate history is too short.")
    default_volatility: float = Field(0.1, gt=0, description="CIR σ, where the rate history is too short.")
    hazard_reversion: float = Field(
        0.0, ge=0, description="Speed at which a hazard reverts to the system's. 0: it is constant."
    )
    hazard_volatility: float = Field(0.1, gt=0, description="CIR σ of a reverting hazard.")

    @model_validator(mode="after")
    def _bounds_admit_the_flat_fee(self) -> Self:
        if (self.floor or 0) > self.flat_fee or (self.cap is not None and self.cap < self.flat_fee):
            raise ValueError("floor and cap must lie either side of flat_fee, or the totals cannot match")
        return self


class TariffSettings(Section):
    """The bands of the risk-based premium."""

    years: int = Field(
        5, ge=1, le=5, description="A bank's category goes by its chance of failing in so many years."
    )
    limits: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.01, 0.0125, 0.02, 0.05],
        max_length=20,
        description="The greatest such chance in each category but the last.",
    )
    multiples: list[Annotated[float, Field(gt=0, le=1000)]] = Field(
        [0.5, 1.0, 1.5, 2.5, 4.0],
        description="Each category's rate over the flat fee, before all are scaled to raise what it raises.",
    )
    margin: Fraction = Field(
        0.15, description="A bank changes category at once if its chance passes a limit by this share of it."
    )
    confirming_periods: int = Field(
        3, ge=1, le=12, description="By less, it does so when it has been past the limit for so many periods."
    )

    @model_validator(mode="after")
    def _bands_are_in_order(self) -> Self:
        if len(self.multiples) != len(self.limits) + 1:
            raise ValueError("there must be one more of multiples than of limits")
        if self.limits != sorted(set(self.limits)) or self.multiples != sorted(self.multiples):
            raise ValueError("limits and multiples must rise")
        if not self.multiples[0] <= 1 <= self.multiples[-1]:
            raise ValueError("multiples must lie either side of 1, or the totals cannot match")
        return self
