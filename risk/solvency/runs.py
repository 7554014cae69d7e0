"""A run on deposits, the second way to fail.

A run needs both a reason and a means: no equity would be left after it, and more money can leave
than the bank has cash for. The idea is that of Jiang, Matvos, Piskorski and Seru (Monetary tightening
and U.S. bank fragility in 2023), with the deposit franchise of Drechsler, Savov, Schnabl and Wang
(Deposit franchise runs). The form below is ours. It was shaped knowing who failed in 2023, and has
met no second episode: its parameters are assumptions.

A figure that was not filed takes an assumption that does not understate the risk, and `assumed` names it.
"""

import polars as pl

from .._numerics.ratio import ratio
from .balance_sheet import assumed_assets, tangible_equity
from .run_rules import RunRules

_ALARMING_LOSS = 0.4  # of tangible equity
_MOSTLY = 0.5  # of the loans: with more than this undated, their repricing counts as assumed

col = pl.col


def with_funding(banks: pl.DataFrame, rules: RunRules) -> pl.DataFrame:
    """Who can leave and who stays. Where deposits are not filed, all that the bank owes counts as such."""
    borrowing = col("short_borrowing").fill_null(0)
    deposits = col("deposits").fill_null((col("assets") - col("equity") - borrowing).clip(0))
    not_insured = (deposits - col("insured_deposits")).clip(0)
    uninsured = pl.coalesce("uninsured_deposits", not_insured, deposits * rules.assumed_uninsured_share)
    basis = (
        pl.when(col("uninsured_deposits").is_not_null())
        .then(col("uninsured_basis").fill_null("filed"))
        .when(col("insured_deposits").is_not_null())
        .then(pl.lit("deposits_less_insured"))
        .otherwise(pl.lit("assumed"))
    )
    return banks.with_columns(
        uninsured_deposits=uninsured,
        uninsured_basis=basis,
        short_borrowing=borrowing,
        liquid_assets=col("cash").fill_null(0),
        stable_deposits=(deposits - uninsured - col("brokered_deposits").fill_null(0)).clip(0),
    )


def _filed_bond_loss() -> pl.Expr:
    """Cost less market value. A bank that holds no bonds at cost need not give their market value."""
    return (
        pl.when(col("bonds_at_cost") == 0).then(0.0).otherwise(col("bonds_at_cost") - col("bonds_at_market"))
    )


def _with_market_equity(banks: pl.DataFrame, unfiled_bond_loss: float) -> pl.DataFrame:
    """Equity that some regulators report without the losses on bonds carried at market has those taken off too."""
    gains = col("unrealised_gains").fill_null(0)
    gains_in_equity = col("equity") - col("ranking_equity")
    other_assets = (col("assets") - col("total_loans") - col("liquid_assets")).clip(0)
    bonds = col("bonds_at_cost").fill_null(other_assets)
    at_cost_loss = _filed_bond_loss().fill_null(bonds * unfiled_bond_loss)
    banks = banks.with_columns(
        bond_loss=at_cost_loss - (gains - gains_in_equity),
        loan_loss=col("loan_loss").fill_null(0),
        rate_loss=at_cost_loss - gains + col("loan_loss").fill_null(0),
    )
    return banks.with_columns(market_equity=tangible_equity() - col("rate_loss"))


def deposit_franchise(rate_loss: pl.Expr, rules: RunRules) -> pl.Expr:
    """The part of all losses on rates that stable deposits make up for, in rows of `with_funding`."""
    funded_share = (col("stable_deposits") / col("assets")).clip(0, 1)
    return rate_loss.clip(0) * rules.franchise_share * funded_share


def run_probability(
    funding_gap: pl.Expr, equity_after_run: pl.Expr, rules: RunRules, equity: pl.Expr
) -> pl.Expr:
    """The probability of failing by a run within a year. The figures are shares of assets.

        P = run_rate · gap² · cause² / (1 + exp((equity after a run − confidence_capital) / confidence_spread))

    The gap counts from 0 to 1. It is squared since a wider one both starts a run more often and is
    less often survived. Depositors need a loss to run from: the cause is what a run would take of the tangible
    `equity`, over 40% of that equity, and at most 1.
    """
    confidence = ((equity_after_run - rules.confidence_capital) / rules.confidence_spread).clip(-700, 700)
    cause = ratio(equity - equity_after_run, equity * _ALARMING_LOSS).clip(0, 1).fill_null(1)
    return rules.run_rate * funding_gap.clip(0, 1) ** 2 * cause**2 / (1 + confidence.exp())


def _assumptions(curve_is_assumed: bool) -> pl.Expr:
    assumed = {
        "total_assets": ~(col("total_assets") > 0).fill_null(False),
        "uninsured_deposits": col("uninsured_basis") == "assumed",
        "cash": col("cash").is_null(),
        "bonds": _filed_bond_loss().is_null(),
        "repricing": ratio(col("undated_balance"), col("total_loans")) > _MOSTLY,
        "past_rates": pl.lit(curve_is_assumed),
    }
    names = pl.concat_str(
        (pl.when(lacks).then(pl.lit(name)) for name, lacks in assumed.items()),
        separator=", ",
        ignore_nulls=True,
    )
    return pl.when(names != "").then(names)


def market_solvency(
    banks: pl.DataFrame,
    unfiled_bond_loss: float,
    curve_is_assumed: bool,
    loans_to_assets: float,
    rules: RunRules,
) -> pl.DataFrame:
    """The rows of `market_solvency`, from the ranking joined to the banks' figures and `loan_losses`.

        market equity      = tangible equity as reported − loss on bonds − loss on loans
        deposit franchise  = all losses on rates · franchise_share · stable deposits / assets
        equity after a run = market equity + deposit franchise
        funding gap        = (uninsured deposits + short borrowing − cash) / assets

    Stable deposits are those neither uninsured nor brokered. They stay, and they stay cheap, so
    they make up for the loss on the assets that they fund. The franchise never exceeds that loss: no
    rise in rates can make a bank safer. Where a bank does not say what its bonds are worth, they have
    lost the share `unfiled_bond_loss`, and all its assets other than loans and cash count as bonds.
    """
    banks = banks.with_columns(assets=assumed_assets(loans_to_assets))
    banks = _with_market_equity(with_funding(banks, rules), unfiled_bond_loss)
    franchise = deposit_franchise(col("rate_loss"), rules)
    after_run = col("market_equity") + franchise
    gap = (col("uninsured_deposits") + col("short_borrowing") - col("liquid_assets")) / col("assets")
    return banks.select(
        col("bank_id", "assets", "bond_loss", "loan_loss", "market_equity"),
        col("uninsured_deposits", "uninsured_basis", "short_borrowing", "liquid_assets"),
        deposit_franchise=franchise,
        equity_after_run=after_run,
        funding_gap=gap,
        run_probability=run_probability(
            gap, after_run / col("assets"), rules, tangible_equity() / col("assets")
        ),
        assumed=_assumptions(curve_is_assumed),
    )
