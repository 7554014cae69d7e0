"""Settling which filings stand for a period, and leaving its inputs for the stages."""

import json
from dataclasses import asdict, dataclass
from datetime import date

import polars as pl

from ...risk.hazard.curve import MAX_CURVE_AGE_DAYS, Curve, curve_at
from ...risk.hazard.recent_yields import recent_yields
from ...risk.losses.correlation import valid_correlation
from ...schemas.errors import LoanwatchError
from ...schemas.filed import ZeroRates
from ...schemas.settings.model import Settings
from ...schemas.stages import (
    ControlTotals,
    CurrentFilings,
    PeriodBanks,
    RecentYields,
    RefusedFilings,
    TermsFilings,
    YearlyChargeOffs,
)
from ...schemas.table import Table
from ...schemas.views.record import BankFilings, Notes, Periods
from ...warehouse.database import Database
from ...warehouse.record import ledger
from ..context import Access, Period, Run, Tables
from .corrections import corrected_filings, refusals, stored_rows
from .summaries import choose_summaries

# What a period has before its first stage.
PERIOD_INPUTS: Tables = (
    Periods,
    BankFilings,
    Notes,
    CurrentFilings,
    RecentYields,
    RefusedFilings,
    ZeroRates,
    PeriodBanks,
    ControlTotals,
    YearlyChargeOffs,
    TermsFilings,
)

col = pl.col

NEEDS_CURVE = col("rate").is_not_null() & col("hazard").is_null() & col("pd").is_null() & ~col("defaulted")


@dataclass(frozen=True)
class PeriodBasis:
    """What a period would be computed on, besides the filings other than loans."""

    as_of: date
    settings: Settings
    loan_filings: pl.DataFrame  # accepted and refused
    rates: pl.DataFrame  # up to the period's end
    curve: Curve | None


def _filed_notes(database: Database, as_of: date, filings: pl.DataFrame) -> pl.DataFrame:
    """The readers' notes on the filings that count, and on their files as a whole."""
    counted = filings.select("source_id", "bank_id")
    files = counted.with_columns(bank_id=pl.lit(None, pl.String))
    notes = ledger.filed_notes(database, as_of)
    notes = notes.join(
        pl.concat([counted, files]), on=counted.columns, how="semi", nulls_equal=True, maintain_order="left"
    )
    return notes.drop("source_id")


def other_filings(database: Database, basis: PeriodBasis) -> dict[type[Table], pl.DataFrame]:
    """What the ledger holds for the period besides loans."""
    banks = ledger.banks(database, basis.as_of, basis.settings.ranking.equity_max_age_days)
    chosen = choose_summaries(basis.loan_filings)
    controls = pl.concat([ledger.control_totals(database, basis.as_of), chosen.controls])
    return {
        PeriodBanks: banks.figures,
        Notes: pl.concat(
            [
                banks.notes,
                _filed_notes(database, basis.as_of, chosen.filings),
                ledger.quality_flags(database, basis.as_of),
            ]
        ),
        ControlTotals: controls.unique(["bank_id", "measure"], keep="first", maintain_order=True),
        RecentYields: recent_yields(ledger.pool_interest(database, basis.as_of)),
        YearlyChargeOffs: ledger.yearly_charge_offs(database, basis.as_of),
        TermsFilings: ledger.terms_filings(database, basis.as_of),
    }


def _needs_curve(run: Run, current: pl.DataFrame) -> bool:
    for filings in current.partition_by("source_id"):
        loans = stored_rows(run, filings.row(0, named=True), "exposures", filings["bank_id"])
        if loans.select(NEEDS_CURVE.any()).collect().item():
            return True
    return False


