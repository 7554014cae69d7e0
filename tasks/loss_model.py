"""From settings and stress scenarios to the records that the loss model takes. No Prefect is needed."""

from collections.abc import Sequence

import polars as pl

from ..risk.capital.model import LossModel, SimulationRules, build_loss_model
from ..risk.capital.stress import Shock, Variant
from ..risk.capital.value_changes import with_value_changes
from ..risk.hazard.curve import Curve
from ..schemas.settings import scenarios as declared
from ..schemas.settings.model import Settings
from .records import factor_correlation, record, segment_table, usable_curve

_NOT_SIMULATED = (
    "as_of",
    "file",
    "line",
    "loan_id",
    "days_past_due",
    "reserve",
    "basis",
    "hazard",
    "pricing_hazard",
    "fixed_rate",
    "priced_on",
    "restructured",
    "related_party",
    "expected_loss",
)


def loans_to_simulate(loans: pl.LazyFrame) -> pl.DataFrame:
    """Stored loan results, without the columns that the simulation has no use for."""
    return loans.drop(_NOT_SIMULATED, strict=False).collect()


def loss_model(settings: Settings, curve: Curve | None) -> LossModel:
    """The loss model under these settings, on a period's curve."""
    return build_loss_model(
        record(SimulationRules, settings.simulation),
        segments=list(settings.segments),
        correlation=factor_correlation(settings),
        curve=usable_curve(settings, curve),
        stress_confidence=settings.stress.confidence,
        seed=settings.seed,
    )


def variants_of(scenarios: Sequence[declared.Scenario], model: LossModel) -> dict[str, Variant]:
    """The state of the world in each stress scenario, by its name."""
    keys = set(declared.Shock.model_fields)
    variants = {}
    for scenario in scenarios:
        shocks = [Shock(**shock.model_dump(include=keys)) for shock in scenario.all_shocks()]
        variants[scenario.name] = model.baseline.after(shocks, model.segments)
    return variants


def revalued(
    results: pl.DataFrame,
    loans: pl.DataFrame,
    variants: dict[str, Variant],
    settings: Settings,
    curve: Curve | None,
) -> pl.DataFrame:
    """`with_value_changes` under these settings, on a period's curve."""
    return with_value_changes(
        results,
        loans,
        variants,
        segments=segment_table(settings),
        curve=usable_curve(settings, curve),
        revolving_paydown=settings.hazards.revolving_paydown,
    )
