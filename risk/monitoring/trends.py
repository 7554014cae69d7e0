"""What a bank's figures show over time: deposits that leave, capital that runs out, and growth."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from .._numerics.messages import message
from .._numerics.ratio import ratio
from ..solvency.balance_sheet import normal_loss, tangible_equity

MOST_GROWTH = 9.0  # tenfold. Beyond it a bank is all but new, and its rate of growth says no more
_YEAR_DAYS = 365.25
_ABOUT_A_YEAR_DAYS = 350
_QUARTER_DAYS = 100
_LEAST_OUTFLOW = 0.05  # of assets
_LEAST_SWINGS = 3  # earlier changes in a bank's deposits, before they say what is usual for it
_HALF_YEAR_DAYS = 200
_AMPLE_CASH = 0.6  # of the deposits before the fall
_UNUSUAL = 3  # times its usual swing

col = pl.col


@dataclass(frozen=True)
class TrendRules:
    """The settings of their names in `[watchlist]`."""

    deposit_outflow: float
    capital_runway_years: float


def _with_age(earlier: pl.DataFrame, as_of: date) -> pl.DataFrame:
    return earlier.with_columns(days=(pl.lit(as_of) - col("as_of")).dt.total_days()).sort("bank_id", "as_of")


def yearly_growth(now: pl.Expr, before: pl.Expr, days: pl.Expr) -> pl.Expr:
    """(now / before)^(1 / years) − 1, and at most `MOST_GROWTH`. Growth in under a year is never scaled up."""
    years = (days / _YEAR_DAYS).clip(1)
    return (ratio(now, before) ** (1 / years) - 1).clip(upper_bound=MOST_GROWTH)


def growth(banks: pl.DataFrame, earlier: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each bank's `loan_growth`, the day `growth_since` that it runs from, and its `three_year_growth`.

    The first runs from the latest period that is a year old, or else from the oldest. The second runs from the
    oldest, if that is two years old. Both frames have `total_loans`, and `earlier` those of up to three years.
    """
    earlier = _with_age(earlier, as_of).join(
        banks.select("bank_id", now="total_loans"), on="bank_id", maintain_order="left"
    )
    earlier = earlier.with_columns(growth=yearly_growth(col("now"), col("total_loans"), col("days")))

    def a_year_ago(name: str) -> pl.Expr:
        return col(name).filter(col("days") >= _ABOUT_A_YEAR_DAYS).last().fill_null(col(name).first())

    return earlier.group_by("bank_id").agg(
        loan_growth=a_year_ago("growth"),
        growth_since=a_year_ago("as_of"),
        three_year_growth=col("growth").filter(col("days") >= 2 * _ABOUT_A_YEAR_DAYS).first(),
    )


def growth_warning(threshold: float) -> pl.Expr:
    """The sentence for a `loan_growth` above the threshold, in rows that have `as_of` and `growth_since`."""
    figures = {"figure": col("loan_growth"), "threshold": threshold}
    return (
        pl.when(col("loan_growth") >= MOST_GROWTH)
        .then(message("trend.tenfold", since=col("growth_since")))
        .when((col("as_of") - col("growth_since")).dt.total_days() < _ABOUT_A_YEAR_DAYS)
        .then(message("trend.growth_so_far", since=col("growth_since"), **figures))
        .otherwise(message("warning_rule.loan_growth", **figures))
    )


