"""The capital that is left after losses: the one definition, for stress, reverse stress and the warnings.

    resources    = ranking equity + reserves + income before provisions · horizon
    capital left = resources − expected loss + change in the value of the loans

Equity is already net of reserves, and the expected loss holds the whole loss on loans in default. So a loss
leaves the same capital whether it is reserved, written off or not yet booked. Income stays as it was filed, and
no tax or dividend is paid from it.
"""

import polars as pl

col = pl.col


def resources(horizon_years: pl.Expr | float) -> pl.Expr:
    """What a row of `bank_rankings` can lose over the horizon, as an amount. Null for an unranked bank.

    Reserves and income that were not filed count as none. A deficit counts in full.
    """
    income = col("pre_provision_income").fill_null(0) * horizon_years
    return col("ranking_equity") + col("reserves").fill_null(0) + income


def scenario_loss() -> pl.Expr:
    """What a row of `stress_results` takes from the resources: its expected loss less its change in value."""
    return col("expected_loss") - col("value_change")
