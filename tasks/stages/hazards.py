"""From a period's filings to hazards and expected loss, a batch of banks at a time."""

import polars as pl

from ...readers.formats.terms import with_terms
from ...risk._numerics.frames import sum_by
from ...risk.hazard import calibration
from ...risk.hazard.loans import completed, with_implied_hazards
from ...risk.monitoring.ranking import segment_risk
from ...schemas.errors import LoanwatchError
from ...warehouse.workspace import flush
from ..context import Period, segment_table
from ..ingest.corrections import stored_rows
from ..task import stage
from .units import mixed_units

# The columns of the view `loans`.
LOAN_COLUMNS = (
    "as_of bank_id file line loan_id borrower_id unit segment balance rate term_years amortization payments_per_year "
    "days_past_due early_arrears defaulted guaranteed is_pool loan_count reserve basis "
    "implied_hazard hazard pd lgd expected_loss"
)

col = pl.col


def _rows(period: Period, filings: pl.DataFrame, kind: str) -> list[pl.DataFrame]:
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


def _exposures(period: Period, batch: int) -> pl.DataFrame:
    """The batch's loans in order of bank. A loan that is in two standing files is taken from the later."""
    filings = period.read("bank_filings").filter(batch=batch).sort("modified_ns", "source_id")
    names = filings.unique("source_id", maintain_order=True)["file"]
    frames = [
        rows.with_columns(file=pl.lit(name))
        for rows, name in zip(_rows(period, filings, "exposures"), names, strict=True)
    ]
    if filings["bank_id"].is_duplicated().any():
        # Branches may number different loans alike.
        repeated = (
            ~pl.struct("bank_id", "loan_id", "segment", name).is_last_distinct()
            for name in ("unit", "balance")
        )
        loans = pl.concat(frames).with_columns(again=pl.any_horizontal(repeated))
        repeats = loans.filter("again").group_by("bank_id", "file").len().sort("bank_id", "file")
        message = pl.format("{} loans of {} are in a later file too, and were taken from that", "len", "file")
        period.keep("notes", repeats.select("bank_id", topic=pl.lit("overlap"), message=message), batch + 2)
        loans = loans.filter(~col("again")).drop("again").sort("bank_id", "file", "line", maintain_order=True)
    else:
        loans = pl.concat(sorted(frames, key=lambda rows: rows["bank_id"][0]))
        loans = loans if loans["bank_id"].is_sorted() else loans.sort("bank_id", maintain_order=True)
    terms = period.read("terms").join(filings, on="bank_id", how="semi", maintain_order="left")
    return (with_terms(loans, pl.concat(_rows(period, terms, "terms"))) if len(terms) else loans).drop(
        "terms_id"
    )


@stage("implied hazards")
def imply_hazards(period: Period, batch: int) -> None:
    settings, exposures = period.settings, _exposures(period, batch)
    if unknown := set(exposures["segment"].unique()) - set(settings.segments):
        raise LoanwatchError(
            f"stored filings have loans in {', '.join(sorted(unknown))}, which the settings no longer define"
        )
    rules = settings.hazards
    loans = completed(exposures, segment_table(settings), rules.default_days, rules.guaranteed_lgd)
    loans = with_implied_hazards(loans, period.curve, rules.half_year_buckets, rules.revolving_paydown)
    period.keep(
        "implied", loans.select(name for name in LOAN_COLUMNS.split() if name in loans.columns), batch
    )
    period.keep("histogram", calibration.hazard_histogram(loans), batch)


@stage("calibrate to observed losses")
def calibrate(period: Period) -> None:
    """A bank in other units must not weigh on the rest. It counts only in segments that no other bank has."""
    settings, histogram = period.settings, period.read("histogram")
    banks = sum_by(histogram, ["bank_id"], total_loans=col("balance")).join(
        period.read("banks"), on="bank_id"
    )
    mixed = banks.filter(mixed_units(settings.ranking).is_not_null())["bank_id"]
    sound = ~col("bank_id").is_in(mixed.implode())
    histogram = histogram.filter(sound | ~sound.any().over("segment"))
    charge_offs = period.read("charge_offs").filter(sound)
    observed = calibration.charge_off_rates(histogram, charge_offs)
    period.result(
        "calibration",
        calibration.calibrate(histogram, segment_table(settings), observed, settings.hazards.calibrate),
    )


@stage("expected loss")
def expect_losses(period: Period, batch: int) -> None:
    loans = calibration.with_calibrated_hazards(period.read("implied", batch), period.read("calibration"))
    stored = period.loans_file(batch)
    stored.parent.mkdir(parents=True, exist_ok=True)
    loans.select(LOAN_COLUMNS.split()).write_parquet(stored, compression="lz4", statistics=False)
    flush(stored)
    period.result("segment_risk", segment_risk(loans), batch)
