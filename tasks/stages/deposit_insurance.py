"""The chance of failure, the tariff, and the fund's loss in a year."""

from functools import partial

import polars as pl

from ...risk._numerics.frames import floats
from ...risk.capital.market_effects import market_positions
from ...risk.insurance.cycle import OutlookRules, with_cycle
from ...risk.insurance.deposits import (
    DepositRules,
    deposit_premiums,
    fund_loss_curve,
    fund_summary,
    simulate_fund,
    with_insured_deposits,
)
from ...risk.insurance.several_years import crisis_losses, exposures_to_years
from ...risk.insurance.tariff import TariffRules, categories, equity_to_next_category
from ...risk.solvency.cushion import FailureRules
from ...risk.solvency.failure import FailureModel, with_other_ways
from ...risk.solvency.run_rules import RunRules
from ...schemas.stages import ExposuresToYears, FailureCells, LoanValues, PeriodBanks
from ...schemas.views.insurance import FundLoss, FundLossCurve, Premiums
from ...schemas.views.ranking import BankRankings, SegmentRisk, UnrankedBanks
from ...schemas.views.watchlist import MarketSolvency
from ..context import Period
from ..records import factor_correlation, record, segment_table
from .fund_outlook import several_years
from .stage import Scope, stage


def _insured_banks(period: Period, rules: DepositRules) -> pl.DataFrame:
    filed = period.read(PeriodBanks).select(
        "bank_id", "deposits", "insured_deposits", "insured_basis", "uninsured_deposits", "uninsured_basis"
    )
    runs = period.read(MarketSolvency).select("bank_id", "run_probability")
    banks = period.read(BankRankings).join(filed, on="bank_id").join(runs, on="bank_id")
    return with_insured_deposits(banks.sort("bank_id"), rules)


def _exposures(period: Period, banks: pl.DataFrame) -> pl.DataFrame:
    settings = period.settings
    rules = record(RunRules, settings.runs)
    for figures in (
        market_positions(
            period.read(MarketSolvency), period.read(BankRankings), period.read(PeriodBanks), rules
        ),
        crisis_losses(
            period.read(SegmentRisk), segment_table(settings), settings.stress.crisis_pd_multiplier
        ),
        period.read(LoanValues).select("bank_id", "fixed_balance_years"),
    ):
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    return exposures_to_years(banks, rules)


@stage(
    "failure and the fund",
    Scope.PERIOD,
    reads=[BankRankings, PeriodBanks, UnrankedBanks, SegmentRisk, FailureCells, MarketSolvency, LoanValues],
    writes=[ExposuresToYears, Premiums, FundLoss, FundLossCurve],
)
def insure_deposits(period: Period) -> None:
    """Give each ranked bank its chances, its category and its premium. Size the fund, if any deposits are insured."""
    settings = period.settings
    rules = record(DepositRules, settings.premiums)
    banks = _insured_banks(period, rules)
    if banks.is_empty():
        return

    failure_rules = record(FailureRules, settings.failure)
    cells = period.read(FailureCells)
    model = FailureModel(banks, cells, list(settings.segments), factor_correlation(settings), settings.seed)
    credit = model.conditional(failure_rules)
    chances = with_other_ways(credit, floats(banks, "run_probability"), failure_rules.sudden_failure_rate)
    probability = model.probabilities(chances)
    banks = banks.with_columns(
        *model.cushions(failure_rules),
        credit_probability=model.probabilities(credit),
        failure_probability=probability,
    )

    exposures = _exposures(period, banks)
    period.write(ExposuresToYears, exposures)
    years = several_years(exposures, settings)
    tariff = record(TariffRules, settings.tariff)
    over_years = years.probability(tariff.years)
    category = categories(over_years, tariff)
    needed = equity_to_next_category(
        years, category, partial(model.rough_probabilities, failure_rules), tariff
    )
    banks = banks.with_columns(
        tariff_probability=over_years,
        risk_category=category,
        equity_to_next_category=pl.Series(needed, nan_to_null=True),
    )

    chances = with_cycle(chances, model.weights, probability, record(OutlookRules, settings.outlook))
    fund = simulate_fund(banks, chances, model.weights, rules, settings.seed)
    premiums = deposit_premiums(banks, fund, rules, tariff)
    period.write(Premiums, premiums)
    if (premiums["insured_deposits"] > 0).any():
        unranked = period.read(UnrankedBanks)
        period.write(FundLoss, fund_summary(fund, premiums, unranked, settings.simulation.confidence, rules))
        period.write(FundLossCurve, fund_loss_curve(fund))