def deposit_levels(earlier: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each bank's `deposits_before`, `earlier_low` and `usual_swing`, from its `deposits` in `earlier` periods.

    A period's level is the lowest deposits of the three months up to it, so that money which comes and goes is
    left out. `deposits_before` is the highest level of the last three months, so that a fall in steps counts whole.
    The earlier low is of the three months before those.
    The usual swing is the median size of the changes, in logarithms, between periods within a quarter of each other.
    """
    earlier = _with_age(earlier.filter(col("deposits") > 0), as_of)
    is_next = -col("days").diff() <= _QUARTER_DAYS
    earlier = earlier.with_columns(
        level=col("deposits").rolling_min_by("as_of", "80d").over("bank_id"),
        swing=pl.when(is_next).then(col("deposits").log().diff().abs()).over("bank_id"),
    )
    is_recent = col("days") <= _QUARTER_DAYS
    past_swings = col("swing").filter(col("days") > col("days").min())
    return earlier.group_by("bank_id").agg(
        deposits_before=col("level").filter(is_recent).max(),
        earlier_low=col("deposits").filter(~is_recent, col("days") <= _HALF_YEAR_DAYS).min(),
        usual_swing=pl.when(past_swings.count() >= _LEAST_SWINGS).then(past_swings.median()),
    )


def with_trends(banks: pl.DataFrame) -> pl.DataFrame:
    """Rows of `bank_rankings` that have `deposits` and `deposits_before`, with the outflow and the runway.

        deposit outflow = 1 − deposits / deposits before
        yearly loss     = a normal year's loan losses − income before provisions
        capital runway  = (tangible equity − the loss on bad loans that reserves do not cover) / yearly loss

    A bank that filed no income, or makes no loss, has no runway.
    """
    unreserved = (col("expected_loss") - normal_loss() - col("reserves").fill_null(0)).clip(0)
    banks = banks.with_columns(
        deposit_outflow=1 - ratio(col("deposits"), col("deposits_before")),
        loss_absorbing_capital=tangible_equity() - unreserved,
        yearly_loss=normal_loss() - col("pre_provision_income"),
    )
    return banks.with_columns(capital_runway=ratio(col("loss_absorbing_capital").clip(0), col("yearly_loss")))


def _outflow_alerts(banks: pl.DataFrame, limit: float) -> pl.DataFrame:
    """A fall that is usual for the bank raises nothing.

    It is only warned of if the bank still has ample cash, or is back at what it held half a year ago.
    """
    outflow = col("deposit_outflow")
    is_large = col("deposits_before") - col("deposits") > _LEAST_OUTFLOW * col("assets")
    is_unusual = (-(1 - outflow).log() > _UNUSUAL * col("usual_swing")).fill_null(True)
    has_cash = col("cash") >= _AMPLE_CASH * col("deposits_before")
    is_benign = (has_cash | (col("deposits") >= col("earlier_low"))).fill_null(False)
    figures = {"figure": outflow, "before": col("deposits_before"), "now": col("deposits")}
    return banks.filter(outflow > limit, is_large, is_unusual).select(
        "bank_id",
        rule=pl.lit("deposit_outflow"),
        figure=outflow,
        threshold=pl.lit(limit),
        severe=~is_benign,
        message=message("trend.outflow_warning", **figures, threshold=limit),
        reason=pl.when(~is_benign).then(message("trend.outflow_reason", **figures)),
    )


def _runway_alerts(banks: pl.DataFrame, years: float) -> pl.DataFrame:
    """A bank is warned of at twice the runway that lists it. One with no capital left has other warnings."""
    runway = col("capital_runway")
    figures = {
        "months": runway * 12,
        "loss": col("yearly_loss"),
        "capital": col("loss_absorbing_capital"),
    }
    return banks.filter(runway > 0, runway < 2 * years).select(
        "bank_id",
        rule=pl.lit("capital_runway"),
        figure=runway,
        threshold=pl.lit(2 * years),
        severe=runway < years,
        message=message("trend.runway_warning", **figures),
        reason=pl.when(runway < years).then(message("trend.runway_reason", **figures)),
    )


def trend_alerts(banks: pl.DataFrame, rules: TrendRules) -> pl.DataFrame:
    """The alerts on rows of `with_trends` that also have `assets`, `cash` and the columns of `deposit_levels`."""
    return pl.concat(
        [_outflow_alerts(banks, rules.deposit_outflow), _runway_alerts(banks, rules.capital_runway_years)]
    )
