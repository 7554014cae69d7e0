"""From settings and stress scenarios to the records that the loss model takes. No Prefect is needed."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ..risk.capital.market_effects import market_positions, with_bond_changes, with_market_effects
from ..risk.capital.model import LossModel, SimulationRules, build_loss_model
from ..risk.capital.stress import Shock, Variant
from ..risk.capital.value_changes import Valuation
from ..risk.hazard.curve import Curve
from ..risk.losses.books import Books, books_of
from ..risk.losses.loss_rates import system_loss_rates
from ..risk.monitoring.stress_ranking import with_stress_ranks
from ..risk.solvency.run_rules import RunRules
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
    "implied_hazard",
    "hazard",
    "pricing_hazard",
    "restructured",
    "related_party",
    "expected_loss",
)
_LATER_COLUMNS = {"fixed_rate": pl.Boolean, "priced_on": pl.Date}  # which the first release did not store


def loans_to_simulate(loans: pl.LazyFrame) -> pl.DataFrame:
    """Stored loan results, without the columns that the simulation has no use for."""
    stored = loans.collect_schema()
    lacking = [pl.lit(None, kind).alias(name) for name, kind in _LATER_COLUMNS.items() if name not in stored]
    loans = loans.with_columns(*lacking, supplied=pl.col("basis") == "supplied")
    return loans.drop(_NOT_SIMULATED, strict=False).collect()


def bank_books(loans: pl.DataFrame, segment_risk: pl.DataFrame, settings: Settings) -> Books:
    """A batch's loans as the engine takes them. `segment_risk` is that of all the period's banks."""
    return books_of(loans, segment_table(settings), system_loss_rates(segment_risk, list(settings.segments)))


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


def _shocks(shock: declared.Shock, settings: Settings) -> list[Shock]:
    """A declared shock, with a loss rate of "crisis" spelt out for each segment that it hits."""
    keys = shock.model_dump(include=set(declared.Shock.model_fields) - {"loss_rate"})
    if shock.loss_rate != "crisis":
        return [Shock(**keys, loss_rate=shock.loss_rate or 0)]
    shocks = [Shock(**keys)]
    for name in dict.fromkeys(shock.segments or settings.segments):
        if rate := settings.segments[name].crisis_loss_rate:
            shocks.append(Shock([name], loss_rate=rate))
        else:
            shocks.append(Shock([name], pd_multiplier=settings.stress.crisis_pd_multiplier))
    return shocks


def variants_of(
    scenarios: Sequence[declared.Scenario], model: LossModel, settings: Settings
) -> dict[str, Variant]:
    """The state of the world in each stress scenario, by its name."""
    variants = {}
    for scenario in scenarios:
        shocks = [each for shock in scenario.all_shocks() for each in _shocks(shock, settings)]
        variant = model.baseline.after(shocks, model.segments)
        if scenario.horizon_quarters:
            variant = replace(variant, horizon_years=scenario.horizon_quarters / 4)
        variants[scenario.name] = variant
    return variants


def valuation(settings: Settings, curve: Curve | None) -> Valuation:
    """What loans are valued on under these settings, on a period's curve."""
    return Valuation(
        curve=usable_curve(settings, curve),
        segments=segment_table(settings),
        revolving_paydown=settings.hazards.revolving_paydown,
        rules=record(RunRules, settings.runs),
    )


def stress_results(
    losses: pl.DataFrame,
    ranking: pl.DataFrame,
    solvency: pl.DataFrame,
    banks: pl.DataFrame,
    scenarios: Sequence[declared.Scenario],
    settings: Settings,
) -> pl.DataFrame:
    """The rows of `stress_results`, from all the period's `ScenarioLosses`, its two views and its banks' figures."""
    rules = record(RunRules, settings.runs)
    positions = market_positions(solvency, ranking, banks, rules)
    multipliers = {scenario.name: scenario.income_multiplier for scenario in scenarios}
    # Bonds that rest on assumed assets count in market equity, but are too unsure to come off the capital left.
    with_assets = positions.join(ranking.filter(pl.col("total_assets") > 0), on="bank_id", how="semi")
    losses = with_bond_changes(losses, with_assets, settings.stress.fixed_bond_share).with_columns(
        income_multiplier=pl.col("scenario").replace_strict(multipliers, return_dtype=pl.Float64)
    )
    results = with_market_effects(with_stress_ranks(losses, ranking), positions, rules)
    return results.drop("unshocked_loss", "bond_price_change", "income_multiplier")
