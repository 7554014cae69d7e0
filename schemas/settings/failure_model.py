"""The file of a fitted failure model: a logit over the structural model, for one year and for three."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .scenarios import Section

# The columns of `failure_ratios` that a model may weigh.
RATIO_NAMES = (
    "structural_log_odds",
    "capital",
    "bad_assets",
    "late_loans",
    "earnings",
    "charge_offs",
    "construction",
    "commercial_property",
    "brokered",
    "borrowing",
    "cash",
    "size",
    "loan_growth",
    "three_year_growth",
)
FURTHER = ("column:", "share:")  # before the header of a banks file's column: as filed, or over total assets


class Term(Section):
    """One ratio's part of the log-odds: weight · (the ratio, held between low and high, less typical)."""

    weight: float
    typical: float
    low: float
    high: float

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low <= self.typical <= self.high:
            raise ValueError("typical must lie between low and high")
        return self


class Horizon(Section):
    """The logit of one horizon, with the record of its fit."""

    intercept: float
    terms: dict[str, Term]
    validation: str = ""
    scores: dict[str, dict[str, float]] = {}  # on what was held out, by model

    @field_validator("terms")
    @classmethod
    def _known(cls, terms: dict[str, Term]) -> dict[str, Term]:
        for name in terms:
            if name not in RATIO_NAMES and not name.startswith(FURTHER):
                raise ValueError(f"there is no ratio {name!r}; there are {', '.join(RATIO_NAMES)}")
        return terms


class Seen(Section):
    """The data behind one horizon's numbers."""

    horizon_years: Literal[1, 3]
    defaults: str  # the set of defaults of those periods, which tells one country's from another's
    periods: list[date] = Field(min_length=1)
    outcomes_until: date
    failures_from: str = ""
    banks: int = 0
    failures: int = 0
    sampling_weights: str = ""


class FailureModelFile(Section):
    """With no `one_year`, that probability is the structural model's. With no `three_years`, there is none."""

    kind: Literal["failures"] = "failures"
    one_year: Horizon | None = None
    three_years: Horizon | None = None
    fitted_on: list[Seen] = []

    def horizons(self) -> dict[int, Horizon]:
        """The logits that it has, by their years."""
        return {years: each for years, each in {1: self.one_year, 3: self.three_years}.items() if each}
