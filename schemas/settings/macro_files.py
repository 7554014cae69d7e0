"""The content of the files of loss models and of macro paths."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .scenarios import Section

USUAL_QUARTERS = 9  # of a macro scenario, as in the Federal Reserve's test
MAX_QUARTERS = 120
LEVELS = ("house_prices", "commercial_property_prices", "stock_prices", "exchange_rate")  # never zero or less


class EquationFile(Section):
    """One segment's equation."""

    calm_rate: float = Field(gt=0, lt=1)
    persistence: float = Field(ge=0, lt=1)
    carry_over: float = Field(ge=0, lt=1)
    weights: dict[str, float] = Field(min_length=1)


class LossModelFile(Section):
    """What `fit losses` writes."""

    kind: Literal["losses"] = "losses"
    description: str = ""
    relative: bool = False
    follows: dict[str, str] = {}
    equations: dict[str, EquationFile]

    @model_validator(mode="after")
    def _every_segment_has_an_equation(self) -> Self:
        for name in ("all_loans", *self.follows.values()):
            if name not in self.equations:
                raise ValueError(f"equations: there is none for {name}")
        return self


class MacroPathFile(Section):
    """What `stress --macro --save` writes. Each series has today's value, and then one for each quarter."""

    kind: Literal["macro series"] = "macro series"
    description: str = ""
    horizon_quarters: int = Field(ge=1, le=MAX_QUARTERS)
    series: dict[str, list[float]] = Field(min_length=1)

    @model_validator(mode="after")
    def _covers_the_horizon(self) -> Self:
        lengths = {len(values) for values in self.series.values()}
        if len(lengths) > 1 or min(lengths) <= self.horizon_quarters:
            raise ValueError("series: all must be of one length, with today and every quarter of the horizon")
        for name in LEVELS:
            if min(self.series.get(name, [1])) <= 0:
                raise ValueError(f"series.{name}: must be above zero")
        return self
