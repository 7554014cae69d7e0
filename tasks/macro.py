"""From settings and a period's results to a macro stress test. No Prefect is needed."""

from typing import NamedTuple

import polars as pl

from ..risk._numerics.frames import sum_by
from ..risk.capital.market_effects import rate_exposure
from ..risk.capital.value_changes import bond_price_change
from ..risk.hazard.curve import Curve
from ..risk.insurance.deposits import DepositRules, failure_cost, with_insured_deposits
from ..risk.macro.drivers import driver
from ..risk.macro.equations import Equation
from ..risk.macro.loan_losses import LoanBooks, LossEquations, loan_books
from ..risk.macro.projection import ProjectionRules
from ..risk.macro.regulatory import CapitalRules
from ..risk.macro.stress_test import StressTest, stress_test
from ..risk.solvency.balance_sheet import assumed_assets
from ..risk.solvency.market_value import VALUED_ON, fixed_balance_years
from ..risk.solvency.run_rules import RunRules
from ..schemas.errors import LoanwatchError
from ..schemas.settings.macro_files import LossModelFile, MacroPathFile
from ..schemas.settings.model import Settings
from ..schemas.views.macro import MacroPaths, MacroResults, MacroSegments, MacroSystem
from .records import record, segment_table, usable_curve

MACRO_VIEWS = (MacroResults, MacroPaths, MacroSegments, MacroSystem)  # in the order of `StressTest`
_ONE_POINT = 0.01
# What loans that an earlier format stored do not say.
_UNSTORED = {
    "foreign_currency": pl.lit(False),
    "fixed_rate": pl.lit(None, pl.Boolean),
    "priced_on": pl.lit(None, pl.Date),
    "market_value": pl.lit(None, pl.Float64),
}

col = pl.col


class PeriodFigures(NamedTuple):
    """What a macro scenario takes from its period: the banks' own figures, three views, and the exposures."""

    banks: pl.DataFrame
    ranking: pl.DataFrame
    segment_risk: pl.DataFrame
    calibration: pl.DataFrame
    exposures: pl.DataFrame
    curve: Curve | None


def loss_equations(settings: Settings) -> LossEquations:
    """The model that `stress.loss_model` names."""
    if settings.stress.loss_model is None:
        raise LoanwatchError(
            'stress.loss_model is not set: name "us" or "mexico", or a model of your own from `fit losses`'
        )
    content = LossModelFile.model_validate(settings.model_files["stress.loss_model"])
    equations = {name: record(Equation, each) for name, each in content.equations.items()}
    return LossEquations(equations, content.follows, content.relative)


def needed_series(model: LossEquations) -> list[str]:
    """The macro series that a path must have for this model."""
    drivers = [name for equation in model.equations.values() for name in equation.weights]
    return list(dict.fromkeys(driver(name).series for name in drivers))


def nightly_paths(settings: Settings) -> dict[str, MacroPathFile]:
    """The shipped macro path and the user's, by name."""
    stress = settings.stress
    keys = {name: f"stress.macro_scenarios.{name}" for name in stress.macro_scenarios}
    if stress.shipped_scenarios and stress.shipped_path and stress.loss_model:
        keys = {stress.shipped_path: "stress.shipped_path", **keys}
    return {name: MacroPathFile.model_validate(settings.model_files[key]) for name, key in keys.items()}


def lacking_series(path: MacroPathFile, settings: Settings) -> str:
    """Those that the loss model needs and the path lacks, with commas between."""
    return ", ".join(name for name in needed_series(loss_equations(settings)) if name not in path.series)


