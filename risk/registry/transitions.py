"""Where each loan of a bank's last filing went: to a state in the new one, or to an end.

Every earlier loan has exactly one destination, so the transitions always add up to the last filing.
States are as filed. What the lender may have hidden is the subject of `hiding.py`.
"""

from datetime import date
from typing import NamedTuple

import polars as pl

from .._numerics.frames import sum_by
from .matching import matched_by_id, rematched, renumbered_books, respelt, unmatched, without_strangers
from .states import is_late, state

# A borrower's new loans roll its late ones over if they come to between these multiples of them.
_ROLLED_MULTIPLES = (0.5, 4.0)

col = pl.col


class Paired(NamedTuple):
    """Two filings of some banks, loan by loan."""

    before: pl.DataFrame  # the earlier loans, with `row` in the new filing, `to_state` and `is_lost`
    new: pl.DataFrame  # the loans that those banks had not filed
    rollovers: pl.DataFrame  # `earlier_row, row`: a late loan that ended, and a new one that took its place


def _with_outcomes(before: pl.DataFrame, outcomes: pl.DataFrame) -> pl.DataFrame:
    """The filed `outcome` of each loan that is gone."""
    keys = ["bank_id", "loan_id"]
    ended = before.filter(col("row").is_null()).select("earlier_row", *keys).join(outcomes, on=keys)
    nothing = pl.repeat(None, len(before), dtype=pl.String, eager=True)
    return before.with_columns(outcome=nothing.scatter(ended["earlier_row"], ended["outcome"]))


def _rollovers(late: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Link late loans that ended to new ones: by a filed link, else by their borrower and size."""
    links = []
    for old_key, new_key in (("loan_id", "replaces_loan_id"), ("terms_id", "terms_id")):
        linked = late.select("earlier_row", "bank_id", key=old_key).join(
            new.select("row", "bank_id", key=new_key), on=["bank_id", "key"]
        )
        links.append(linked.select("earlier_row", "row"))
    for borrower in ("borrower_id", "national_id"):
        keys = ["bank_id", borrower]
        left = late.join(pl.concat(links), on="earlier_row", how="anti").drop_nulls(borrower)
        owed = col("balance").sum().over(keys)
        lent = new.join(left, on=keys, how="semi").select("row", *keys, lent=owed)
        linked = left.select("earlier_row", *keys, owed=owed).join(lent, on=keys)
        linked = linked.filter((col("lent") / col("owed")).is_between(*_ROLLED_MULTIPLES))
        links.append(linked.select("earlier_row", "row"))
    return pl.concat(links)


def pair_filings(
    before: pl.DataFrame, now: pl.DataFrame, outcomes: pl.DataFrame, as_of: date, loose_id: pl.Expr
) -> Paired:
    """Give each earlier loan its `to_state`.

    A loan that is gone was written off if the lender says so. Else a late one was rolled over if a new
    loan took its place, and has vanished unless it is filed as repaid or sold. Any other was repaid,
    unless it `is_lost` in a renumbering. `now` is numbered in `row`, `outcomes` has `bank_id, loan_id,
    outcome`, and `loose_id` is the loan's id without its spelling.
    """
    elapsed_days = (as_of - col("previous_as_of")).dt.total_days()
    before = before.with_row_index("earlier_row").with_columns(
        elapsed_days=elapsed_days, is_due=(col("term_years") * 365.25 <= elapsed_days + 1).fill_null(False)
    )
    before = respelt(matched_by_id(before, now), now, loose_id)
    before = _with_outcomes(without_strangers(before, now, as_of), outcomes)
    books = renumbered_books(before, now)
    before = before.with_columns(renumbered=False)
    if len(books):
        before = before.with_columns(renumbered=pl.struct(books.columns).is_in(books.to_struct().implode()))
        before = rematched(before, now, as_of)

    new = unmatched(before, now).filter(col("bank_id").is_in(before["bank_id"].unique().implode()))
    is_gone = col("row").is_null()
    outcome = col("outcome")
    was_late = is_late(col("true_state"))
    late = before.filter(is_gone, was_late, outcome.is_null() | (outcome == "repaid"))
    rollovers = _rollovers(late, new)
    is_rolled = pl.repeat(False, len(before), eager=True).scatter(rollovers["earlier_row"], True)
    is_lost = is_gone & col("renumbered") & outcome.is_null() & ~col("is_due") & ~pl.lit(is_rolled)
    end = (
        pl.when(outcome == "written_off")
        .then(state("written_off"))
        .when(is_rolled)
        .then(state("rolled_over"))
        .when(is_lost | (was_late & outcome.is_null()))
        .then(state("vanished"))
        .otherwise(state("repaid"))
    )
    before = before.with_columns(
        to_state=pl.lit(now["state"].gather(before["row"])).fill_null(end),
        later_balance=now["balance"].gather(before["row"]),
        is_lost=is_lost,
    )
    return Paired(before, new, rollovers)


def loan_transitions(paired: Paired) -> pl.DataFrame:
    """The loans and balances from each state to each state or end, by bank and segment."""
    keys = ["bank_id", "segment", "from_state", "to_state"]
    moves = pl.concat(
        [
            paired.before.select("bank_id", "segment", "balance", from_state="state", to_state="to_state"),
            paired.new.select("bank_id", "segment", "balance", from_state=state("new"), to_state="state"),
        ]
    )
    sums = sum_by(moves, keys, loans=pl.lit(1), balance=col("balance"))
    filings = paired.before.group_by("bank_id").agg(col("previous_as_of").first())
    return sums.join(filings, on="bank_id", maintain_order="left").cast({"loans": pl.Int64})
