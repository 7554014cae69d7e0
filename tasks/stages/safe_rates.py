"""The rate that each segment is lent at, beside the least safe one."""

from ...risk.lending.segment_rates import PricingRules, pricing_safety
from ...schemas.stages.loans import SegmentSums
from ...schemas.views.insurance import PricingSafety
from ..context import Period
from ..records import record
from .stage import Scope, stage


@stage("least safe rates", Scope.PERIOD, reads=[SegmentSums], writes=[PricingSafety])
def find_safe_rates(period: Period) -> None:
    """Compare each segment's rate with Medvedev's least safe rate for a one-year loan."""
    rules = record(PricingRules, period.settings.pricing)
    period.write(PricingSafety, pricing_safety(period.read(SegmentSums), period.curve, rules))