def loan_exposures(loans: pl.LazyFrame, banks: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The rows of `MacroExposures`, from a batch's stored loans and the banks' figures."""
    stored = loans.collect_schema()
    lacking = {name: value for name, value in _UNSTORED.items() if name not in stored}
    rows = loans.with_columns(**lacking).select(*VALUED_ON, "foreign_currency").collect()
    foreign = col("balance") * (col("foreign_currency") & ~col("defaulted"))
    by_segment = sum_by(rows, ["bank_id", "segment"], foreign_balance=foreign)
    fixed = fixed_balance_years(
        rows,
        banks,
        segment_table(settings),
        settings.hazards.revolving_paydown,
        record(RunRules, settings.runs),
    )
    exposures = by_segment.join(fixed, on="bank_id", how="left", maintain_order="left")
    return exposures.with_columns(
        col("bank_id", "segment").cast(pl.String), col("fixed_balance_years").fill_null(0)
    )


def with_assets(banks: pl.DataFrame, ranking: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The banks' own figures with `bank_name`, `total_loans`, and `assets` as filed or assumed."""
    banks = banks.join(ranking.select("bank_id", "total_loans"), on="bank_id", how="left")
    return banks.with_columns(
        assets=assumed_assets(settings.failure.loans_to_assets), bank_name=pl.coalesce("name", "bank_id")
    )


def _stressed_banks(figures: PeriodFigures, settings: Settings) -> pl.DataFrame:
    """The ranked banks, as `stress_test` takes them."""
    run_rules = record(RunRules, settings.runs)
    deposit_rules = record(DepositRules, settings.premiums)
    ranked = figures.ranking.select(
        "bank_id",
        filed_reserves="reserves",
        income_from_interest="assumed_income",
    )
    fixed = figures.exposures.select("bank_id", "fixed_balance_years").unique("bank_id")
    banks = with_assets(figures.banks, figures.ranking, settings)
    banks = banks.join(ranked, on="bank_id").join(fixed, on="bank_id")
    income_from_assets = col("assets") * settings.stress.assumed_return
    banks = banks.with_columns(
        income=col("pre_provision_income").fill_null(
            pl.max_horizontal("income_from_interest", income_from_assets)
        ),
        income_is_assumed=col("pre_provision_income").is_null(),
    )
    curve = usable_curve(settings, figures.curve)
    bond_duration = -bond_price_change(curve, _ONE_POINT, run_rules) / _ONE_POINT
    bond_duration *= settings.stress.fixed_bond_share
    costs = with_insured_deposits(banks, deposit_rules).select(
        "bank_id", failure_cost=failure_cost(deposit_rules)
    )
    return banks.join(rate_exposure(banks, bond_duration, run_rules), on="bank_id").join(costs, on="bank_id")


def macro_stress(figures: PeriodFigures, paths: dict[str, MacroPathFile], settings: Settings) -> StressTest:
    """The rows of the `MACRO_VIEWS`, for each path in turn. The period must have ranked banks."""
    rules = record(ProjectionRules, settings.stress)
    capital_rules = record(CapitalRules, settings.regulatory_capital)
    banks = _stressed_banks(figures, settings)
    books = loan_books(
        figures.segment_risk.join(banks, on="bank_id", how="semi"),
        figures.exposures,
        settings.stress.default_elasticity,
    )
    loans = LoanBooks(
        books, figures.calibration, loss_equations(settings), settings.stress.devaluation_elasticity
    )
    by_path = []
    for name, path in paths.items():
        if lacking := lacking_series(path, settings):
            raise LoanwatchError(
                f"the macro scenario {name} lacks {lacking}, which the loss model "
                f"{settings.stress.loss_model} needs"
            )
        test = stress_test(
            banks, loans, pl.DataFrame(path.series), path.horizon_quarters, capital_rules, rules
        )
        labels = {"scenario": pl.lit(name), "loss_model": pl.lit(settings.stress.loss_model)}
        by_path.append([rows.with_columns(**labels) for rows in test])
    by_view = zip(MACRO_VIEWS, zip(*by_path, strict=True), strict=True)
    return StressTest(*(pl.concat(view.conformed(rows) for rows in frames) for view, frames in by_view))
