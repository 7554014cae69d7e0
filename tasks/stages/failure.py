"""Each bank's probability of failing, by the model that the settings name."""

import polars as pl

from ...risk.capital.market_effects import market_positions
from ...risk.failure.interface import FailureInputs, FailureModel, failure_models
from ...risk.failure.multi_year import crisis_losses
from ...risk.failure.rules import FailureRules, OutlookRules
from ...risk.insurance.tariff import TariffRules, next_limits
from ...risk.monitoring.reasons import contribution_rows
from ...risk.solvency.run_rules import RunRules
from ...schemas.errors import LoanwatchError
from ...schemas.settings.model import Settings
from ...schemas.stages.banks import FailureCells, FailureProbabilities, FailureScenarios, LoanValues
from ...schemas.stages.filings import PeriodBanks
from ...schemas.views.capital import Capital, PortfolioIndicators
from ...schemas.views.ranking import BankRankings, SegmentRisk
from ...schemas.views.watchlist import FailureContributions, MarketSolvency
from ..context import Period
from ..records import factor_correlation, record, segment_table
from .stage import Scope, stage

col = pl.col


def failure_model(settings: Settings) -> FailureModel:
    """The model that `failure.model` names, under these settings."""
    models = failure_models()
    name = settings.failure.model
    if name not in models:
        raise LoanwatchError(f"failure.model: there is no model {name!r}; there are {', '.join(models)}")
    return models[name](
        record(FailureRules, settings.failure),
        record(RunRules, settings.runs),
        record(OutlookRules, settings.outlook),
    )


def failure_inputs(banks: pl.DataFrame, cells: pl.DataFrame, settings: Settings) -> FailureInputs:
    """A period's banks and cells, with the factors that the settings give their loans."""
    return FailureInputs(banks, cells, list(settings.segments), factor_correlation(settings), settings.seed)


def _banks(period: Period, settings: Settings) -> pl.DataFrame:
    """The ranking in order of id, with every further figure that a failure model is given."""
    banks = period.read(BankRankings).sort("bank_id")
    solvency = period.read(MarketSolvency)
    positions = market_positions(solvency, banks, period.read(PeriodBanks), record(RunRules, settings.runs))
    bad_year = period.read(Capital).filter(col("confidence") == col("confidence").max())
    for figures in (
        solvency,
        positions.select("bank_id", "stable_deposits", "rate_loss", "bonds"),
        crisis_losses(
            period.read(SegmentRisk), segment_table(settings), settings.stress.crisis_pd_multiplier
        ),
        period.read(LoanValues).select("bank_id", "fixed_balance_years"),
        period.read(PortfolioIndicators).select("bank_id", "top_1_share"),
        bad_year.select("bank_id", bad_year_loss="var"),
    ):
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    return banks


@stage(
    "failure",
    Scope.PERIOD,
    reads=[
        BankRankings,
        PeriodBanks,
        SegmentRisk,
        FailureCells,
        MarketSolvency,
        LoanValues,
        Capital,
        PortfolioIndicators,
    ],
    writes=[FailureProbabilities, FailureScenarios, FailureContributions],
)
def predict_failure(period: Period) -> None:
    """Predict and explain each ranked bank's probability of failing. No later stage knows the model."""
    settings = period.settings
    model = failure_model(settings)
    banks = _banks(period, settings)
    if banks.is_empty():
        return
    banks, scenarios, by_year, equity_to_reach = model.predict(
        failure_inputs(banks, period.read(FailureCells), settings)
    )
    period.write(FailureContributions, contribution_rows(banks, model.explain()))
    period.write(FailureScenarios, pl.DataFrame({"weight": scenarios.weights}))

    tariff = record(TariffRules, settings.tariff)
    over_years = by_year.within(tariff.years)
    if equity_to_reach:
        needed = equity_to_reach(next_limits(over_years, tariff), tariff.years)
        banks = banks.with_columns(equity_to_next_category=pl.Series(needed, nan_to_null=True))
    arrays = {"conditional": scenarios.conditional, **by_year._asdict()}
    banks = banks.with_columns(
        *(pl.Series(name, array.reshape(len(banks), -1)) for name, array in arrays.items()),
        tariff_probability=over_years,
        assets_assumed=~(col("total_assets") > 0).fill_null(False),
    )
    period.write(FailureProbabilities, FailureProbabilities.conformed(banks))
