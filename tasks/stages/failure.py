"""Each bank's probability of failing, by the model that the settings name."""

import polars as pl

from ...risk.capital.market_effects import market_positions
from ...risk.failure.bridge import BUFFER_TERMS
from ...risk.failure.interface import FailureInputs, FailureModel, failure_models
from ...risk.failure.logit import Logit, Term
from ...risk.failure.multi_year import crisis_losses
from ...risk.failure.ratios import further_ratios, property_loans
from ...risk.failure.rules import FailureRules, OutlookRules
from ...risk.insurance.tariff import TariffRules, next_limits
from ...risk.monitoring.reasons import contribution_rows
from ...risk.solvency.run_rules import RunRules
from ...schemas.settings.failure_model import FailureModelFile
from ...schemas.settings.model import Settings
from ...schemas.stages.banks import FailureCells, FailureProbabilities, FailureScenarios, LoanValues
from ...schemas.stages.filings import PeriodBanks
from ...schemas.table import Table
from ...schemas.views.capital import Capital, PortfolioIndicators
from ...schemas.views.insurance import Premiums
from ...schemas.views.ranking import BankRankings, SegmentRisk
from ...schemas.views.record import Periods
from ...schemas.views.trends import BankTrends, FailureRatios
from ...schemas.views.watchlist import FailureContributions, MarketSolvency, Watchlist
from ..context import Period
from ..records import factor_correlation, record, segment_table
from .stage import Scope, stage

col = pl.col


def model_file(settings: Settings) -> FailureModelFile:
    """The file of the model that `failure.model` names, as the settings keep it. Empty if the model has none."""
    return FailureModelFile.model_validate(settings.model_files.get("failure.model", {}))


def logits_of(file: FailureModelFile) -> dict[int, Logit]:
    """A file's logits, by their years."""
    return {
        years: Logit(each.intercept, {name: Term(**term.model_dump()) for name, term in each.terms.items()})
        for years, each in file.horizons().items()
    }


def failure_model(settings: Settings) -> FailureModel:
    """The model that `failure.model` names, under these settings. A file's logits lie over the structural one."""
    coded = "structural" if "failure.model" in settings.model_files else settings.failure.model
    return failure_models()[coded](
        record(FailureRules, settings.failure),
        record(RunRules, settings.runs),
        record(OutlookRules, settings.outlook),
        logits_of(model_file(settings)),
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
        property_loans(period.read(SegmentRisk)),
        period.read(BankTrends).select("bank_id", "loan_growth", "three_year_growth"),
        period.read(PeriodBanks).select(
            col("bank_id", "deposits", "brokered_deposits", "further_figures"),
            filed_borrowing="short_borrowing",
            filed_cash="cash",
        ),
    ):
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    return banks


def _with_earlier(inputs: FailureInputs, period: Period, terms: list[str]) -> FailureInputs:
    """The inputs with the banks of the period before, as they were published."""
    last = period.recall(Periods).select("as_of", "settings").sort("as_of").tail(1).collect()
    if last.is_empty():
        return inputs
    as_of, stored = last.row(0)

    def rows(table: type[Table]) -> pl.LazyFrame:
        return period.recall(table).filter(as_of=as_of).drop("as_of", "run_id")

    banks = rows(Watchlist).select("bank_id", "failure_probability", "credit_probability", "run_probability")
    for figures in (
        rows(Premiums).select("bank_id", *BUFFER_TERMS),
        rows(MarketSolvency).select("bank_id", "assets", "funding_gap", "equity_after_run"),
        rows(FailureRatios),
    ):
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    earlier = banks.collect()
    rules = record(FailureRules, Settings.model_validate_json(stored).failure)
    return inputs._replace(
        earlier=earlier.with_columns(further_ratios(earlier, terms)),
        same_rules=rules == record(FailureRules, period.settings.failure),
    )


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
        BankTrends,
    ],
    writes=[FailureProbabilities, FailureScenarios, FailureContributions, FailureRatios],
    recalls=[Periods, Watchlist, Premiums, MarketSolvency, FailureRatios],
)
def predict_failure(period: Period) -> None:
    """Predict and explain each ranked bank's probability of failing. No later stage knows the model."""
    settings = period.settings
    model = failure_model(settings)
    banks = _banks(period, settings)
    if banks.is_empty():
        return
    terms = sorted({name for logit in model.logits.values() for name in logit.terms})
    banks = banks.with_columns(further_ratios(banks, terms))
    inputs = _with_earlier(failure_inputs(banks, period.read(FailureCells), settings), period, terms)
    banks, scenarios, by_year, equity_to_reach = model.predict(inputs)
    if "structural_probability" in banks.columns:
        period.write(FailureRatios, FailureRatios.conformed(banks))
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
