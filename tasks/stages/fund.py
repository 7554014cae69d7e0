"""The insurance fund's loss in a year and over five, from the banks' probabilities of failing."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...risk._numerics.frames import floats
from ...risk.failure.interface import YEARS, Scenarios, TermStructure
from ...risk.failure.rules import OutlookRules
from ...risk.insurance.assessments import with_assessment_base
from ...risk.insurance.cycle import with_cycle
from ...risk.insurance.deposits import (
    DepositRules,
    failure_cost,
    fund_income,
    fund_loss_curve,
    fund_summary,
    with_insured_deposits,
)
from ...risk.insurance.fund import fund_losses
from ...risk.insurance.outlook import fund_outlook
from ...schemas.stages.banks import FailureProbabilities, FailureScenarios
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.insurance import InsuredBanks
from ...schemas.views.insurance import FundLoss, FundLossCurve, FundOutlook
from ...schemas.views.ranking import BankRankings, UnrankedBanks
from ..context import Period
from ..records import record
from .stage import Scope, stage

col = pl.col


def _by_bank(lists: pl.Series, *shape: int) -> NDArray[Any]:
    """A column of lists as an array with a row for each bank, of this shape."""
    return np.array(lists.explode().to_numpy()).reshape(len(lists), *shape)


@stage(
    "the fund",
    Scope.PERIOD,
    reads=[FailureProbabilities, FailureScenarios, PeriodBanks, BankRankings, UnrankedBanks],
    writes=[InsuredBanks, FundLoss, FundLossCurve],
)
def size_the_fund(period: Period) -> None:
    """Simulate the fund's loss in a year, and split its tail among the banks. No deposits make no fund."""
    settings = period.settings
    rules = record(DepositRules, settings.premiums)
    banks = period.read(FailureProbabilities).join(
        period.read(PeriodBanks), on="bank_id", maintain_order="left"
    )
    if banks.is_empty():
        return
    loans = period.read(BankRankings, columns=["bank_id", "total_loans"])
    banks = banks.join(loans, on="bank_id", maintain_order="left")
    banks = with_insured_deposits(banks, rules).with_columns(failure_cost=failure_cost(rules))
    banks = with_assessment_base(banks, rules, settings.failure.loans_to_assets)
    scenarios = Scenarios(_by_bank(banks["conditional"], -1), floats(period.read(FailureScenarios), "weight"))
    scenarios = with_cycle(
        scenarios, floats(banks, "failure_probability"), record(OutlookRules, settings.outlook)
    )
    cost = floats(banks, col("failure_cost").fill_null(0))
    fund = fund_losses(*scenarios, cost, rules.fund_confidence, settings.seed)
    in_tail = pl.when(col("insured_deposits").is_not_null()).then(pl.Series(fund.contributions))
    period.write(InsuredBanks, InsuredBanks.conformed(banks.with_columns(tail_contribution=in_tail)))
    if (banks["insured_deposits"] > 0).any():
        unranked = period.read(UnrankedBanks)
        period.write(FundLoss, fund_summary(fund, banks, unranked, settings.simulation.confidence, rules))
        period.write(FundLossCurve, fund_loss_curve(fund))


@stage(
    "the fund's outlook",
    Scope.PERIOD,
    reads=[FailureProbabilities, InsuredBanks, FundLoss],
    writes=[FundOutlook],
)
def project_the_fund(period: Period) -> None:
    """Simulate failures and the fund's loss over one to five years, if there is a fund."""
    settings = period.settings
    one_year = period.read(FundLoss)
    if one_year.is_empty():
        return
    banks = period.read(FailureProbabilities, columns=TermStructure._fields)
    by_year = TermStructure(_by_bank(banks["cyclical"], YEARS), _by_bank(banks["by_rates"], YEARS, -1))
    insured = period.read(InsuredBanks)
    cost = floats(insured, col("failure_cost").fill_null(0))
    income = fund_income(insured, record(DepositRules, settings.premiums))
    rules = record(OutlookRules, settings.outlook)
    period.write(FundOutlook, fund_outlook(by_year, cost, income, one_year, rules, settings.seed))
