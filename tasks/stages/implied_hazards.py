"""From a batch of filings to loans with the hazards that their prices imply."""

import polars as pl

from ...readers.cells.ids import id_key, is_line_id
from ...readers.formats.terms import with_terms
from ...risk.hazard.calibration import hazard_histogram
from ...risk.hazard.curve_history import CurveHistory
from ...risk.hazard.filed_values import without_filed_values
from ...risk.hazard.loans import HazardRules, with_implied_hazards, with_imputed_terms
from ...risk.hazard.recent_yields import with_recent_yields
from ...schemas.errors import LoanwatchError
from ...schemas.filed import Exposures, ZeroRates
from ...schemas.messages import messages
from ...schemas.stages.currencies import PeriodExchangeRates
from ...schemas.stages.filings import CurrentFilings, RecentYields, TermsFilings
from ...schemas.stages.loans import HazardHistogram, ImpliedLoans, LoansWithoutFiledValues
from ...schemas.views.record import Notes
from ..context import Period
from ..ingest.corrections import stored_rows
from ..ingest.currencies import Exchange
from ..records import record, segment_table
from .stage import Scope, stage

col = pl.col


def _rows_by_source(period: Period, filings: pl.DataFrame, kind: str) -> list[pl.DataFrame]:
    """The stored rows of these filings, a frame for each source."""
    try:
        return [
            stored_rows(period.run, source.row(0, named=True), kind, source["bank_id"]).collect()
            for source in filings.partition_by("source_id", "as_of")
        ]
    except FileNotFoundError as error:
        raise LoanwatchError(
            f"a stored filing is missing ({error}): restore the folder store/ from a backup"
        ) from error


def _without_repeats(period: Period, batch: int, loans: pl.DataFrame) -> pl.DataFrame:
    """A loan that is in two current files is taken from the later, with a note.

    Branches may number different loans alike, so the unit or the balance must agree too. Loans
    that came with no ids, and those of one file, are never taken for each other.
    """
    key = id_key(col("loan_id"))
    in_later_file = [
        col("file") != col("file").last().over("bank_id", key, "segment", also)
        for also in ("unit", "balance")
    ]
    loans = loans.with_columns(repeated=pl.any_horizontal(in_later_file) & ~is_line_id(col("loan_id")))
    repeats = loans.filter("repeated").group_by("bank_id", "file").len().sort("bank_id", "file")
    message = messages("loans_in_later_file", count=col("len"), file=col("file"))
    period.write(Notes, repeats.select("bank_id", topic=pl.lit("overlap"), message=message), batch)
    loans = loans.filter(~col("repeated")).drop("repeated")
    return loans.sort("bank_id", "file", "line", maintain_order=True)


def _exposures(period: Period, batch: int) -> pl.DataFrame:
    """The batch's loans in order of bank, with the terms that were reported when they started."""
    filings = period.read(CurrentFilings).filter(batch=batch).sort("modified_ns", "source_id")
    files = filings.unique("source_id", maintain_order=True)["file"]
    sources = zip(_rows_by_source(period, filings, "exposures"), files, strict=True)
    frames = [rows.with_columns(file=pl.lit(file)) for rows, file in sources]
    if filings["bank_id"].is_duplicated().any():
        loans = _without_repeats(period, batch, pl.concat(frames))
    else:
        loans = pl.concat(sorted(frames, key=lambda rows: rows["bank_id"][0]))
        if not loans["bank_id"].is_sorted():
            loans = loans.sort("bank_id", maintain_order=True)
    terms = period.read(TermsFilings).join(filings, on="bank_id", how="semi", maintain_order="left")
    by_terms: pl.Series | bool = False  # an R04 gives such a loan's amounts in pesos already
    if len(terms):
        loans = with_terms(loans, pl.concat(_rows_by_source(period, terms, "terms")))
        by_terms = loans["foreign_currency"]
    exchange = Exchange(period.read(PeriodExchangeRates), period.settings.currency)
    loans = exchange.converted(loans, Exposures.money_columns())
    loans = loans.with_columns(col("foreign_currency") | by_terms)
    return with_recent_yields(loans, period.read(RecentYields))


@stage(
    "implied hazards",
    Scope.BATCH,
    reads=[CurrentFilings, PeriodExchangeRates, RecentYields, TermsFilings, ZeroRates],
    writes=[ImpliedLoans, LoansWithoutFiledValues, HazardHistogram, Notes],
)
def imply_hazards(period: Period, batch: int) -> None:
    """Each loan's implied hazard, and their histogram, on which the whole system is calibrated."""
    settings = period.settings
    exposures = _exposures(period, batch)
    if unknown := set(exposures["segment"].unique()) - set(settings.segments):
        raise LoanwatchError(
            f"stored filings have loans in {', '.join(sorted(unknown))}, which the settings no longer define"
        )
    rules = record(HazardRules, settings.hazards)
    segments = segment_table(settings)
    history = CurveHistory.of(period.read(ZeroRates), period.curve, period.as_of) if period.curve else None
    loans = with_implied_hazards(with_imputed_terms(exposures, segments, rules), history, rules)
    period.write(ImpliedLoans, loans, batch)
    period.write(HazardHistogram, hazard_histogram(loans), batch)
    without = with_imputed_terms(
        without_filed_values(exposures, segments, period.curve, rules), segments, rules
    )
    period.write(LoansWithoutFiledValues, with_implied_hazards(without, history, rules), batch)
