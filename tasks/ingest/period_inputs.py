"""Settling which filings stand for a period, and leaving its inputs for the stages."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date

import polars as pl

from ...risk.hazard.curve import MAX_CURVE_AGE_DAYS, Curve, curve_at
from ...risk.hazard.recent_yields import recent_yields
from ...risk.losses.correlation import valid_correlation
from ...schemas.errors import LoanwatchError
from ...schemas.filed import ZeroRates
from ...schemas.messages import message, messages
from ...schemas.settings.model import Settings
from ...schemas.stages.currencies import PeriodExchangeRates
from ...schemas.stages.filings import (
    ControlTotals,
    CurrentFilings,
    PeriodBanks,
    RecentYields,
    RefusedFilings,
    TermsFilings,
    YearlyChargeOffs,
)
from ...schemas.stages.registry import EndingFilings
from ...schemas.table import Table
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.record import BankFilings, Notes, Periods
from ...warehouse.database import Database
from ...warehouse.record import ledger
from ..context import LOOK_BACK, Access, Period, Run, Tables
from .corrections import Corrections, corrected_filings, refusals, stored_rows
from .currencies import Exchange, settle_currencies
from .decisions import Decided, applied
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
    PeriodDecisions,
    EndingFilings,
    PeriodExchangeRates,
)

col = pl.col

NEEDS_CURVE = col("rate").is_not_null() & col("hazard").is_null() & col("pd").is_null() & ~col("defaulted")


@dataclass(frozen=True)
class PeriodBasis:
    """What a period would be computed on, besides the filings other than loans."""

    as_of: date
    settings: Settings
    all_loan_filings: pl.DataFrame  # accepted and refused
    rates: pl.DataFrame  # up to the period's end
    curve: Curve | None
    outdated: pl.DataFrame  # `bank_id, file`: what an earlier release read
    decided: Decided
    exchange: Exchange

    @property
    def loan_filings(self) -> pl.DataFrame:
        """The filings of loans of the banks that have not ended."""
        return self.all_loan_filings.join(self.decided.ended, on="bank_id", how="anti", maintain_order="left")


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
    figures, of_decisions = applied(basis.decided, banks.figures, basis.all_loan_filings)
    return {
        PeriodBanks: figures,
        PeriodDecisions: basis.decided.in_force,
        Notes: pl.concat(
            [
                banks.notes,
                basis.decided.notes,
                of_decisions,
                _notes_on(
                    chosen.unused,
                    "supplement",
                    messages("unused_totals", file=col("file"), other=col("corrector")),
                ),
                _filed_notes(database, basis.as_of, chosen.filings),
                _flag_notes(ledger.quality_flags(database, basis.as_of)),
            ]
        ),
        ControlTotals: controls.unique(["bank_id", "measure"], keep="first", maintain_order=True),
        RecentYields: recent_yields(ledger.pool_interest(database, basis.as_of)),
        YearlyChargeOffs: ledger.yearly_charge_offs(database, basis.as_of),
        EndingFilings: ledger.ending_filings(database, basis.as_of - LOOK_BACK, basis.as_of),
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


def _note(bank: str | None, topic: str, text: str) -> pl.DataFrame:
    return pl.DataFrame([(bank, topic, text)], Notes.dtypes(), orient="row")


def _notes_on(rows: pl.DataFrame, topic: str, text: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(topic=pl.lit(topic), message=text).select("bank_id", "topic", "message")


def _flag_notes(filings: pl.DataFrame) -> pl.DataFrame:
    flagged = filings.drop_nulls("quality_flag")
    return _notes_on(flagged, "doubt", messages("about", subject=col("file"), what=col("quality_flag")))


def _period_notes(basis: PeriodBasis) -> Iterator[pl.DataFrame]:
    if basis.loan_filings["defaults"].drop_nulls().n_unique() > 1:
        yield _note(None, "defaults", message("two_countries", defaults=basis.settings.defaults))
    if curve_at(basis.rates, basis.as_of) not in (None, basis.curve):
        yield _note(None, "curve", message("flat_rate", day=basis.as_of))


def _filing_notes(
    current: pl.DataFrame, found: Corrections, banks: pl.DataFrame, outdated: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Which files corrected others, and what may be wrong with those that count."""
    file = col("file")
    later = col("corrector")
    in_use = pl.concat(each.select("bank_id", "file") for each in (current, banks))
    outdated = outdated.join(in_use, on=["bank_id", "file"], how="semi", maintain_order="left")
    yield _notes_on(found.corrected, "correction", messages("corrects", file=later, earlier=file))
    yield _notes_on(banks.filter("is_correction"), "correction", messages("corrects_figures", file=file))
    yield _flag_notes(current)
    yield _notes_on(found.doubled, "doubt", messages("doubled", file=later, other=file))
    yield _notes_on(current.filter("silent_on_arrears"), "no_arrears", messages("silent_file", file=file))
    yield _notes_on(outdated, "outdated", messages("outdated", file=file))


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
    settled = settle_currencies(run, current, basis.exchange, basis.as_of)
    current = _in_batches(settled.current, settings.compute.batch_loans)
    error = None
    if basis.curve is None and _needs_curve(run, current):
        error = message("no_curve", days=MAX_CURVE_AGE_DAYS, day=basis.as_of)
    batches = 0 if error else current["batch"].n_unique()
    period = Period(run, basis.as_of, batches, Access("inputs", writes=PERIOD_INPUTS))
    period.write(Periods, _period_row(basis, error))
    period.write(
        BankFilings, current.select("bank_id", "file", "content_hash", "rows_accepted", "rows_rejected")
    )
    period.write(CurrentFilings, current.select(list(CurrentFilings.fields())))
    refused = refusals(run, chosen.filings.drop_nulls("refusal"), current)
    period.write(RefusedFilings, pl.concat([refused, settled.refused]))
    period.write(PeriodExchangeRates, basis.exchange.rates)
    of_filings = _filing_notes(current, Corrections(corrected, doubled), others[PeriodBanks], basis.outdated)
    notes = pl.concat([*of_filings, *_period_notes(basis), settled.notes, others[Notes]])
    period.write(ZeroRates, basis.rates)
    for table, rows in (others | {Notes: notes}).items():
        period.write(table, rows)
    return period
