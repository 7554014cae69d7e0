"""The months that a return's income covers, and the yield of each kind of loan.

    yield = interest · 12 / months / mean balance that accrues

The mean balance of those months is rarely filed. The filed balance stands for it, corrected for growth.
"""

import math

import polars as pl

from ....schemas.settings.operation import ReadingSettings
from ...layouts.returns import ReturnsLayout
from ...tables.reading import FILING
from .kinds import IS_REMAINDER, any_kind, bank_total, share

_DAYS_A_MONTH = 365 / 12

col = pl.col


def months_since(restarts: list[int]) -> pl.Expr:
    """The months that a year-to-date figure covers, if it restarts in these months of the year; 12 if never."""
    month = col("as_of").dt.month().cast(pl.Int64)
    return pl.min_horizontal(12, *((month - start) % 12 + 1 for start in restarts))


def _peer_yield(
    annual_yield: pl.Expr, was_acquired: pl.Expr, layout: ReturnsLayout, settings: ReadingSettings
) -> pl.Expr:
    """The median yield of the banks that were not acquired; if they are few, the geometric mean of its bounds."""
    peers = pl.when(~was_acquired & (annual_yield > 0) & annual_yield.is_finite()).then(annual_yield)
    middle = math.sqrt(max(layout.yields.low, 0.005) * layout.yields.high)
    return (
        pl.when(peers.count().over("as_of") >= settings.least_yield_peers)
        .then(peers.median().over("as_of"))
        .otherwise(middle)
    )


def with_income_months(items: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings) -> pl.DataFrame:
    """Add `income_months`, the months that a bank's income covers (null if too few), and `did_not_restart`.

    An acquired bank's income should start anew on that day, but not every bank's does. Of the two
    readings, the one that puts its yield on loans nearer to its peers' is taken.
    """
    year_to_date = months_since(layout.income_restarts)
    day = col("acquired_on").cast(pl.Int64, strict=False).cast(pl.String).str.to_date("%Y%m%d", strict=False)
    since = (col("as_of") - day).dt.total_days() / _DAYS_A_MONTH
    was_acquired = since.is_between(0, year_to_date - settings.least_income_months).fill_null(False)
    annual_yield = col("loan_interest") / pl.coalesce("average_loans", "total_loans") * 12 / year_to_date
    threshold = (
        _peer_yield(annual_yield, was_acquired, layout, settings) * (since.clip(0.1) / year_to_date).sqrt()
    )
    # With no interest to judge by, the reading that gives the lower income is taken.
    is_low = pl.when(annual_yield.is_finite()).then(annual_yield <= threshold)
    restarted = was_acquired & is_low.fill_null(col("pre_provision_income") < 0).fill_null(False)
    months = pl.when(restarted).then(since).otherwise(year_to_date)
    return items.with_columns(
        income_months=pl.when(months >= settings.least_income_months).then(months),
        did_not_restart=was_acquired & ~restarted,
    )


def _average_to_closing(months: pl.Expr, monthly_growth: pl.Expr) -> pl.Expr:
    """The mean balance of the last so many months over the closing one, at a steady rate of growth."""
    grown = months * monthly_growth
    return pl.when(grown.abs() > 1e-9).then((1 - (-grown).exp()) / grown).otherwise(1.0)


def _growth_correction(layout: ReturnsLayout, settings: ReadingSettings) -> pl.Expr:
    """The mean balance of the income's months over the balance that is filed."""
    months = col("income_months")
    of_closing = _average_to_closing(months, col("loan_growth").fill_null(0))
    if (averaged := layout.yields.average_months) is None:
        return pl.when("is_average").then(1.0).otherwise(of_closing)
    observed = (col("total_loans") / col("average_loans")).log() / (averaged / 2)
    growth = (
        (observed * settings.growth_persistence)
        .fill_nan(None)
        .fill_null(0)
        .clip(-settings.max_extrapolated_growth, settings.max_extrapolated_growth)
    )
    of_average = _average_to_closing(months, growth) / _average_to_closing(
        months.clip(upper_bound=averaged), growth
    )
    return pl.when("is_average").then(of_average).otherwise(of_closing)


