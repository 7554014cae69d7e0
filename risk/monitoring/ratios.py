"""The ratios that supervisors read first, over the columns of `bank_rankings`. All are fractions."""

import polars as pl

from .._numerics.ratio import ratio

_LEAST_UNDERSTATEMENT = 1.25  # expected loss without the filed values, over that with them

col = pl.col


def arrears_ratio() -> pl.Expr:
    """Loans 30 days late or worse, less those that a government guarantees, over all loans."""
    at_own_risk = col("defaulted_balance") - col("guaranteed_balance")
    return (at_own_risk + col("early_arrears")) / col("total_loans")


def texas_ratio() -> pl.Expr:
    """(Defaulted loans + foreclosed property) / (equity + reserves); null where those are zero or less.

    Foreclosed property and reserves that were not filed count as none.
    """
    troubled = col("defaulted_balance") + col("foreclosed").fill_null(0)
    return ratio(troubled, col("equity") + col("reserves").fill_null(0))


def equity_to_assets() -> pl.Expr:
    """Equity as reported over total assets; null where the assets were not filed."""
    return ratio(col("equity"), col("total_assets"))


def understates_loss(share_of_equity: float) -> pl.Expr:
    """Whether the PDs, LGDs and segments that a bank filed hide a fifth of its loss, and this share of its equity."""
    hidden = col("loss_without_filed_values") - col("expected_loss")
    much_of_loss = hidden > (_LEAST_UNDERSTATEMENT - 1) * col("expected_loss")
    return (much_of_loss & (hidden > share_of_equity * col("ranking_equity"))).fill_null(False)
