"""A pool's recent yield, from two filings of the same year.

Interest is filed for the year to date, and a balance only for the period's end or its last months. For
a bank that grows, one over the other is too low. The difference of two filings has no such fault.
"""

import polars as pl

_LEAST_MONTHS = 3  # a shorter time is swayed by the number of its days
_SAME_START = 0.5  # months
_MOST_CHANGE = 2.0  # a yield that is further from the year's is a restatement, or a merger

col = pl.col


def recent_yields(interest: pl.DataFrame) -> pl.DataFrame:
    """`bank_id, loan_id, rate` for the last period's pools that have an earlier filing to compare with.

        rate = (interest now − interest then) · 12 / months between / mean balance between

    `interest` has rows of `PoolInterest`, the period's own marked by `is_own`. "Then" is the latest filing
    that is at least a quarter older, and whose interest started on the same day or ended on it. The
    balance moves in a straight line between the two. A rate outside the pool's bounds is left out.
    """
    keys = ["bank_id", "loan_id", "item"]
    dated = interest.with_columns(month=12 * col("as_of").dt.year() + col("as_of").dt.month())
    earlier = dated.filter(~col("is_own")).select(*keys, col("month", "months", "interest", "balance"))
    between = col("month") - col("month_then")
    same_start = (col("months") - col("months_then") - between).abs() < _SAME_START
    ends_at_start = (col("months") - between).abs() < _SAME_START
    pairs = dated.filter("is_own").join(earlier, on=keys, suffix="_then")
    pairs = pairs.filter(between >= _LEAST_MONTHS, same_start | ends_at_start)
    pairs = pairs.sort(*keys, "month_then").unique(keys, keep="last", maintain_order=True)

    earned = col("interest") - col("interest_then") * ~ends_at_start
    weight_then = ((between - col("balance_months")) / (2 * between)).clip(0)
    mean_balance = col("balance") + (col("balance_then") - col("balance")) * weight_then
    rate = earned * 12 / between / mean_balance
    of_the_year = col("interest") * 12 / col("months") / mean_balance
    is_sound = rate.is_between(col("low"), col("high")) & (rate / of_the_year).is_between(
        1 / _MOST_CHANGE, 2 * _MOST_CHANGE
    )
    return pairs.filter(is_sound).select("bank_id", "loan_id", rate=rate)


def with_recent_yields(loans: pl.DataFrame, yields: pl.DataFrame) -> pl.DataFrame:
    """Loans whose pools have these rates in place of those that their own filing gave."""
    if yields.is_empty():
        return loans
    loans = loans.join(yields, on=["bank_id", "loan_id"], how="left", suffix="_recent", maintain_order="left")
    is_refined = col("is_pool") & col("rate").is_not_null() & col("rate_recent").is_not_null()
    return loans.with_columns(rate=pl.when(is_refined).then("rate_recent").otherwise("rate")).drop(
        "rate_recent"
    )
