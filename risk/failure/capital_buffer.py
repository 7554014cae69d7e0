"""The capital buffer: what a bank can lose on its loans in a year before it can be closed."""

import polars as pl

from ..hazard.loans import HALFWAY_PD
from ..solvency.balance_sheet import assumed_assets, bad_assets, normal_loss, tangible_equity
from .rules import FailureRules

col = pl.col


def assets_at_risk(rules: FailureRules) -> pl.Expr:
    """Loans in full, and the other assets at `other_assets_weight`. Never null for a ranked bank."""
    assets = assumed_assets(rules.loans_to_assets)
    return assets - (assets - col("total_loans")).clip(0) * (1 - rules.other_assets_weight)


def late_balance(rules: FailureRules) -> pl.Expr:
    """The balance of a loan that counts as early arrears, of which `arrears_default_rate` defaults.

    It grows with `arrears_pd`: to the whole balance halfway to default, and from there to the amount at
    which the loan costs what it will in default. So no day past due makes a step.
    """
    halfway = (col("arrears_pd") / HALFWAY_PD).clip(0, 1)
    beyond = ((col("arrears_pd") - HALFWAY_PD) / (1 - HALFWAY_PD)).clip(0)
    in_default = rules.workout_share / rules.arrears_default_rate if rules.arrears_default_rate else 1
    return col("balance") * (halfway + beyond * max(in_default - 1, 0))


def capital_buffers(banks: pl.DataFrame, arrears_at_risk: pl.Series, rules: FailureRules) -> pl.DataFrame:
    """Each bank's capital buffer and its five terms, as amounts, in the order of `banks`.

        buffer = tangible equity + spare reserves + counted income − embedded losses − closure point

    The columns are named as in `premiums`: the buffer is `cushion`, and embedded losses `losses_in_hand`.
    `banks` are rows of `bank_rankings`, and `arrears_at_risk` is each one's late balance times LGD.
    Income counts in full as far as it pays for `normal_loss`. So does a deficit beyond the bank's bad assets:
    a smaller one is mostly their cost, which the embedded losses already hold. A sound
    bank can hold its bonds until their unrealised loss is gone. One with bad assets loses funding and
    must sell, so that loss is embedded too, up to `forced_sales` times the bad assets. Reserves,
    intangibles and foreclosed property that were not filed count as none, and income as `assumed_income`.
    """
    income = pl.coalesce("pre_provision_income", "assumed_income", 0.0)
    income_against_losses = income.clip(0, normal_loss())
    in_full = income_against_losses + (income + bad_assets()).clip(upper_bound=0)
    on_defaults = col("defaulted_loss") * rules.workout_share
    on_property = col("foreclosed").fill_null(0) * rules.foreclosed_loss
    on_arrears = arrears_at_risk * rules.arrears_default_rate
    on_bonds = (-col("unrealised_gains").fill_null(0)).clip(0, bad_assets() * rules.forced_sales)
    terms = banks.select(
        tangible_equity=tangible_equity(),
        spare_reserves=col("reserves").fill_null(0) * (1 - rules.reserves_kept),
        counted_income=in_full + (income - in_full) * rules.earnings_share,
        losses_in_hand=on_defaults + on_property + on_arrears + on_bonds,
        closure_point=assets_at_risk(rules) * rules.closure_capital,
    )
    held = col("tangible_equity") + col("spare_reserves") + col("counted_income")
    return terms.with_columns(cushion=held - col("losses_in_hand") - col("closure_point"))
