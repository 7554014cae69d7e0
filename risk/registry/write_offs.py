"""Write-offs, each counted once, the recoveries on them, and the LGD that they show."""

from typing import NamedTuple

import polars as pl

from .._numerics.frames import sum_by
from .states import RegistryRules

_LOAN = ["bank_id", "loan_id"]
_BOOK = ["bank_id", "segment"]
_AMOUNTS = ("written_off", "recovered")
_NET_OF_RECOVERIES = 0.9  # write-offs under this share of the balance are of the loss alone

col = pl.col


class WriteOffs(NamedTuple):
    """What a period's filings of ended loans come to."""

    first: pl.DataFrame  # the loans that are written off for the first time
    recoveries: pl.DataFrame  # the rows of that view
    unmatched: pl.DataFrame  # `bank_id, loans, recovered`: recoveries on loans with no write-off on record


def by_loan_id(endings: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """The endings, each with a `loan_id`. One that names only terms is shared among their `known` loans."""
    endings = endings.filter(col("outcome").is_not_null() | pl.any_horizontal(col(_AMOUNTS) != 0))
    by_terms = endings.filter(col("loan_id").is_null()).drop_nulls("terms_id").drop("loan_id")
    owners = (
        known.select(*_LOAN, "terms_id")
        .join(by_terms, on=["bank_id", "terms_id"], how="semi")
        .unique()
        .sort(_LOAN)
    )
    found = by_terms.with_row_index("ending").join(
        owners, on=["bank_id", "terms_id"], how="left", maintain_order="left_right"
    )
    found = found.with_columns(
        col(_AMOUNTS) / pl.len().over("ending"), col("loan_id").fill_null(col("terms_id"))
    )
    return pl.concat([endings.drop_nulls("loan_id"), found.select(endings.columns)])


def filed_outcomes(endings: pl.DataFrame, written_off: pl.DataFrame) -> pl.DataFrame:
    """`bank_id, loan_id, outcome`. A write-off, now or earlier, outweighs any other word."""
    earlier = written_off.select(*_LOAN, outcome=pl.lit("written_off"))
    outcomes = pl.concat([endings.drop_nulls("outcome").select(earlier.columns), earlier])
    return outcomes.sort(col("outcome") == "written_off", "outcome").unique(_LOAN, keep="last")


def count_write_offs(endings: pl.DataFrame, loans: pl.DataFrame, written_off: pl.DataFrame) -> WriteOffs:
    """Sum the endings since the last filing, which are in order of period.

    `loans` are those that could be written off, with their `segment` and `balance`, and `written_off`
    those that were earlier. A later row that repeats a loan's first amount is no further write-off.
    """
    claims = endings.filter(outcome="written_off").unique(_LOAN, keep="first", maintain_order=True)
    known = loans.join(claims, on=_LOAN, how="semi", maintain_order="left").unique(
        _LOAN, keep="first", maintain_order=True
    )
    first = claims.join(written_off, on=_LOAN, how="anti", maintain_order="left")
    first = first.join(known, on=_LOAN, how="left", suffix="_filed", maintain_order="left").select(
        *_LOAN,
        "terms_id",
        "written_off",
        "as_of",
        segment=pl.coalesce("segment_filed", "segment"),
        balance=pl.coalesce("balance", "written_off"),
    )
    first = first.filter(col("balance") > 0)

    columns = [*_LOAN, "segment", "written_off", "as_of"]
    on_record = pl.concat([first.select(columns), written_off.select(columns)])
    flows = endings.drop("segment").join(on_record, on=_LOAN, suffix="_first", maintain_order="left")
    is_repeat = (col("as_of") > col("as_of_first")) & (col("written_off") == col("written_off_first"))
    flows = flows.select(
        *_BOOK, "recovered", written_off=pl.when(is_repeat).then(0.0).otherwise("written_off")
    )
    rows = pl.concat([first.select(*_BOOK, "balance", loans=1), flows], how="diagonal")
    rows = rows.sort(rows.columns)  # the order of hashed ids depends on the workspace's key
    terms = {name: col(name) for name in ("loans", "balance", *_AMOUNTS)}
    sums = sum_by(rows, _BOOK, **terms, **{f"has_{name}": col(name).is_not_null() for name in _AMOUNTS})
    sums = sums.filter(pl.any_horizontal(col("loans", *_AMOUNTS) != 0))
    sums = sums.select(
        *_BOOK,
        col("loans").cast(pl.Int64),
        "balance",
        *(pl.when(col(f"has_{name}") > 0).then(name) for name in _AMOUNTS),
    )

    stray = endings.filter(col("recovered") != 0).join(on_record, on=_LOAN, how="anti", maintain_order="left")
    return WriteOffs(
        first.drop("as_of"),
        sums.with_columns(net_loss=col("written_off") - col("recovered").fill_null(0)),
        sum_by(stray, ["bank_id"], loans=pl.lit(1), recovered=col("recovered")),
    )


def measured_lgds(recoveries: pl.DataFrame, rules: RegistryRules) -> pl.DataFrame:
    """`segment, system_lgd, lgd_weight`, for the segments with at least `least_write_offs` that show their loss.

        LGD = (written off − recovered) / balance        weight = n / (n + least_write_offs)

    A lender that writes whole balances off and files no recoveries, as in R04, says nothing of the loss.
    Nothing is discounted. Recoveries still to come, and defaults that cured, are left out, so it errs high.
    """
    terms = {name: col(name) for name in ("loans", "balance", "net_loss")}
    books = sum_by(recoveries.drop_nulls("written_off"), _BOOK, **terms, files=col("recovered").is_not_null())
    telling = books.filter((col("files") > 0) | (col("net_loss") < _NET_OF_RECOVERIES * col("balance")))
    segments = sum_by(telling, ["segment"], **terms).filter(col("loans") >= rules.least_write_offs)
    return segments.select(
        "segment",
        system_lgd=(col("net_loss") / col("balance")).clip(0, 1),
        lgd_weight=col("loans") / (col("loans") + rules.least_write_offs),
    )
