"""The bad year of each bank: capital, its allocation, stress and indicators."""

import polars as pl

from ...risk._numerics.frames import floats, ratio
from ...risk.capital.assessment import assess_banks
from ...risk.capital.indicators import portfolio_indicators
from ...risk.capital.stress import SENSITIVITY_STEP, blended_var, breaking_multiple, sensitivity_variants
from ...risk.losses.books import Books, books_of, with_coarse_pools_split
from ...risk.solvency.cells import failure_cells
from ...schemas.settings.file import nightly_scenarios
from ...schemas.stages import FailureCells, LoanResults, ScenarioLosses
from ...schemas.views.capital import (
    Capital,
    CapitalAllocation,
    LossCurves,
    PortfolioIndicators,
    Sensitivities,
)
from ...schemas.views.ranking import BankRankings
from ..context import Period
from ..loss_model import loans_to_simulate, loss_model, variants_of, with_value_changes
from ..records import segment_table
from .stage import Scope, stage

# No scenario's name can start with this.
_PROBE = "\0"

col = pl.col


def _sensitivities(results: pl.DataFrame, books: Books, ranking: pl.DataFrame, blend: float) -> pl.DataFrame:
    def var(name: str) -> pl.Expr:
        return pl.lit(results.filter(scenario=name)["var"])

    def elasticity(name: str, step: float = SENSITIVITY_STEP) -> pl.Expr:
        return (ratio(var(_PROBE + name), var("baseline")) - 1) / step

    banks = books.bank_ids.to_frame().join(ranking, on="bank_id", how="left", maintain_order="left")
    multiples = [
        breaking_multiple(books.of(at)[0], equity)
        for at, equity in enumerate(floats(banks, "ranking_equity"))
    ]
    today, independent = floats(banks, var("baseline")), floats(banks, var(_PROBE + "independent"))
    return banks.select(
        "bank_id",
        **{f"{name}_elasticity": elasticity(name) for name in ("pd", "lgd", "volatility")},
        correlation_elasticity=elasticity("correlation", -SENSITIVITY_STEP),
        var_independent=independent,
        var_blended=blended_var(today, independent, blend),
        breaking_pd_multiple=pl.Series(multiples).fill_nan(None),
    )


@stage(
    "capital and stress",
    Scope.BATCH,
    reads=[LoanResults, BankRankings],
    writes=[
        Capital,
        LossCurves,
        CapitalAllocation,
        Sensitivities,
        PortfolioIndicators,
        FailureCells,
        ScenarioLosses,
    ],
)
def assess_capital(period: Period, batch: int) -> None:
    settings, filed = period.settings, loans_to_simulate(period.loans(batch))
    loans, segments = with_coarse_pools_split(filed), segment_table(settings)
    books, model = (
        books_of(loans, segments),
        loss_model(settings, period.curve, settings.simulation.confidence),
    )
    scenarios = variants_of(nightly_scenarios(settings), model)
    probes = {_PROBE + name: variant for name, variant in sensitivity_variants(model.calm).items()}
    tables = assess_banks(books, model, scenarios | probes)
    results = tables.pop("variants")
    tables["sensitivities"] = _sensitivities(results, books, period.read(BankRankings), settings.stress.blend)
    tables["portfolio_indicators"] = portfolio_indicators(
        books if len(loans) == len(filed) else books_of(filed, segments)
    )
    tables["failure_cells"] = failure_cells(
        books, model.segments, floats(loans, ~col("defaulted")), floats(loans, "early_arrears")
    )
    for table in (Capital, LossCurves, CapitalAllocation, Sensitivities, PortfolioIndicators, FailureCells):
        period.write(table, tables[table.table_name()], batch)
    results = results.filter(col("scenario").is_in(list(scenarios)))
    period.write(ScenarioLosses, with_value_changes(results, filed, scenarios, settings, period.curve), batch)
