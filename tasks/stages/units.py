"""Telling when a bank's loans and its own figures are in different units, such as thousands."""

import polars as pl

from ...risk.monitoring.warnings import EQUITY_TO_LOANS
from ...schemas.settings.model import RankingSettings

_LOANS_TO_ASSETS, _EQUITY_TO_ASSETS = 20, 2

col = pl.col


def mixed_units(rules: RankingSettings) -> pl.Expr:
    """Why the bank's figures cannot all be right; null if they can."""
    loans, equity, assets = col("total_loans"), col("equity"), col("total_assets")
    mixed = "so they seem to be in other units, such as thousands"
    return (
        pl.when(assets.is_null() & (equity > 0) & (loans > rules.max_loans_to_equity * equity))
        .then(
            pl.lit(
                f"its loans are over {rules.max_loans_to_equity:g} times its equity, {mixed}. "
                "If both are right, give total_assets or raise ranking.max_loans_to_equity"
            )
        )
        .when(loans > _LOANS_TO_ASSETS * assets)
        .then(pl.lit(f"its loans are over {_LOANS_TO_ASSETS} times its total assets, {mixed}"))
        .when(equity > _EQUITY_TO_ASSETS * assets)
        .then(pl.lit(f"its equity is over {_EQUITY_TO_ASSETS} times its total assets, {mixed}"))
    )


def doubtful_units() -> pl.Expr:
    """Equity far above the loans. It may be right: a tape can hold a small part of a bank's book."""
    # Call reports give both in one form, and a trust bank may really have next to no loans.
    apart = col("certificate").is_null() & col("core_equity").is_null()
    return apart & (col("equity") > EQUITY_TO_LOANS * col("total_loans"))
