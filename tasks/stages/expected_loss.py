"""Hazards that weigh their evidence, expected loss and expected charge-offs, by loan and by segment."""

from ...risk.hazard.charge_offs import ChargeOffRules, with_expected_charge_offs
from ...risk.hazard.evidence import with_weighed_hazards
from ...risk.hazard.expected_loss import segment_sums
from ...risk.hazard.filed_values import with_loss_without_filed_values
from ...risk.hazard.loans import HazardRules
from ...schemas.stages.loans import ImpliedLoans, LoanResults, LoansWithoutFiledValues, OwnLosses, SegmentSums
from ...schemas.views.ranking import Calibration, SegmentRisk
from ..context import Period
from ..records import record, segment_table
from .stage import Scope, stage

_FOR_LATER_STAGES = (
    "performing_balance",
    "implied_loss",
    "loan_interest",
    "related_balance",
    "loss_without_filed_values",
)


@stage(
    "expected loss",
    Scope.BATCH,
    reads=[ImpliedLoans, LoansWithoutFiledValues, Calibration, OwnLosses],
    writes=[LoanResults, SegmentSums, SegmentRisk],
)
def expect_losses(period: Period, batch: int) -> None:
    """Each loan's hazard, PD and expected loss, and their sums for each bank and segment."""
    settings = period.settings
    rules = record(HazardRules, settings.hazards)
    calibration = period.read(Calibration)
    own_losses = period.read(OwnLosses)
    loans = with_weighed_hazards(period.read(ImpliedLoans, batch), calibration, own_losses, rules)
    period.write(LoanResults, loans.select(list(LoanResults.fields())), batch)

    without = with_weighed_hazards(
        period.read(LoansWithoutFiledValues, batch), calibration, own_losses, rules
    )
    sums = segment_sums(with_loss_without_filed_values(loans, without, calibration))
    charge_off_rules = record(ChargeOffRules, settings.charge_offs)
    sums = with_expected_charge_offs(sums, own_losses, segment_table(settings), charge_off_rules)
    period.write(SegmentSums, sums, batch)
    period.write(SegmentRisk, sums.drop(_FOR_LATER_STAGES), batch)
