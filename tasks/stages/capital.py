"""The bad year of each bank: capital, its allocation, stress and indicators."""

import polars as pl

from ...risk._numerics.frames import floats
from ...risk.capital.assessment import assess_banks
from ...risk.capital.indicators import portfolio_indicators
from ...risk.capital.sensitivities import sensitivities, sensitivity_variants
from ...risk.capital.value_changes import with_value_changes
from ...risk.failure.capital_buffer import late_balance
from ...risk.failure.cells import failure_cells
from ...risk.failure.rules import FailureRules
from ...risk.losses.books import books_of, with_coarse_pools_split
from ...risk.monitoring.findings import with_reclassified
from ...schemas.settings.file import nightly_scenarios
from ...schemas.stages.banks import FailureCells
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.loans import LoanResults
from ...schemas.stages.stress import ScenarioLosses
from ...schemas.views.capital import (
    Capital,
    CapitalAllocation,
    LossCurves,
    PortfolioIndicators,
    Sensitivities,
)
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.ranking import BankRankings, SegmentRisk
from ..context import Period
from ..loss_model import bank_books, loans_to_simulate, loss_model, valuation, variants_of
from ..records import record, segment_table
from .stage import Scope, stage

col = pl.col


@stage(
    "capital and stress",
    Scope.BATCH,
    reads=[LoanResults, BankRankings, SegmentRisk, PeriodBanks, PeriodDecisions],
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
    """Simulate one batch of banks in the baseline, the nightly scenarios and the sensitivities' variants."""
    settings = period.settings
    segments = segment_table(settings)
    filed = loans_to_simulate(period.loans(batch))
    examined = with_reclassified(filed, period.read(PeriodDecisions))
    loans = with_coarse_pools_split(examined)
    books = bank_books(loans, period.read(SegmentRisk), settings)
    model = loss_model(settings, period.curve)
    scenarios = variants_of(nightly_scenarios(settings), model, settings)

    assessed = assess_banks(
        books, model, scenarios | sensitivity_variants(model), settings.simulation.confidence
    )
    period.write(Capital, assessed.capital, batch)
    period.write(LossCurves, assessed.loss_curves, batch)
    period.write(CapitalAllocation, assessed.capital_allocation, batch)

    ranking = period.read(BankRankings)
    reactions = sensitivities(assessed.variants, books, ranking, settings.stress.blend, model.horizon_years)
    period.write(Sensitivities, reactions, batch)

    losses = assessed.variants.filter(col("scenario").is_in(list(scenarios)))
    losses = with_value_changes(
        losses, examined, period.read(PeriodBanks), scenarios, valuation(settings, period.curve)
    )
    period.write(ScenarioLosses, losses, batch)

    filed_books = books if examined is filed and len(loans) == len(filed) else books_of(filed, segments)
    period.write(PortfolioIndicators, portfolio_indicators(filed_books), batch)

    arrears = floats(loans, late_balance(record(FailureRules, settings.failure)))
    cells = failure_cells(
        books, model.segments, floats(loans, ~col("defaulted")), arrears, floats(loans, "current_pd")
    )
    period.write(FailureCells, cells, batch)
