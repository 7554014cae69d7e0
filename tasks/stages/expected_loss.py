"""Hazards that weigh their evidence, expected loss and expected charge-offs, by loan and by segment."""

import polars as pl

from ...risk.hazard.charge_offs import ChargeOffRules, with_expected_charge_offs
from ...risk.hazard.evidence import with_weighed_hazards
from ...risk.hazard.expected_loss import segment_sums
from ...risk.hazard.filed_values import with_loss_without_filed_values
from ...risk.hazard.loans import HazardRules
from ...risk.monitoring.findings import with_reclassified
from ...risk.registry.loan_pds import bank_hazards, with_history, with_vanished_loss
from ...risk.registry.states import state_of
from ...schemas.stages.loans import ImpliedLoans, LoanResults, LoansWithoutFiledValues, OwnLosses, SegmentSums
from ...schemas.stages.registry import FollowedLoans, IdLinks, StateHazards
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.ranking import Calibration, SegmentRisk
from ...schemas.views.registry import HiddenArrears, MeasuredHazards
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

col = pl.col


def _past_of(period: Period, batch: int, loans: pl.DataFrame) -> pl.DataFrame:
    """What `FollowedLoans` has for each loan. A loan with no past is as it is filed."""
    followed = period.read(FollowedLoans, batch)
    followed = loans.select("days_past_due", "start_date").hstack(
        followed if len(followed) else followed.clear(len(loans))
    )
    return followed.select(
        col("true_days_past_due").fill_null(col("days_past_due")),
        col("hidden_by", "probation_days"),
        col("origin_date").fill_null(col("start_date")),
    )


def _with_linked_ids(loans: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    if links.is_empty():
        return loans
    return loans.with_columns(col("national_id").replace(links["second_id"], links["national_id"]))


@stage(
    "expected loss",
    Scope.BATCH,
    reads=[
        *(ImpliedLoans, LoansWithoutFiledValues, Calibration, OwnLosses, PeriodDecisions),
        *(FollowedLoans, StateHazards, HiddenArrears, IdLinks),
    ],
    writes=[LoanResults, SegmentSums, SegmentRisk, MeasuredHazards],
)
def expect_losses(period: Period, batch: int) -> None:
    """Each loan's hazard, PD and expected loss, and their sums for each bank and segment."""
    settings = period.settings
    rules = record(HazardRules, settings.hazards)
    segments = segment_table(settings)
    calibration = period.read(Calibration)
    own_losses = period.read(OwnLosses)
    measured = period.read(StateHazards)
    filed_state = state_of(col("days_past_due"), col("defaulted"))

    loans = with_weighed_hazards(period.read(ImpliedLoans, batch), calibration, own_losses, rules)
    past = _past_of(period, batch, loans)
    hazards = bank_hazards(loans, measured)
    loans = with_history(
        loans.hstack(past).with_columns(state=filed_state), hazards, segments, rules.default_days
    )
    period.write(MeasuredHazards, hazards.select(measured.columns), batch)
    period.write(
        LoanResults, _with_linked_ids(loans, period.read(IdLinks)).select(list(LoanResults.fields())), batch
    )

    without = with_weighed_hazards(
        period.read(LoansWithoutFiledValues, batch), calibration, own_losses, rules
    )
    # Where every loan of a segment gives its own PD, these loans alone can be scaled to what was measured.
    hazards = pl.concat([bank_hazards(without, measured), hazards.drop_nulls("scale")])
    hazards = hazards.unique(["bank_id", "segment", "state"], keep="last")
    without = without.hstack(past[without["row"]]).with_columns(state=filed_state)
    without = with_history(without, hazards, segments, rules.default_days)

    loans = with_reclassified(
        with_loss_without_filed_values(loans, without, calibration), period.read(PeriodDecisions)
    )
    sums = with_vanished_loss(segment_sums(loans), period.read(HiddenArrears, batch))
    sums = with_expected_charge_offs(sums, own_losses, segments, record(ChargeOffRules, settings.charge_offs))
    period.write(SegmentSums, sums, batch)
    period.write(SegmentRisk, sums.drop(_FOR_LATER_STAGES), batch)
