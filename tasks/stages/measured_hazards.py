"""The PDs and LGDs that the whole system's history gives."""

import polars as pl

from ...risk.registry.loan_pds import assumption
from ...risk.registry.measured import outlying_banks, segment_hazards, with_earlier_counts
from ...risk.registry.states import DAYS_A_MONTH, RegistryRules
from ...risk.registry.write_offs import measured_lgds
from ...schemas.stages.loans import HazardHistogram
from ...schemas.stages.registry import StateHazards, StepCounts, TransitionCounts
from ...schemas.views.ranking import Calibration
from ...schemas.views.registry import Recoveries
from ..context import Period
from ..records import record
from .stage import Scope, stage

col = pl.col


def _counts(period: Period, rules: RegistryRules) -> pl.DataFrame:
    """The period's counts with those of the last period, which has all the earlier ones in it."""
    earlier = period.recall(TransitionCounts).filter(col("as_of") == col("as_of").max()).collect()
    days_ago = (period.as_of - earlier["as_of"][0]).days if len(earlier) else 0
    return with_earlier_counts(period.read(StepCounts), earlier, days_ago / DAYS_A_MONTH, rules)


@stage(
    "measure the hazards",
    Scope.PERIOD,
    reads=[StepCounts, Recoveries, Calibration, HazardHistogram],
    recalls=[TransitionCounts, Recoveries],
    writes=[TransitionCounts, StateHazards],
)
def measure_hazards(period: Period) -> None:
    """Carry the counts forward, and give every bank its PDs in each segment that has any."""
    settings = period.settings
    rules = record(RegistryRules, settings.registry)
    counts = _counts(period, rules)
    period.write(TransitionCounts, counts)
    if counts.is_empty() or not settings.registry.measure:
        return

    books = period.read(HazardHistogram, columns=["bank_id", "segment"]).unique()
    outlying = outlying_banks(counts)
    hazards = []
    for name, hazard in period.read(Calibration).select("segment", "segment_hazard").rows():
        if len(rows := counts.filter(segment=name)):
            segment = settings.segments[name]
            assumed = assumption(hazard, segment.loss_floor, segment.lgd, settings.hazards.default_days)
            measured = segment_hazards(rows, books.filter(segment=name)["bank_id"], outlying, assumed, rules)
            hazards.append(measured.with_columns(segment=pl.lit(name)))
    if hazards:
        recoveries = period.read(Recoveries)
        recoveries = pl.concat([period.recall(Recoveries).select(recoveries.columns).collect(), recoveries])
        with_lgds = pl.concat(hazards).join(
            measured_lgds(recoveries, rules), on="segment", how="left", maintain_order="left"
        )
        period.write(StateHazards, with_lgds.with_columns(col("lgd_weight").fill_null(0)))
