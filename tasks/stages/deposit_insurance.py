"""The chance of failure, the fund, and premiums on deposits."""

from ...risk._numerics.frames import floats
from ...risk.insurance.deposits import (
    DepositRules,
    deposit_premiums,
    fund_loss_curve,
    fund_summary,
    simulate_fund,
    with_insured_deposits,
)
from ...risk.solvency.cushion import FailureRules
from ...risk.solvency.failure import FailureModel, with_other_ways
from ...schemas.stages import CreditChances, FailureCells, PeriodBanks
from ...schemas.views.insurance import FundLoss, FundLossCurve, Premiums
from ...schemas.views.ranking import BankRankings, UnrankedBanks
from ...schemas.views.watchlist import MarketSolvency
from ..context import Period
from ..records import factor_correlation, record
from .stage import Scope, stage


@stage(
    "failure and the fund",
    Scope.PERIOD,
    reads=[BankRankings, PeriodBanks, UnrankedBanks, FailureCells, MarketSolvency],
    writes=[CreditChances, Premiums, FundLoss, FundLossCurve],
)
def insure_deposits(period: Period) -> None:
    """Give each ranked bank its chance of failing and its premium. Size the fund, if any deposits are insured."""
    settings = period.settings
    rules = record(DepositRules, settings.premiums)
    filed = period.read(PeriodBanks).select(
        "bank_id", "deposits", "insured_deposits", "insured_basis", "uninsured_deposits", "uninsured_basis"
    )
    runs = period.read(MarketSolvency).select("bank_id", "run_probability")
    banks = period.read(BankRankings).join(filed, on="bank_id").join(runs, on="bank_id").sort("bank_id")
    if banks.is_empty():
        return
    banks = with_insured_deposits(banks, rules)

    failure_rules = record(FailureRules, settings.failure)
    cells = period.read(FailureCells)
    model = FailureModel(banks, cells, list(settings.segments), factor_correlation(settings), settings.seed)
    credit = model.conditional(failure_rules)
    period.write(CreditChances, banks.select("bank_id", credit_probability=model.probabilities(credit)))
    chances = with_other_ways(credit, floats(banks, "run_probability"), failure_rules.sudden_failure_rate)

    fund = simulate_fund(banks, chances, model.weights, rules, settings.seed)
    cushions = model.cushions(failure_rules)
    premiums = deposit_premiums(banks, cushions, model.probabilities(chances), fund, rules)
    period.write(Premiums, premiums)
    if (premiums["insured_deposits"] > 0).any():
        unranked = period.read(UnrankedBanks)
        period.write(FundLoss, fund_summary(fund, premiums, unranked, settings.simulation.confidence, rules))
        period.write(FundLossCurve, fund_loss_curve(fund))
