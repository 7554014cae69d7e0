"""The capital that is left after losses: the one definition, for stress, reverse stress and the warnings.

    resources    = ranking equity + reserves + income before provisions · horizon
    capital left = resources − expected loss + change in the value of loans and bonds

Equity is already net of reserves, and the expected loss holds the whole loss on loans in default. So a loss
leaves the same capital whether it is reserved, written off or not yet booked. Income stays as it was filed
unless the scenario cuts it, and no tax or dividend is paid from it.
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
    """What a row of `stress_results` takes from the resources: its expected loss less the changes in value."""
    return col("expected_loss") - col("value_change") - col("bond_value_change").fill_null(0)


def lost_income(horizon_years: pl.Expr) -> pl.Expr:
    """What a scenario's `income_multiplier` takes from the resources. It never makes a deficit smaller."""
    income = col("pre_provision_income").fill_null(0).clip(0) * horizon_years
    return income * (1 - col("income_multiplier"))
