"""Each bank at market prices under a scenario, and its probability of failing by a run there.

The scenario's further losses are taken as known at once, before any income is earned. Deposits and cash stay
as they are. With no shock, the figures are those of `market_solvency`, whose assumptions they share.
"""

import polars as pl

from ..solvency.balance_sheet import tangible_equity
from ..solvency.run_rules import RunRules
from ..solvency.runs import deposit_franchise, run_probability, with_funding

col = pl.col


def _bonds() -> pl.Expr:
    """All assets other than loans, cash and intangibles, in rows of `with_funding`."""
    return (col("assets") - col("total_loans") - col("liquid_assets") - col("intangibles").fill_null(0)).clip(
        0
    )


def rate_exposure(banks: pl.DataFrame, bond_duration: float, rules: RunRules) -> pl.DataFrame:
    """`bank_id, rate_exposure`: what a bank loses for each unit that rates rise, to first order.

        exposure = fixed_balance_years + bonds · bond duration − the deposit franchise on those

    `banks` has their own figures, `assets`, `total_loans` and `fixed_balance_years`.
    """
    on_assets = col("fixed_balance_years") + _bonds() * bond_duration
    return with_funding(banks, rules).select(
        "bank_id", rate_exposure=on_assets - deposit_franchise(on_assets, rules)
    )


def market_positions(
    solvency: pl.DataFrame, ranking: pl.DataFrame, banks: pl.DataFrame, rules: RunRules
) -> pl.DataFrame:
    """What `with_market_effects` needs of each bank, from `market_solvency`, `bank_rankings` and its figures.

    Filings do not say how long bonds have to run, so all assets other than loans, cash and intangibles
    count as `bonds` of one assumed term.
    """
    today = solvency.select("bank_id", "assets", "loan_loss", "market_equity", "funding_gap")
    today = today.join(ranking.select("bank_id", "total_loans", "ranking_equity"), on="bank_id")
    funded = with_funding(today.join(banks, on="bank_id"), rules)
    return funded.select(
        col("bank_id", "assets", "stable_deposits", "funding_gap", "loan_loss", "market_equity"),
        rate_loss=tangible_equity() - col("market_equity"),
        bonds=_bonds(),
    )


def with_bond_changes(results: pl.DataFrame, positions: pl.DataFrame, fixed_share: float) -> pl.DataFrame:
    """`results`, by bank and scenario, with the amount `bond_value_change`; null for a bank not in `positions`."""
    bonds = positions.select("bank_id", "bonds")
    results = results.join(bonds, on="bank_id", how="left", maintain_order="left")
    return results.with_columns(bond_value_change=fixed_share * col("bonds") * col("bond_price_change")).drop(
        "bonds"
    )


def with_market_effects(results: pl.DataFrame, positions: pl.DataFrame, rules: RunRules) -> pl.DataFrame:
    """`results`, by bank and scenario, with `market_equity`, `equity_after_run` and `run_probability`.

        market equity      = today's + change in the value of loans and bonds − added loss
        equity after a run = market equity + the deposit franchise on all losses on rates, old and new

    Loans never count at more than their balance. The figures are null for a bank not in `positions`.
    """
    loan_change = pl.min_horizontal("value_change", "loan_loss")
    rate_change = loan_change + col("bonds") * col("bond_price_change")
    market_equity = col("market_equity") + rate_change - col("added_loss")
    after_run = market_equity + deposit_franchise(col("rate_loss") - rate_change, rules)
    equity_today = (col("market_equity") + col("rate_loss")) / col("assets")
    return results.join(positions, on="bank_id", how="left", maintain_order="left").select(
        *results.columns,
        market_equity=market_equity,
        equity_after_run=after_run,
        run_probability=run_probability(col("funding_gap"), after_run / col("assets"), rules, equity_today),
    )