def _in_batches(current: pl.DataFrame, batch_loans: int) -> pl.DataFrame:
    """Whole banks, in order of id, in batches of about so many loans."""
    sizes = current.group_by("bank_id").agg(col("rows_accepted").sum()).sort("bank_id")
    loans_before = col("rows_accepted").cum_sum() - col("rows_accepted")
    batches = sizes.select("bank_id", batch=(loans_before // batch_loans).rank("dense") - 1)
    return current.join(batches, on="bank_id", maintain_order="left")


def _notes(basis: PeriodBasis, corrected: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    correction = pl.lit("correction")
    of_loans = pl.format("{} corrects {}", "corrector", "file")
    of_figures = pl.format("{} corrects the bank figures of an earlier file", "file")
    notes = [
        corrected.select("bank_id", topic=correction, message=of_loans),
        banks.filter("is_correction").select("bank_id", topic=correction, message=of_figures),
    ]
    if basis.loan_filings["defaults"].drop_nulls().n_unique() > 1:
        message = (
            f"the filings are of two countries, and all are taken on the {basis.settings.defaults} defaults"
        )
        notes.append(pl.DataFrame({"bank_id": [None], "topic": "defaults", "message": message}))
    if curve_at(basis.rates, basis.as_of) not in (None, basis.curve):
        message = f"a flat rate took the place of the curve filed for {basis.as_of}"
        notes.append(pl.DataFrame({"bank_id": [None], "topic": "curve", "message": message}))
    return pl.concat(notes, how="vertical_relaxed")


def _flag_notes(current: pl.DataFrame, doubled: pl.DataFrame) -> pl.DataFrame:
    """What may be wrong with the filings of loans that count."""
    doubt = pl.lit("doubt")
    twice = pl.format(
        "{} has most of the balances of {} under other ids. Both count: withdraw one if they are the same loans",
        "corrector",
        "file",
    )
    silent = pl.format("{} gives no arrears, so every loan counts as current", "file")
    notes = [
        current.drop_nulls("quality_flag").select(
            "bank_id", topic=doubt, message=pl.format("{}: {}", "file", "quality_flag")
        ),
        doubled.select("bank_id", topic=doubt, message=twice),
        current.filter("silent_on_arrears").select("bank_id", topic=pl.lit("no_arrears"), message=silent),
    ]
    return pl.concat(notes)


def _period_row(basis: PeriodBasis, error: str | None) -> pl.DataFrame:
    row = {
        "defaults": basis.settings.defaults,
        "currency": basis.settings.currency,
        "curve": json.dumps(asdict(basis.curve)) if basis.curve else None,
        "error": error,
        "settings": basis.settings.model_dump_json(),
    }
    return pl.DataFrame([row])


def prepare_period(
    run: Run, database: Database, basis: PeriodBasis, others: dict[type[Table], pl.DataFrame]
) -> Period:
    """Write `PERIOD_INPUTS` to the period's scratch folder. `others` is what `other_filings` gave."""
    settings = basis.settings
    try:
        valid_correlation(settings.correlation_matrix(), "correlation", list(settings.segments))
    except ValueError as fault:
        raise LoanwatchError(f"{run.workspace.settings_file}: {fault}") from None
    chosen = choose_summaries(basis.loan_filings)
    accepted = chosen.filings.filter(col("refusal").is_null())
    corrected, doubled = corrected_filings(run, accepted)
    corrected = pl.concat([corrected, chosen.corrected], how="vertical_relaxed")
    ledger.mark_corrected(database, basis.as_of, corrected)
    current = accepted.join(corrected, on=["bank_id", "source_id"], how="anti", maintain_order="left")
    current = _in_batches(current, settings.compute.batch_loans)
    error = None
    if basis.curve is None and _needs_curve(run, current):
        error = (
            f"there is no risk-free curve in the {MAX_CURVE_AGE_DAYS} days up to {basis.as_of}: "
            "add a rates file, or give a flat one with --risk-free-pct"
        )
    batches = 0 if error else current["batch"].n_unique()
    period = Period(run, basis.as_of, batches, Access("inputs", writes=PERIOD_INPUTS))
    period.write(Periods, _period_row(basis, error))
    period.write(
        BankFilings, current.select("bank_id", "file", "content_hash", "rows_accepted", "rows_rejected")
    )
    period.write(CurrentFilings, current.select(list(CurrentFilings.fields())))
    period.write(RefusedFilings, refusals(run, chosen.filings.drop_nulls("refusal"), current))
    notes = pl.concat(
        [_notes(basis, corrected, others[PeriodBanks]), _flag_notes(current, doubled), others[Notes]]
    )
    period.write(ZeroRates, basis.rates)
    for table, rows in (others | {Notes: notes}).items():
        period.write(table, rows)
    return period