def _own_yield_inputs(layout: ReturnsLayout) -> dict[str, pl.Expr]:
    """A kind's own interest and the balance that earns it. Kinds that share an interest item share both."""
    items = {
        name: str([each.formula for each in pool.interest] or name) for name, pool in layout.pools.items()
    }
    alike = [*FILING, col("pool").replace_strict(items)]
    closing = col("balance").cum_sum().last().over(alike)
    non_accruing = share(col("non_accruing").cum_sum().last().over(alike), closing)
    is_average = col("pool").is_in([name for name, pool in layout.pools.items() if pool.average])
    balance = pl.when(is_average).then("average").otherwise(closing) * (1 - non_accruing)
    return {
        "item": col("pool"),
        "earned": col("interest"),
        "earning": balance,
        "is_average": is_average,
        "multiple": pl.lit(1.0),
    }


def _book_yield_inputs() -> dict[str, pl.Expr]:
    """The whole book's interest. A kind's yield is a multiple of the book's, in proportion to its `yield_weight`."""
    non_accruing = share(pl.coalesce("total_nonaccrual", bank_total(col("non_accruing"))), col("total_loans"))
    performing = col("balance") - col("arrears")
    mean_weight = share(bank_total(performing * col("yield_weight")), bank_total(performing))
    return {
        "item": pl.lit("the whole book"),
        "earned": col("loan_interest"),
        "earning": pl.coalesce("average_loans", "income_loans", "total_loans") * (1 - non_accruing),
        "is_average": col("average_loans").is_not_null(),
        "multiple": share(col("yield_weight"), mean_weight),
    }


def _with_yield(
    kinds: pl.DataFrame, terms: dict[str, pl.Expr], layout: ReturnsLayout, settings: ReadingSettings
) -> pl.DataFrame:
    """Add the inputs of a yield and the `rate` that they give, which is null outside the layout's bounds."""
    bounds = layout.yields
    earned = (
        col("earned") * 12 / col("income_months") / (col("earning") * _growth_correction(layout, settings))
    )
    is_plausible = (col("earning") * layout.amounts >= bounds.least_average) & earned.is_between(
        bounds.low, bounds.high
    )
    return kinds.with_columns(**terms).with_columns(
        rate=pl.when(is_plausible).then(earned * col("multiple")).clip(0, 10)
    )


def with_rates(kinds: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings) -> pl.DataFrame:
    """Each kind's `rate`: the quoted one, else its own yield, else its part of the whole book's.

    The last is for the remainder, and for every kind of a bank that gives no interest by kind.
    """
    gives_nonaccrual = any(name.endswith(".nonaccrual") for name in layout.formulas)
    kinds = kinds.with_columns(
        non_accruing=col("nonaccrual").fill_null(0) if gives_nonaccrual else col("arrears"),
        quoted=pl.when(col("rate_basis_points").is_between(1, 10_000)).then(
            col("rate_basis_points") / 10_000
        ),
        by_kind=any_kind(col("interest").is_not_null() | col("rate_basis_points").is_not_null()),
    ).with_row_index("place")
    own = _with_yield(kinds, _own_yield_inputs(layout), layout, settings)
    book = _with_yield(kinds, _book_yield_inputs(), layout, settings)
    takes_book = own.select(col("rate").is_null() & (IS_REMAINDER | ~col("by_kind"))).to_series()
    kinds = pl.concat([own.filter(~takes_book), book.filter(takes_book)]).sort("place").drop("place")
    return kinds.with_columns(rate=pl.coalesce("quoted", "rate"))


def interest_terms(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """The rows of `PoolInterest`, for the yields that an earlier filing could refine."""
    averaged = layout.yields.average_months
    refinable = (
        col("quoted").is_null() & col("rate").is_not_null() & (~col("is_average") | (averaged is not None))
    )
    return kinds.filter(refinable & (col("multiple") > 0) & (col("balance") > col("arrears"))).select(
        *FILING,
        loan_id=col("pool") + " performing",
        item=f"{layout.name}: " + col("item"),
        interest=col("earned") * layout.amounts,
        months="income_months",
        balance=col("earning") / col("multiple") * layout.amounts,
        balance_months=col("is_average") * float(averaged or 0),
        low=col("multiple") * layout.yields.low,
        high=(col("multiple") * layout.yields.high).clip(0, 10),
    )
