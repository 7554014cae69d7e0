"""A quotient of columns. It stands alone so that commands which only read results need not load NumPy."""

import polars as pl


def ratio(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """top / bottom, and null unless the bottom is above zero."""
    return pl.when(bottom > 0).then(top / bottom)
