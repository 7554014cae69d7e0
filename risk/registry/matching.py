"""Finding each loan of a bank's last filing in its new one.

A loan is known by its id. Where a lender has renumbered its loans, they are matched by what they
say of themselves. Those that cannot be are lost, and say nothing of repayment or default.
"""

from datetime import date

import polars as pl

_BOOK = ["bank_id", "segment"]
_RENUMBERED_SHARE = 0.5  # of the loans that were not due, gone with no word in up to four months
_RENUMBERED_SHARE_OVER_A_GAP = 0.9
_GAP_DAYS = 125
_LEAST_RENUMBERED = 10  # or all of them, and at least three
_TERMS = ("rate", "maturity", "start_date")

col = pl.col


def _unique_matches(before: pl.DataFrame, now: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """`earlier_row, row` of the loans whose keys occur once in each filing."""
    is_unique = pl.struct(keys).is_unique()
    left = before.filter(is_unique).select("earlier_row", *keys)
    right = now.filter(is_unique).select("row", *keys)
    return left.join(right, on=keys, nulls_equal=True).select("earlier_row", "row")


def _with_matches(before: pl.DataFrame, matches: pl.DataFrame) -> pl.DataFrame:
    return before.with_columns(before["row"].clone().scatter(matches["earlier_row"], matches["row"]))


def unmatched(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """The rows of `now` that no loan of `before` leads to."""
    is_new = pl.repeat(True, len(now), eager=True).scatter(before["row"].drop_nulls(), False)
    return now.filter(is_new)


def matched_by_id(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """`before` with each loan's `row` in `now`, or null. Both are numbered, in `earlier_row` and `row`.

    Where two branches number their loans alike, the unit and the segment tell them apart.
    """
    keys = ["bank_id", "loan_id"]
    rows = before.select(keys).join(now.select(*keys, "row"), on=keys, how="left", maintain_order="left")[
        "row"
    ]
    found = rows.drop_nulls()
    if len(rows) == len(before) and found.n_unique() == len(found):
        return before.with_columns(rows)
    before = before.with_columns(row=pl.lit(None, now["row"].dtype))
    for further in ([], ["unit", "segment"]):
        left = before.filter(col("row").is_null())
        before = _with_matches(before, _unique_matches(left, unmatched(before, now), [*keys, *further]))
    return before


def respelt(before: pl.DataFrame, now: pl.DataFrame, loose_id: pl.Expr) -> pl.DataFrame:
    """Match the loans whose id is only spelt otherwise, as 1007.0 for 001007, and whose segment and start agree."""
    alike = ["bank_id", "segment", "start_date"]
    left = before.select("earlier_row", "loan_id", *alike).filter(before["row"].is_null())
    right = unmatched(before, now.select("row", "loan_id", *alike)).join(
        left, on=alike, how="semi", nulls_equal=True
    )
    if right.is_empty():
        return before
    left, right = (each.with_columns(key=loose_id) for each in (left, right))
    return _with_matches(before, _unique_matches(left, right, [*alike, "key"]))


def _maturity(as_of: pl.Expr) -> pl.Expr:
    """Null for a loan that is due."""
    days = (col("term_years") * 365.25).round().cast(pl.Int32)
    return pl.when(days > 0).then(as_of.cast(pl.Int32) + days)


def without_strangers(before: pl.DataFrame, now: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Undo the matches of a bank that has given most of its old ids to other loans: rate, dates and balance differ."""
    later = now.select("rate", "start_date", "balance", maturity=_maturity(pl.lit(as_of)))[before["row"]]
    other_dates = (_maturity(col("previous_as_of")) != later["maturity"]) | (
        col("start_date") != later["start_date"]
    )
    other_balance = (later["balance"] / col("balance") - 1).abs() > 0.1
    is_stranger = ((col("rate") != later["rate"]) & other_dates & other_balance).fill_null(False)
    strangers = before.select("bank_id", "row", is_stranger=is_stranger)
    if not strangers["is_stranger"].any():
        return before
    banks = strangers.group_by("bank_id").agg(col("is_stranger").sum(), col("row").count())
    reused = banks.filter(col("is_stranger") > col("row") / 2, col("is_stranger") >= _LEAST_RENUMBERED)
    return before.with_columns(row=pl.when(~col("bank_id").is_in(reused["bank_id"].implode())).then("row"))


def renumbered_books(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """The banks and segments in which most loans left before they were due, and as many others came.

    A loan with a filed `outcome` has not left unexplained, and one made since the last filing is no old loan.
    """
    should_stay = ~col("is_due") & col("outcome").is_null()
    books = before.group_by(_BOOK).agg(
        col("previous_as_of", "elapsed_days").first(),
        loans=should_stay.sum(),
        gone=(should_stay & col("row").is_null()).sum(),
    )
    share = (
        pl.when(col("elapsed_days") > _GAP_DAYS)
        .then(_RENUMBERED_SHARE_OVER_A_GAP)
        .otherwise(_RENUMBERED_SHARE)
    )
    is_enough = (col("gone") >= _LEAST_RENUMBERED) | ((col("gone") == col("loans")) & (col("gone") >= 3))
    books = books.filter(col("gone") > share * col("loans"), is_enough)
    if books.is_empty():
        return books.select(_BOOK)
    new = unmatched(before, now).join(books, on=_BOOK)
    may_be_old = new.filter((col("start_date") <= col("previous_as_of")).fill_null(True))
    return may_be_old.group_by(*_BOOK, "gone").len().filter(col("len") >= col("gone") / 2).select(_BOOK)


def rematched(before: pl.DataFrame, now: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Match the `renumbered` loans: by `replaces_loan_id`, then by their terms."""
    terms = ["segment", *_TERMS]
    attempts: list[tuple[list[str], pl.Expr, pl.Expr]] = [
        ([], col("loan_id"), col("replaces_loan_id")),
        (terms, col("national_id"), col("national_id")),
        (terms, col("borrower_id"), col("borrower_id")),
        (terms, col("rate"), col("rate")),
    ]
    for keys, old_key, new_key in attempts:
        left = before.filter("renumbered", col("row").is_null(), col("outcome").is_null())
        left = left.with_columns(key=old_key, maturity=_maturity(col("previous_as_of"))).drop_nulls("key")
        right = unmatched(before, now).with_columns(key=new_key, maturity=_maturity(pl.lit(as_of)))
        before = _with_matches(before, _unique_matches(left, right, ["bank_id", "key", *keys]))
    return before
