"""What became of each bank within a horizon: it failed, it survived, or it was lost from sight (censored)."""

from datetime import date

import polars as pl

_YEAR_DAYS = 365.25
_SLACK_DAYS = 30

col = pl.col


def horizon_end(as_of: pl.Expr, years: float) -> pl.Expr:
    """So many years later, to the month. A month's end stays one."""
    later = as_of.dt.offset_by(f"{round(years * 12)}mo")
    return pl.when(as_of.dt.month_end() == as_of).then(later.dt.month_end()).otherwise(later)


def vanished(filed: pl.DataFrame) -> pl.DataFrame:
    """`bank_id, ended_on` for the banks that stopped filing: halfway from their last period to the next.

    `filed` has a `bank_id` and `as_of` for each filing.
    """
    periods = filed.select(col("as_of").unique().sort()).with_columns(following=col("as_of").shift(-1))
    last = filed.group_by("bank_id").agg(col("as_of").max()).join(periods, on="as_of").drop_nulls("following")
    return last.select(
        "bank_id", ended_on=(col("as_of") + (col("following") - col("as_of")) / 2).cast(pl.Date)
    )


def with_outcomes(history: pl.DataFrame, years: int, until: date) -> pl.DataFrame:
    """The rows that can teach or test a horizon, by what was known on the day `until`.

    `history` has `as_of`, and the days `failed_on` and `ended_on`, which may be null. The rows gain `failed`, and
    the `exposure`: the share of the horizon for which the bank was in sight. A bank that ended without failing,
    as by a merger, is censored on that day, and every bank is on `until`. A period counts only if its horizon's
    last year has begun by then, since the failures of the first years alone are of another kind.
    """
    end = horizon_end(col("as_of"), years)
    in_sight_until = pl.min_horizontal(end, pl.lit(until))
    known_to_fail = (col("failed_on") <= until).fill_null(False)
    last_day = pl.min_horizontal(in_sight_until, pl.when(~known_to_fail).then("ended_on"))
    reached = (in_sight_until - col("as_of")).dt.total_days() > (years - 1) * _YEAR_DAYS + _SLACK_DAYS
    rows = history.filter(reached).with_columns(
        failed=(col("failed_on") <= in_sight_until).fill_null(False),
        exposure=(last_day - col("as_of")).dt.total_days() / (end - col("as_of")).dt.total_days(),
    )
    return rows.with_columns(col("exposure").clip(1e-6))
