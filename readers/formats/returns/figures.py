"""A bank's own figures, from the items of its return."""

import math

import polars as pl

from ....schemas.filed import BankFigures
from ....schemas.messages import message
from ....schemas.settings.operation import ReadingSettings
from ....schemas.table import Column
from ...layouts.returns import ReturnsLayout
from .kinds import amendments

col = pl.col


def _insured_deposits(layout: ReturnsLayout) -> dict[str, pl.Expr]:
    """Insured deposits: as filed, else small accounts in full and large ones up to the limit; at most all deposits."""
    left = col("domestic_deposits") - col("uninsured_deposits")
    # Nothing left, beside small accounts, shows that the uninsured deposits were of another base.
    filed = col("insured_deposits").fill_null(
        pl.when((left > 0) | ~(col("small_deposits") > 0).fill_null(False)).then(left)
    )
    in_large_accounts = col("large_accounts").fill_null(0) * (layout.insurance_limit or 0) / layout.amounts
    estimated = col("small_deposits") + in_large_accounts
    at_most = col("deposits").clip(0).fill_null(float("inf"))
    return {
        "insured_deposits": pl.coalesce(filed, estimated).clip(0, at_most),
        "insured_basis": pl.when(filed.is_not_null())
        .then(pl.lit("filed"))
        .when(estimated.is_not_null())
        .then(pl.lit("estimated_from_accounts")),
    }


def _with_uninsured_deposits(
    items: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings
) -> pl.DataFrame:
    """Uninsured deposits: as filed, else what large accounts hold above the limit; plus foreign deposits.

    A filed figure far under what the accounts imply gives way to the estimate. Brokered deposits
    are left out of that test, since a broker's one large account stands for many insured ones.
    """
    limit = (layout.insurance_limit or 0) / layout.amounts
    above_limit = col("large_deposits") - col("large_accounts") * limit
    insured_in_full = (col("unlimited_deposits") - col("unlimited_accounts") * limit).clip(0).fill_null(0)
    estimated = (above_limit - insured_in_full).clip(0)
    implied = estimated - col("brokered_deposits").fill_null(0)
    understated = (col("uninsured_deposits") < implied * settings.least_uninsured_share).fill_null(False) & (
        implied > 0
    )
    filed = pl.when(~understated).then("uninsured_deposits")
    return items.with_columns(
        uninsured_understated=understated,
        uninsured_deposits=pl.coalesce(filed, estimated) + col("foreign_deposits").fill_null(0),
        uninsured_basis=pl.when(filed.is_not_null())
        .then(pl.lit("filed"))
        .when(estimated.is_not_null())
        .then(pl.lit("estimated_from_accounts")),
    )


def _is_within_range(column: Column) -> pl.Expr:
    low = -math.inf if column.meaning.low is None else column.meaning.low
    high = math.inf if column.meaning.high is None else column.meaning.high
    return col(column.name).is_between(low, high)


def bank_figures(
    items: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each bank's own figures, in currency units, and a record of those that were not taken as filed.

    An item with the name of a declared figure is that figure. A flow is annualised, as
    year-to-date amount · 12 / months. A figure outside its declared range is null.
    """
    in_equity = "unrealised_in_equity" if "unrealised_in_equity" in layout.items else "unrealised_gains"
    taken_off = pl.coalesce(in_equity, "debt_in_equity")
    figures = items.with_columns(
        core_equity=pl.when(taken_off.is_not_null()).then(
            col("equity") - pl.sum_horizontal(in_equity, "debt_in_equity")
        ),
        pre_provision_income=col("pre_provision_income") + col("one_off_charges").fill_null(0),
        short_borrowing=col("short_borrowing") + col("overnight_borrowing").fill_null(0),
        **_insured_deposits(layout),
    )
    figures = _with_uninsured_deposits(figures, layout, settings)
    flows = [name for name, column in BankFigures.fields().items() if column.meaning.timing == "flow"]
    figures = figures.with_columns(col(flows) * 12 / col("income_months"))
    figures = figures.with_columns(col(BankFigures.money_columns()) * layout.amounts)
    numbers = [column for column in BankFigures.fields().values() if column.meaning.unit]
    least = settings.least_uninsured_share
    why = message("returns.uninsured_under_half")
    if least != 0.5:
        why = message("returns.uninsured_under_share", share=least)
    understated = amendments(
        figures.filter("uninsured_understated"), "below_accounts", why, "uninsured_deposits"
    )
    why = message("returns.out_of_range")
    left_out = [
        amendments(figures.filter(~_is_within_range(each)), "out_of_range", why, each.name)
        for each in numbers
    ]
    figures = figures.with_columns(pl.when(_is_within_range(column)).then(column.name) for column in numbers)
    return figures, pl.concat([understated, *left_out])
