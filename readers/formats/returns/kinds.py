"""A row for each bank and kind of loan, and the sums and shares that are taken over a bank's rows."""

import polars as pl

from ...layouts.base import REMAINDER
from ...layouts.returns import POOL_ITEMS, ReturnsLayout
from ...tables.reading import FILING
from .items import pool_arrears

col = pl.col

IS_REMAINDER = col("pool") == REMAINDER
_OF_THE_BANK = (
    "line",
    "total_loans",
    "unearned_income",
    "total_arrears",
    "total_nonaccrual",
    "early_arrears",
    "guaranteed_in_pool",
    "guaranteed_other",
    "loan_interest",
    "average_loans",
    "income_loans",
    "net_charge_offs",
    "provision_expense",
    "income_months",
    "loan_growth",
)


def by_kind(items: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """A row for each bank and kind of loan. `reserves` is the kind's, and `total_reserves` the bank's."""
    kinds = [
        items.select(
            *FILING,
            *_OF_THE_BANK,
            *(["form"] if layout.memo else []),
            total_reserves="reserves",
            pool=pl.lit(name),
            segment=pl.lit(layout.segment_of(name)),
            yield_weight=pl.lit(pool.yield_weight),
            loss_weight=pl.lit(pool.loss_weight),
            arrears=pool_arrears(name, layout),
            **{item: col(f"{name}.{item}") for item in POOL_ITEMS},
        )
        for name, pool in layout.pools.items()
    ]
    return pl.concat(kinds).sort(FILING, maintain_order=True)


def bank_total(amount: pl.Expr) -> pl.Expr:
    """The sum of an amount over a filing's kinds of loan, in row order. Nulls count as zero."""
    return amount.fill_null(0).cum_sum().last().over(FILING)


def any_kind(holds: pl.Expr) -> pl.Expr:
    """Whether something holds for any of a filing's kinds."""
    return holds.any().over(FILING)


def share(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """The ratio, or zero where there is nothing to divide by."""
    return pl.when(bottom > 0).then(top / bottom).otherwise(0.0)


def is_unreported(value: pl.Expr, items: tuple[str, ...], layout: ReturnsLayout) -> pl.Expr:
    """Whether the return does not give a kind's figure. Where gaps are zero, an empty one is still given."""
    if not layout.gaps_are_zero:
        return value.is_null()
    asked = [pool for pool in layout.pools if any(f"{pool}.{item}" in layout.formulas for item in items)]
    return value.is_null() & ~(col("pool").is_in(asked) & any_kind(value.is_not_null()))


def with_residual_allocated(
    value: pl.Expr, residual: pl.Expr, takes_residual: pl.Expr, weight: pl.Expr
) -> pl.Expr:
    """A kind's reported value, or its share by weight of what the reported values leave of the bank's total.

    If the kinds that take this residual have no weight, the remainder pool takes it all.
    """
    weights = bank_total(weight * takes_residual)
    part = pl.when(weights > 0).then(weight / weights).otherwise(IS_REMAINDER.cast(pl.Float64))
    return pl.when(takes_residual).then(residual * part).otherwise(value.fill_null(0))


def amendments(banks: pl.DataFrame, rule: str, why: str, field: str = "balance") -> pl.DataFrame:
    """A record, for each of these banks, of a figure that was not taken as filed."""
    return banks.select(
        "bank_id",
        "as_of",
        "line",
        action=pl.lit("amended"),
        field=pl.lit(field),
        rule=pl.lit(rule),
        message=pl.lit(why),
    )
