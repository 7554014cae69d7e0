"""Which file counts, when a bank's whole book is in several: they are never added up.

Its single loans count first, then a regulator's returns, then the totals in a banks file. Of two
files of one kind, the one modified later corrects the other.
"""

from typing import NamedTuple

import polars as pl

from ...schemas.filed import SUMMARIES

col = pl.col


class Chosen(NamedTuple):
    """What comes of a period's filings of loans."""

    filings: pl.DataFrame  # accepted and refused, without the summaries that gave way
    corrected: pl.DataFrame  # `bank_id, source_id, file, corrector`
    controls: pl.DataFrame  # the total of loans in the summary of a bank that files its single loans too
    unused: (
        pl.DataFrame
    )  # `bank_id, file, corrector`: totals in a banks file that give way to a fuller filing


def choose_summaries(filings: pl.DataFrame) -> Chosen:
    """`filings` are in the order in which they were modified."""
    level = col("summary").replace_strict(SUMMARIES, range(1, len(SUMMARIES) + 1), default=0)
    filings = filings.with_row_index("order").with_columns(level=level, accepted=col("refusal").is_null())
    summaries = filings.filter(col("level") > 0, "accepted").sort("level", -col("order").cast(pl.Int64))
    best = summaries.unique("bank_id", keep="first").select(
        "bank_id", best_order="order", best_level="level", corrector="file", amount="balance"
    )
    filings = filings.join(best, on="bank_id", how="left", maintain_order="left")
    files_loans = (col("level") == 0).any().over("bank_id")
    # A refused summary matters only if it would have counted.
    is_ahead = (col("level") < col("best_level")) | (
        (col("level") == col("best_level")) & (col("order") >= col("best_order"))
    )
    counts = (col("level") == 0) | (~files_loans & is_ahead.fill_null(True))
    corrected = filings.filter(~counts & ~files_loans & col("accepted") & (col("level") == col("best_level")))
    controls = filings.filter(files_loans & (col("order") == col("best_order")))
    gave_way = (
        ~counts
        & col("accepted")
        & (col("summary") == "totals")
        & (files_loans | (col("level") > col("best_level")))
    )
    unused = filings.with_columns(counts=counts, gave_way=gave_way)
    unused = unused.with_columns(corrector=col("file").filter("counts").first().over("bank_id")).filter(
        "gave_way"
    )
    return Chosen(
        filings.filter(counts).drop("order", "level", "accepted", *best.columns[1:]),
        corrected.select("bank_id", "source_id", "file", "corrector"),
        controls.select("bank_id", measure=pl.lit("loans"), amount="amount"),
        unused.select("bank_id", "file", "corrector"),
    )
