"""Telling a correction from a further file, when one bank and period has several files of loans."""

from itertools import combinations
from typing import Any, NamedTuple

import polars as pl

from ...readers.cells.ids import id_key, is_line_id, is_lost
from ...schemas.filed import FILED
from ..context import Run

_MOST = 0.5
_TELLING_BALANCES = 5  # fewer different balances may be the same by chance

col = pl.col

IS_CORRECTED = col("share") > _MOST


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


def comparable_loans(exposures: pl.LazyFrame) -> pl.DataFrame:
    """What tells one period's loans apart. `repeat` numbers those of the same balance, so that each is matched once."""
    loans = exposures.select(
        "bank_id",
        "segment",
        "unit",
        cents=(col("balance") * 100).round(),
        key=pl.when(~is_line_id(col("loan_id"))).then(id_key(col("loan_id"))),
        lost=is_lost(col("loan_id")),
    )
    return loans.with_columns(repeat=pl.int_range(pl.len()).over("bank_id", "cents")).collect()


def shares_in_common(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """For each bank, the `share` of the earlier file's loans that the later has too.

    Ids match however they were saved. Two files may number different loans alike, so the balance, or
    the segment and unit, must also agree. Where either file has lost its ids, the balance alone
    tells a loan. `alike` is the share whose balance is in the later file, whatever its id.
    """
    old = old.with_row_index("row")
    pairs = old.join(new, on=["bank_id", "key"])
    same = (col("segment") == col("segment_right")) & (col("unit") == col("unit_right")).fill_null(True)
    by_id = pairs.filter(same | (col("cents") == col("cents_right")))["row"]
    twins = old.join(new, on=["bank_id", "cents", "repeat"])
    by_balance = twins.filter(col("lost") | col("lost_right"))["row"]
    return old.group_by("bank_id").agg(
        share=col("row").is_in(pl.concat([by_id, by_balance]).implode()).mean(),
        alike=col("row").is_in(twins["row"].implode()).mean(),
        balances=col("cents").n_unique(),
    )


def _shares(
    run: Run, earlier: dict[str, Any], later: dict[str, Any], kind: str, banks: pl.Series
) -> pl.DataFrame:
    old = comparable_loans(stored_rows(run, earlier, kind, banks))
    return shares_in_common(old, comparable_loans(stored_rows(run, later, "exposures", banks)))


def _sources(filings: pl.DataFrame) -> list[tuple[dict[str, Any], pl.Series]]:
    return [(rows.row(0, named=True), rows["bank_id"]) for rows in filings.partition_by("source_id")]


class Corrections(NamedTuple):
    """Both have `bank_id, source_id, file, corrector`."""

    corrected: pl.DataFrame  # the filings of which a file modified later has most loans
    doubled: pl.DataFrame  # those that stand, though a later file has most of their balances under other ids


def corrected_filings(run: Run, filings: pl.DataFrame) -> Corrections:
    """What the later files of each bank are to its earlier ones."""
    contested = filings.filter(col("bank_id").is_duplicated()).sort("modified_ns", "source_id")
    found = [contested.select("bank_id", "source_id", "file", corrector="file", is_correction=True).clear()]
    sources = [(source, set(banks)) for source, banks in _sources(contested)]
    for (earlier, its_banks), (later, their_banks) in combinations(sources, 2):
        if both := its_banks & their_banks:
            shares = _shares(run, earlier, later, "exposures", pl.Series(sorted(both)))
            is_double = (col("alike") > _MOST) & (col("balances") >= _TELLING_BALANCES)
            named = {"source_id": earlier["source_id"], "file": earlier["file"], "corrector": later["file"]}
            literals = [pl.lit(value).alias(name) for name, value in named.items()]
            related = shares.filter(IS_CORRECTED | is_double)
            found.append(related.select("bank_id", *literals, is_correction=IS_CORRECTED))
    filing = ["bank_id", "source_id"]
    pairs = pl.concat(found, how="vertical_relaxed").sort(*filing, "is_correction", maintain_order=True)
    pairs = pairs.unique(filing, keep="last", maintain_order=True)
    return Corrections(
        pairs.filter("is_correction").drop("is_correction"),
        pairs.filter(~col("is_correction")).drop("is_correction"),
    )


def refusals(run: Run, refused: pl.DataFrame, current: pl.DataFrame) -> pl.DataFrame:
    """Refused filings, with `is_correction` if a current file has the same path or the same loans.

    A summary of the whole book has the same loans as any other. Any other refused filing may hold
    loans that no current file has.
    """
    covered = set(
        refused.join(current, on=["bank_id", "file"], how="semi").select("bank_id", "source_id").rows()
    )
    summaries = refused.drop_nulls("summary").join(current, on="bank_id", how="semi")
    covered |= set(summaries.select("bank_id", "source_id").rows())
    for source, banks in _sources(refused.join(current, on="bank_id", how="semi")):
        if run.workspace.filing_file(
            source["run_id"], source["source_id"], "refused", source["as_of"]
        ).exists():
            for other, shared in _sources(current.filter(col("bank_id").is_in(banks.implode()))):
                alike = _shares(run, source, other, "refused", shared).filter(IS_CORRECTED)
                covered |= {(bank, source["source_id"]) for bank in alike["bank_id"]}
    flags = [row in covered for row in refused.select("bank_id", "source_id").rows()]
    return refused.select("bank_id", "file", "refusal").with_columns(
        is_correction=pl.Series(flags, dtype=pl.Boolean)
    )
