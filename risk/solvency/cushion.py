"""What a bank can lose on its loans in a year before it can be closed."""

from dataclasses import dataclass

import polars as pl

from ..hazard.loans import HALFWAY_PD

CUSHION_TERMS = (
    "tangible_equity",
    "spare_reserves",
    "counted_income",
    "losses_in_hand",
    "closure_point",
    "cushion",
)

col = pl.col


@dataclass(frozen=True)
class FailureRules:
    """The settings of `[failure]`."""

    closure_capital: float
    closure_rate: float
    earnings_share: float
    earnings_volatility: float
    workout_share: float
    arrears_default_rate: float
    foreclosed_loss: float
    reserves_kept: float
    forced_sales: float
    sudden_failure_rate: float
    correlation_scale: float
    own_share: float
    loans_to_assets: float
    other_assets_weight: float


def assumed_assets(loans_to_assets: float) -> pl.Expr:
    """Total assets as filed, else `total_loans` / `loans_to_assets`. Never null for a ranked bank."""
    from_loans = col("total_loans") / loans_to_assets
    return pl.when(col("total_assets") > 0).then("total_assets").otherwise(from_loans)


def assets_at_risk(rules: FailureRules) -> pl.Expr:
    """Loans in full, and the other assets at `other_assets_weight`. Never null for a ranked bank."""
    assets = assumed_assets(rules.loans_to_assets)
    return assets - (assets - col("total_loans")).clip(0) * (1 - rules.other_assets_weight)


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


def late_balance(rules: FailureRules) -> pl.Expr:
    """The balance of a loan that counts as early arrears, of which `arrears_default_rate` is in hand.

    It grows with `arrears_pd`: to the whole balance halfway to default, and from there to the amount at
    which the loan costs what it will in default. So no day past due makes a step.
    """
    halfway = (col("arrears_pd") / HALFWAY_PD).clip(0, 1)
    beyond = ((col("arrears_pd") - HALFWAY_PD) / (1 - HALFWAY_PD)).clip(0)
    in_default = rules.workout_share / rules.arrears_default_rate if rules.arrears_default_rate else 1
    return col("balance") * (halfway + beyond * max(in_default - 1, 0))


def cushions(banks: pl.DataFrame, arrears_at_risk: pl.Series, rules: FailureRules) -> pl.DataFrame:
    """Each bank's `cushion` and its five terms, as amounts, in the order of `banks`.

        cushion = tangible equity + spare reserves + counted income − losses in hand − closure point

    `banks` are rows of `bank_rankings`, and `arrears_at_risk` is each one's late balance times LGD.
    Income counts in full as far as it pays for `normal_loss`. A sound
    bank can hold its bonds until their unrealised loss is gone. One with bad assets loses funding and
    must sell, so that loss is in hand too, up to `forced_sales` times the bad assets. Reserves,
    intangibles and foreclosed property that were not filed count as none, and income as `assumed_income`.
    """
    income = pl.coalesce("pre_provision_income", "assumed_income", 0.0)
    income_against_losses = income.clip(0, normal_loss())
    on_defaults = col("defaulted_loss") * rules.workout_share
    on_property = col("foreclosed").fill_null(0) * rules.foreclosed_loss
    on_arrears = arrears_at_risk * rules.arrears_default_rate
    bad_assets = col("defaulted_balance") - col("guaranteed_balance") + col("foreclosed").fill_null(0)
    on_bonds = (-col("unrealised_gains").fill_null(0)).clip(0, bad_assets.clip(0) * rules.forced_sales)
    terms = banks.select(
        tangible_equity=tangible_equity(),
        spare_reserves=col("reserves").fill_null(0) * (1 - rules.reserves_kept),
        counted_income=income_against_losses + (income - income_against_losses) * rules.earnings_share,
        losses_in_hand=on_defaults + on_property + on_arrears + on_bonds,
        closure_point=assets_at_risk(rules) * rules.closure_capital,
    )
    held = col("tangible_equity") + col("spare_reserves") + col("counted_income")
    return terms.with_columns(cushion=held - col("losses_in_hand") - col("closure_point"))
