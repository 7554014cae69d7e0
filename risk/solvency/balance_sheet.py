"""A bank's assets, equity and income, with what is assumed where they are not filed."""

import polars as pl

col = pl.col


def assumed_assets(loans_to_assets: float) -> pl.Expr:
    """Total assets as filed, else `total_loans` / `loans_to_assets`. Never null for a ranked bank."""
    from_loans = col("total_loans") / loans_to_assets
    return pl.when(col("total_assets") > 0).then("total_assets").otherwise(from_loans)


def tangible_equity() -> pl.Expr:
    """`ranking_equity` less intangibles, which count as none where they were not filed."""
    return col("ranking_equity") - col("intangibles").fill_null(0)


def normal_loss() -> pl.Expr:
    """A year's expected loss on the performing loans, were none of them late."""
    return (col("expected_loss") - col("defaulted_loss") - col("arrears_loss").fill_null(0)).clip(0)


def assumed_income(margin: float) -> pl.Expr:
    """`margin` of the `loan_interest`, and no more than the `normal_loss`. Null for a bank that files its income.

    A high price is charged to pay for high losses. It never adds to the bank's capital.
    """
    income = (margin * col("loan_interest")).clip(0, normal_loss())
    return pl.when(col("pre_provision_income").is_null()).then(income)


def bad_assets() -> pl.Expr:
    """Loans in default that no government guarantees, and foreclosed property."""
    return (col("defaulted_balance") - col("guaranteed_balance")).clip(0) + col("foreclosed").fill_null(0)
