"""Failures and the fund over the next five years."""

import polars as pl

from ...risk._numerics.frames import floats
from ...risk.insurance.cycle import OutlookRules
from ...risk.insurance.outlook import fund_outlook
from ...risk.insurance.several_years import SeveralYears
from ...risk.solvency.run_rules import RunRules
from ...schemas.settings.model import Settings
from ...schemas.stages import ExposuresToYears
from ...schemas.views.insurance import FundLoss, FundOutlook, Premiums
from ..context import Period
from ..records import record
from .stage import Scope, stage


def several_years(exposures: pl.DataFrame, settings: Settings) -> SeveralYears:
    """The banks' chances in the years ahead, under these settings."""
    return SeveralYears(
        exposures,
        settings.failure.sudden_failure_rate,
        record(OutlookRules, settings.outlook),
        record(RunRules, settings.runs),
    )


@stage("the fund's outlook", Scope.PERIOD, reads=[ExposuresToYears, Premiums, FundLoss], writes=[FundOutlook])
def look_ahead(period: Period) -> None:
    """There is no outlook where there is no fund, for want of any insured deposits."""
    settings = period.settings
    one_year = period.read(FundLoss)
    if one_year.is_empty():
        return
    exposures = period.read(ExposuresToYears)
    premiums = exposures.select("bank_id").join(period.read(Premiums), on="bank_id", maintain_order="left")
    cost = floats(premiums, pl.col("failure_cost").fill_null(0))
    income = settings.premiums.flat_fee * one_year["insured_deposits"][0]
    period.write(
        FundOutlook, fund_outlook(several_years(exposures, settings), cost, income, one_year, settings.seed)
    )
