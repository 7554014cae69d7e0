"""Calibrated hazards and expected loss, by loan and by segment."""

from ...risk.hazard.calibration import with_calibrated_hazards
from ...risk.hazard.expected_loss import segment_sums
from ...schemas.stages import ImpliedLoans, LoanResults, SegmentSums
from ...schemas.views.ranking import Calibration, SegmentRisk
from ..context import Period
from .stage import Scope, stage


@stage(
    "expected loss",
    Scope.BATCH,
    reads=[ImpliedLoans, Calibration],
    writes=[LoanResults, SegmentSums, SegmentRisk],
)
def expect_losses(period: Period, batch: int) -> None:
    """Each loan's hazard, PD and expected loss, and their sums for each bank and segment."""
    loans = with_calibrated_hazards(period.read(ImpliedLoans, batch), period.read(Calibration))
    segments = segment_sums(loans)
    period.write(LoanResults, loans.drop("market_value"), batch)
    period.write(SegmentSums, segments, batch)
    period.write(SegmentRisk, segments.drop("performing_balance", "implied_loss"), batch)
