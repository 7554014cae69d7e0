"""Which banks can be ranked, and their ranking."""

import polars as pl

from ...readers.cells.ids import id_key
from ...risk._numerics.frames import sum_by
from ...risk.hazard.expected_loss import bank_totals
from ...risk.monitoring.filing_quality import control_notes, filing_quality, with_control_totals
from ...risk.monitoring.ranking import rank_banks
from ...risk.monitoring.spellings import other_spellings
from ...risk.monitoring.units import doubtful_units_notes, mixed_units
from ...schemas.messages import messages
from ...schemas.stages.banks import FilingProfiles
from ...schemas.stages.filings import (
    ControlTotals,
    CurrentFilings,
    PeriodBanks,
    RefusedFilings,
    YearlyChargeOffs,
)
from ...schemas.stages.loans import SegmentSums
from ...schemas.views.ranking import BankRankings, UnrankedBanks
from ...schemas.views.record import Notes, Periods
from ...schemas.views.registry import ReserveRequirements
from ..context import Period
from .stage import Scope, stage

col = pl.col


def _known_banks(period: Period) -> pl.DataFrame:
    """Every bank that the period knows of, with its own figures, its loans and the state of its filings."""
    quality = filing_quality(period.read(CurrentFilings), period.read(RefusedFilings))
    banks = period.read(PeriodBanks).join(quality, on="bank_id", how="full", coalesce=True)
    banks = banks.join(bank_totals(period.read(SegmentSums)), on="bank_id", how="left")
    charged_off = sum_by(period.read(YearlyChargeOffs), ["bank_id"], last_charge_offs=col("yearly_amount"))
    banks = banks.join(charged_off, on="bank_id", how="left")
    banks = banks.join(period.read(FilingProfiles).select("bank_id", "loan_count"), on="bank_id", how="left")
    banks = with_control_totals(banks, period.read(ControlTotals))
    return banks.sort("bank_id").with_columns(
        bank_name=pl.coalesce("name", "bank_id"), bank_key=id_key(col("bank_id"))
    )


def _with_causes(banks: pl.DataFrame, max_loans_to_equity: float, error: str | None) -> pl.DataFrame:
    """`cause` and `reason` for the banks that cannot be ranked. The first that applies is given."""
    reasons = {
        "refused": col("refusal"),
        "not_filed": pl.when(col("rows_accepted").is_null()).then("absence"),
        "spelling": other_spellings(),
        "no_loans": pl.when(col("rows_accepted").is_null()).then(messages("unranked_cause.no_loans")),
        "no_curve": pl.lit(error, pl.String),
        "no_equity": pl.when(col("equity").is_null()).then(messages("unranked_cause.no_equity")),
        "units": mixed_units(max_loans_to_equity),
    }
    causes = [pl.when(reason.is_not_null()).then(pl.lit(cause)) for cause, reason in reasons.items()]
    return banks.with_columns(cause=pl.coalesce(causes), reason=pl.coalesce(reasons.values()))


@stage(
    "rank the banks",
    Scope.PERIOD,
    reads=[
        Periods,
        FilingProfiles,
        PeriodBanks,
        CurrentFilings,
        RefusedFilings,
        ControlTotals,
        SegmentSums,
        ReserveRequirements,
        YearlyChargeOffs,
    ],
    writes=[BankRankings, UnrankedBanks, Notes],
    needs_loans=False,
)
def rank_the_banks(period: Period) -> None:
    """Order the banks by expected loss over equity, and say why any other has no rank."""
    rules = period.settings.ranking
    error = period.read(Periods)["error"].item()
    banks = _with_causes(_known_banks(period), rules.max_loans_to_equity, error)
    period.write(
        Notes, pl.concat([control_notes(banks, rules.control_tolerance), doubtful_units_notes(banks)])
    )
    unranked = banks.drop_nulls("cause")
    period.write(
        UnrankedBanks, unranked.select("bank_id", "bank_name", "reason", "cause", "total_loans", "equity")
    )
    ranked = rank_banks(banks.filter(col("cause").is_null()), period.settings.failure.assumed_margin)
    required = sum_by(
        period.read(ReserveRequirements), ["bank_id"], required_reserves=col("required_reserves")
    )
    period.write(BankRankings, ranked.join(required, on="bank_id", how="left", maintain_order="left"))
