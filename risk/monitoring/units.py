"""Telling when a bank's loans and its own figures are in different units, such as thousands."""

import polars as pl

from .._numerics.frames import sum_by

MAX_EQUITY_TO_LOANS = 20  # above this the bank is ranked, with a warning
_MAX_LOANS_TO_ASSETS = 20
_MAX_EQUITY_TO_ASSETS = 2

col = pl.col


def mixed_units(max_loans_to_equity: float) -> pl.Expr:
    """Why a bank's `total_loans`, `equity` and `total_assets` cannot all be right; null if they can."""
    loans = col("total_loans")
    equity = col("equity")
    assets = col("total_assets")
    mixed = "so they seem to be in other units, such as thousands"
    return (
        pl.when(assets.is_null() & (equity > 0) & (loans > max_loans_to_equity * equity))
        .then(
            pl.lit(
                f"its loans are over {max_loans_to_equity:g} times its equity, {mixed}. "
                "If both are right, give total_assets or raise ranking.max_loans_to_equity"
            )
        )
        .when(loans > _MAX_LOANS_TO_ASSETS * assets)
        .then(pl.lit(f"its loans are over {_MAX_LOANS_TO_ASSETS} times its total assets, {mixed}"))
        .when(equity > _MAX_EQUITY_TO_ASSETS * assets)
        .then(pl.lit(f"its equity is over {_MAX_EQUITY_TO_ASSETS} times its total assets, {mixed}"))
    )


def banks_in_mixed_units(loans: pl.DataFrame, figures: pl.DataFrame, max_loans_to_equity: float) -> pl.Series:
    """The ids of the banks that `mixed_units` finds, from rows of `bank_id, balance` and the banks' figures."""
    banks = sum_by(loans, ["bank_id"], total_loans=col("balance")).join(figures, on="bank_id")
    return banks.filter(mixed_units(max_loans_to_equity).is_not_null())["bank_id"]


def doubtful_units_notes(banks: pl.DataFrame) -> pl.DataFrame:
    """A note for each bank whose equity is far above its loans.

    It may be right: a tape can hold a small part of a bank's book. A regulator's return gives both
    figures in one form, so there it is a trust bank with next to no loans, and gets no note.
    """
    doubtful = banks.filter(col("filed_apart") & (col("equity") > MAX_EQUITY_TO_LOANS * col("total_loans")))
    message = (
        f"its equity is over {MAX_EQUITY_TO_LOANS} times its loans: check that both are in the same units"
    )
    return doubtful.select("bank_id", topic=pl.lit("units"), message=pl.lit(message))
