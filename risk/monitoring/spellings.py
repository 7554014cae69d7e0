"""Ids that may be one bank's, as `0501` and `501`, or `k77` and `K77`."""

import polars as pl

from .._numerics.messages import message

col = pl.col


def other_spellings() -> pl.Expr:
    """Why a bank may be only part of one; null if it is not.

    It is over a period's banks, with a `bank_key` that is the same for every spelling of an id.
    Banks are taken as distinct if each has its own loans, equity and name.
    """
    is_whole = pl.all_horizontal(col("total_loans", "equity", "name").is_not_null())
    are_distinct = is_whole.all() & (col("name").str.to_lowercase().n_unique() == pl.len())
    may_be_one = ((pl.len() > 1) & ~are_distinct).over("bank_key")
    ids = col("bank_id").sort()
    others = ids.slice(1).str.join("' and '").over("bank_key")
    return pl.when(may_be_one).then(
        message("unranked_cause.spelling", first=ids.first().over("bank_key"), others=others)
    )
