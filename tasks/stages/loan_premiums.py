"""Chong Luna's premiums for insuring each segment's loans."""

from ...risk.insurance.rate_model import RateDefaults, rate_model
from ...risk.insurance.segment_premiums import LoanPremiumRules, segment_premiums
from ...schemas.filed import ZeroRates
from ...schemas.stages.loans import SegmentSums
from ...schemas.views.insurance import RateModels, SegmentPremiums
from ...schemas.views.ranking import BankRankings
from ..context import Period
from ..records import record, usable_curve
from .stage import Scope, stage


@stage(
    "premiums on loans",
    Scope.PERIOD,
    reads=[SegmentSums, BankRankings, ZeroRates],
    writes=[RateModels, SegmentPremiums],
)
def price_loan_insurance(period: Period) -> None:
    """Fit the short rate's model, and price a year's cover of each segment's performing loans on it."""
    settings = period.settings
    curve = usable_curve(settings, period.curve)
    model = rate_model(curve, period.read(ZeroRates), record(RateDefaults, settings.premiums))
    period.write(RateModels, model.table())

    rules = record(LoanPremiumRules, settings.premiums)
    segments = period.read(SegmentSums)
    banks = period.read(BankRankings)
    period.write(SegmentPremiums, segment_premiums(segments, banks, model.process, rules, settings.seed))
