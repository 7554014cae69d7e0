"""Telling a correction from a further file, when one bank and period has several files of loans."""

from itertools import combinations
from typing import Any

import polars as pl

from ...schemas.filed import FILED
from ..context import Run

col = pl.col


def stored_rows(run: Run, filing: dict[str, Any], kind: str, banks: pl.Series) -> pl.LazyFrame:
    """These banks' rows of one kind, from the store's file for the filing's source and period."""
    path = run.workspace.filing_file(filing["run_id"], filing["source_id"], kind, filing["as_of"])
    rows = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    if kind in FILED:  # a file that an earlier format stored lacks the columns added since
        stored = rows.collect_schema()
        declared = FILED[kind].dtypes().items()
        rows = rows.select(
            col(name) if name in stored else pl.lit(None, dtype).alias(name) for name, dtype in declared
        )
    return rows.filter(col("bank_id").is_in(banks.implode()))


def _shares(
    run: Run, earlier: dict[str, Any], later: dict[str, Any], kind: str, banks: pl.Series
) -> pl.DataFrame:
    """For each bank, the share of the earlier file's loans that the later has too.

    Two files may number different loans alike, so the balance, or the segment and unit, must also agree.
    """
    key = ["bank_id", "loan_id", "segment", "unit", "balance"]
    pairs = (
        stored_rows(run, earlier, kind, banks)
        .select(key)
        .join(stored_rows(run, later, "exposures", banks).select(key), on=key[:2], how="left")
    )
    same = (col("segment") == col("segment_right")) & (col("unit") == col("unit_right")).fill_null(True)
    same |= col("balance") == col("balance_right")
    return pairs.group_by("bank_id").agg(share=same.fill_null(False).mean()).collect()


def _sources(filings: pl.DataFrame) -> list[tuple[dict[str, Any], pl.Series]]:
    return [(rows.row(0, named=True), rows["bank_id"]) for rows in filings.partition_by("source_id")]


def corrected_filings(run: Run, filings: pl.DataFrame) -> pl.DataFrame:
    """The filings of which a file modified later has most loans: `bank_id, source_id, file, corrector`."""
    contested = filings.filter(col("bank_id").is_duplicated()).sort("modified_ns", "source_id")
    found = [contested.select("bank_id", "source_id", "file", corrector="file").clear()]
    sources = [(source, set(banks)) for source, banks in _sources(contested)]
    for (earlier, its_banks), (later, their_banks) in combinations(sources, 2):
        if both := its_banks & their_banks:
            banks = _shares(run, earlier, later, "exposures", pl.Series(sorted(both))).filter(
                col("share") > 0.5
            )
            named = {"source_id": earlier["source_id"], "file": earlier["file"], "corrector": later["file"]}
            found.append(
                banks.select("bank_id").with_columns(**{name: pl.lit(value) for name, value in named.items()})
            )
    return (
        pl.concat(found, how="vertical_relaxed")
        .unique(["bank_id", "source_id"], keep="last")
        .sort("bank_id", "source_id")
    )


def refusals(run: Run, refused: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """Refused filings, with `is_correction` if a standing file has the same path or the same loans.

    A summary of the whole book has the same loans as any other. Any other refused filing may hold
    loans that no standing file has.
    """
    covered = set(
        refused.join(standing, on=["bank_id", "file"], how="semi").select("bank_id", "source_id").rows()
    )
    summaries = refused.drop_nulls("summary").join(standing, on="bank_id", how="semi")
    covered |= set(summaries.select("bank_id", "source_id").rows())
    for source, banks in _sources(refused.join(standing, on="bank_id", how="semi")):
        if run.workspace.filing_file(
            source["run_id"], source["source_id"], "refused", source["as_of"]
        ).exists():
            for other, shared in _sources(standing.filter(col("bank_id").is_in(banks.implode()))):
                alike = _shares(run, source, other, "refused", shared).filter(col("share") > 0.5)
                covered |= {(bank, source["source_id"]) for bank in alike["bank_id"]}
    flags = [row in covered for row in refused.select("bank_id", "source_id").rows()]
    return refused.select("bank_id", "file", "refusal").with_columns(
        is_correction=pl.Series(flags, dtype=pl.Boolean)
    )
