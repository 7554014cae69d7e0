"""What is on record of a batch's banks before this period: their last loans, and the loans that ended since."""

from datetime import date
from pathlib import Path

import polars as pl

from ..readers.cells.ids import is_line_id
from ..risk.registry.states import STATE, state_of
from ..schemas.errors import LoanwatchError
from ..schemas.filed import Endings
from ..schemas.stages.currencies import PeriodExchangeRates
from ..schemas.stages.filings import CurrentFilings
from ..schemas.stages.loans import LoanResults
from ..schemas.stages.registry import EndingFilings
from ..schemas.views.record import BankFilings, Periods
from .context import Period
from .ingest.corrections import stored_rows
from .ingest.currencies import Exchange

# What tells a loan, and what it owes, in either of two filings.
FOLLOWED_BY = (
    *("bank_id", "loan_id", "terms_id", "borrower_id", "national_id", "unit", "segment", "amortization"),
    *("foreign_currency", "rate", "term_years", "start_date", "balance", "days_past_due"),
)
_CARRIED = ("state", "basis", "pd", "lgd", "true_days_past_due", "hidden_by", "probation_days", "origin_date")

col = pl.col


def lasting_id(as_of: pl.Expr) -> pl.Expr:
    """A loan's id. A line's number says nothing of a loan in another period, and so gets its own period's name."""
    return (
        pl.when(is_line_id(col("loan_id"))).then(pl.format("{} of {}", "loan_id", as_of)).otherwise("loan_id")
    )


def stored_loans(file: Path) -> pl.LazyFrame:
    """A file of loan-level results, with the columns that an earlier format lacks."""
    loans = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    stored = loans.collect_schema()
    derived = {
        "state": state_of(col("days_past_due"), col("defaulted")),
        "true_days_past_due": col("days_past_due"),
    }
    lacking = {
        name: derived.get(name, pl.lit(None, dtype))
        for name, dtype in LoanResults.dtypes().items()
        if name not in stored
    }
    return loans.with_columns(**lacking)


def _single_loans(loans: pl.LazyFrame, as_of: date) -> pl.DataFrame:
    loans = loans.filter(~col("is_pool")).select(*FOLLOWED_BY, *_CARRIED)
    return loans.with_columns(
        col("state").cast(STATE),
        col("basis").cast(pl.String),
        col("foreign_currency").fill_null(False),
        loan_id=lasting_id(pl.lit(as_of)),
        previous_as_of=pl.lit(as_of),
    ).collect()


def _files_of(folder: Path, banks: list[str]) -> list[Path]:
    """The files that may have these banks' loans. Each has whole banks, and they are in order of id."""
    files = sorted(folder.glob("*.parquet"))
    if not files:
        raise LoanwatchError(f"the loans in {folder} are missing: restore the folder store/ from a backup")
    firsts = [stored_loans(file).select("bank_id").head(1).collect().item() for file in files]
    return [
        file
        for file, first, following in zip(files, firsts, [*firsts[1:], None], strict=True)
        if any(first <= bank and (following is None or bank < following) for bank in banks)
    ]


def last_loans(period: Period, banks: pl.Series) -> pl.DataFrame:
    """The single loans of each bank's last filing that had any, with its `previous_as_of`."""
    computed = period.recall(Periods).filter(col("error").is_null())
    filings = (
        period.recall(BankFilings)
        .filter(col("bank_id").is_in(banks.implode()))
        .join(computed, on="as_of", how="semi")
    )
    by_period = filings.group_by("as_of", "run_id").agg("bank_id").sort("as_of", descending=True).collect()
    found = [_single_loans(LoanResults.no_rows().lazy(), period.as_of)]
    wanted = set(banks)
    for as_of, run_id, filed in by_period.iter_rows():
        if sought := sorted(wanted.intersection(filed)):
            for file in _files_of(period.run.workspace.loans_folder(run_id, as_of), sought):
                found.append(_single_loans(stored_loans(file).filter(col("bank_id").is_in(sought)), as_of))
                wanted -= set(found[-1]["bank_id"].unique())
    return pl.concat(found, rechunk=True)


def endings_since(period: Period, banks: pl.Series, previous: pl.DataFrame) -> pl.DataFrame:
    """What the banks filed of ended loans after their `previous_as_of`; with none, for this period alone.

    Those of a file of loans that was corrected do not count, and of a loan in several files, the latest's do.
    """
    filings = period.read(EndingFilings).filter(col("bank_id").is_in(banks.implode()))
    filings = filings.join(previous, on="bank_id", how="left", maintain_order="left")
    is_own = col("as_of") == period.as_of
    standing = period.read(CurrentFilings).select("bank_id", "source_id", stands=True)
    filings = filings.join(standing, on=["bank_id", "source_id"], how="left", maintain_order="left").filter(
        is_own | (col("as_of") > col("previous_as_of")), ~(is_own & col("with_loans")) | col("stands")
    )
    sources = [
        stored_rows(period.run, source.row(0, named=True), "endings", source["bank_id"]).collect()
        for source in filings.partition_by("as_of", "source_id")
    ]
    endings = pl.concat(
        rows.with_columns(place=place) for place, rows in enumerate([Endings.no_rows(), *sources])
    )
    exchange = Exchange(period.read(PeriodExchangeRates), period.settings.currency)
    endings = exchange.converted(endings, ["written_off", "recovered"]).with_columns(
        loan_id=lasting_id(col("as_of"))
    )
    is_latest = col("place") == col("place").max().over("as_of", "bank_id", "loan_id", "terms_id")
    return (
        endings.filter(is_latest).drop("place").sort("as_of", "bank_id", "loan_id", "terms_id", "written_off")
    )
