"""A bank's loans by the borrower's activity and region."""

import polars as pl

from .._numerics.frames import sum_by

_DIMENSIONS = {"activity": "activity", "region": "borrower_region"}

col = pl.col


def concentration(loans: pl.DataFrame) -> pl.DataFrame:
    """Sums by bank, `dimension` and `category`, for the banks that file that dimension on any loan."""
    parts = []
    for dimension, name in _DIMENSIONS.items():
        sums = sum_by(
            (loans if loans[name].count() else loans.clear()).rename({name: "category"}),
            ["bank_id", "category"],
            loans=pl.lit(1),
            balance=col("balance"),
            defaulted_balance=col("balance") * col("defaulted"),
            expected_loss=col("expected_loss"),
        )
        sums = sums.filter(col("category").count().over("bank_id") > 0)
        share = col("balance") / col("balance").cum_sum().last().over("bank_id")
        parts.append(sums.with_columns(col("loans").cast(pl.Int64), dimension=pl.lit(dimension), share=share))
    return pl.concat(parts)
