"""The reserves that a regulator's table of days past due asks."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from .._numerics.frames import sum_by

col = pl.col


@dataclass(frozen=True)
class ReserveBands:
    """A table of reserves, and the loans that it covers."""

    days: list[int]  # the last day of each band
    reserve_pct: list[float]  # in each band, and beyond the last
    lender_type: str | None
    segments: list[str] | None

    def covers(self) -> pl.Expr:
        """Whether a loan falls under this table. A pool has no days past due, and so does not."""
        covered = ~col("is_pool")
        if self.lender_type is not None:
            covered &= col("lender_type") == self.lender_type
        return covered if self.segments is None else covered & col("segment").is_in(self.segments)

    def rate(self, days: pl.Expr) -> pl.Expr:
        """The reserve as a fraction of the balance."""
        band = pl.sum_horizontal(pl.lit(0), *(days > last for last in self.days))
        return (
            band.replace_strict(range(len(self.reserve_pct)), self.reserve_pct, return_dtype=pl.Float64) / 100
        )


def required_reserves(
    loans: pl.DataFrame, tables: Mapping[str, ReserveBands], default_days: int
) -> pl.DataFrame:
    """Required and booked reserves by bank, segment and table. The last table that covers a loan applies.

    The days are the true ones. A loan in default that gives none has `default_days`. Collateral lowers nothing.
    """
    days = col("true_days_past_due").fill_null(col("defaulted").cast(pl.Float64) * default_days)
    last_first = list(tables.items())[::-1]
    names = (pl.when(table.covers()).then(pl.lit(name)) for name, table in last_first)
    rates = (pl.when(table.covers()).then(table.rate(days)) for _, table in last_first)
    covered = loans.with_columns(reserve_table=pl.coalesce(*names, pl.lit(None, pl.String))).drop_nulls(
        "reserve_table"
    )
    sums = sum_by(
        covered,
        ["bank_id", "segment", "reserve_table"],
        balance=col("balance"),
        required_reserves=col("balance") * pl.coalesce(*rates, 0.0),
        booked_reserves=col("reserve"),
        with_reserve=col("reserve").is_not_null(),
    )
    booked = pl.when(col("with_reserve") > 0).then("booked_reserves")
    return sums.with_columns(booked, shortfall=col("required_reserves") - booked).drop("with_reserve")
