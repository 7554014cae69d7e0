"""Stress scenarios, as TOML describes them."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from ..text import read_toml, validated


class Section(BaseModel):
    """A table of a TOML file. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True)


class Shock(Section):
    segments: list[str] | None = Field(None, min_length=1, description="Segments hit. Unset: all.")
    pd_multiplier: float = Field(1.0, ge=0, le=1000, description="Multiplies one-year PDs, up to 1.")
    lgd_shift: float = Field(0.0, ge=-1, le=1, description="Added to LGDs, within 0 and 1.")
    volatility_multiplier: float = Field(1.0, gt=0, le=10, description="Scales the segment's factor.")
    correlation_shift: float = Field(
        0.0, ge=0, le=1, description="Share of the way to 1 that the factors' correlations move."
    )
    curve_shift_pct: float = Field(
        0.0, ge=-50, le=50, description="Parallel move of the risk-free curve, in percentage points."
    )
    default_largest: int = Field(0, ge=0, description="This many of the largest borrowers default.")
    loss_rate: Annotated[float, Field(gt=0, lt=1)] | Literal["crisis"] | None = Field(
        None, description='Least yearly loss on performing loans, or "crisis" for each segment\'s own.'
    )

    @field_validator("loss_rate", mode="wrap")
    @classmethod
    def _one_message(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError('should be a fraction between 0 and 1, such as 0.03, or "crisis"') from None


class Scenario(Shock):
    """Shocks that happen together. The scenario's own keys are its first shock."""

    name: str = Field(max_length=60, pattern=r"^[^\x00-\x1f]+$")
    description: str = ""
    horizon_quarters: int | None = Field(None, ge=1, le=120, description="Unset: that of the simulation.")
    income_multiplier: float = Field(1.0, ge=0, le=1, description="Share of its income that a bank keeps.")
    shocks: list[Shock] = []

    def all_shocks(self) -> list[Shock]:
        """Its own shock, then the further ones."""
        return [self, *self.shocks]


class _ScenarioFile(Section):
    scenarios: list[Scenario] = Field(min_length=1, max_length=50)


def read_scenarios(path: Path) -> list[Scenario]:
    """The `[[scenarios]]` of a file, or the single one that its top-level keys describe."""
    values: dict[str, Any] = read_toml(path)
    if "scenarios" not in values:
        return [validated(Scenario, {"name": path.stem, **values}, path)]
    return validated(_ScenarioFile, values, path).scenarios
