"""What a bank's performing loans have lost in value since their rates were set.

The equation of Duffie and Singleton is solved twice. On the curve that a loan was priced on, it gives
the spread at which the loan was worth its balance. With that spread held, today's curve gives

    value = Σ CF(t) · exp(−[z(t) + spread] · t)

Single loans are valued on their contractual payments. Pools are valued by their time to repricing,
and are repaid meanwhile at `runoff_rate`. No gain counts: when rates fall, borrowers repay early.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats, sum_by
from .._numerics.ratio import ratio
from ..hazard.curve import Curve
from ..hazard.curve_history import CurveHistory, months_before, usual_pricing_months
from ..hazard.implied import loan_prices, loan_spreads
from ..hazard.loans import HazardRules
from .run_rules import RunRules

# The bank figures that say when loans reprice, and the middle of each span in years.
REPRICING_YEARS = {
    "loans_repricing_3m": 0.125,
    "loans_repricing_1y": 0.625,
    "loans_repricing_3y": 2.0,
    "loans_repricing_5y": 4.0,
    "loans_repricing_15y": 10.0,
    "loans_repricing_later": 20.0,
}
_TERMS = ["rate", "term_years", "payments_per_year", "amortization"]
# The columns of a loan that its value rests on.
VALUED_ON = [
    *_TERMS,
    *("bank_id", "segment", "balance", "defaulted", "is_pool", "market_value", "fixed_rate", "priced_on"),
]

col = pl.col


def _loss_on(loans: pl.DataFrame, history: CurveHistory, paydown: float, assumed_rise: float) -> Floats:
    priced_on = history.pricing_curves(loans.select("newest", "oldest"), assumed_rise)
    terms = loans.select(_TERMS)
    if terms["rate"].has_nulls():
        curve_rate = np.expm1(priced_on.zero_rate(floats(terms, "term_years"))).clip(0)
        terms = terms.with_columns(col("rate").fill_null(pl.Series(curve_rate)))
    spread = loan_spreads(terms, priced_on, paydown)
    return (1 - loan_prices(terms, history.today, spread, paydown)).clip(0)


def _loss_shares(loans: pl.DataFrame, history: CurveHistory, paydown: float, assumed_rise: float) -> Floats:
    """1 − value / balance, and no less than 0. A loan with no rate is taken to pay that of its curve.

    Where past rates are unknown, its assumed rise is taken from zero. A rise costs most there, and a higher
    rate today would otherwise lower the loss.
    """
    lost = _loss_on(loans, history, paydown, assumed_rise)
    no_rate = loans["rate"].is_null()
    if not history.months and no_rate.any():
        risen = np.full_like(history.zero_rates, assumed_rise)
        from_zero = replace(history, today=Curve.flat(math.expm1(assumed_rise)), zero_rates=risen)
        lost[no_rate.to_numpy()] = _loss_on(loans.filter(no_rate), from_zero, paydown, assumed_rise)
    return lost


def _with_windows(loans: pl.DataFrame, history: CurveHistory, rules: HazardRules) -> pl.DataFrame:
    priced = months_before(col("priced_on"), history.as_of)
    usual = usual_pricing_months(col("term_years"), rules.pricing_years)
    return loans.with_columns(newest=priced.fill_null(0), oldest=priced.fill_null(usual))


def as_pools(pools: pl.DataFrame) -> pl.DataFrame:
    """Rows with a `balance`, `rate` and `term_years` to repricing, as loans that are repaid at a steady rate."""
    return pools.with_columns(
        payments_per_year=12.0, amortization=pl.lit("revolving"), priced_on=pl.lit(None, pl.Date)
    )


def _by_repricing(loans: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    """Each bank's loans at their mean rate, split in the proportions of its figures for repricing."""
    rated = col("balance") * col("rate").is_not_null()
    books = sum_by(
        loans, ["bank_id"], balance=col("balance"), interest=col("balance") * col("rate"), rated=rated
    )
    books = books.join(banks, on="bank_id", maintain_order="left")
    filed = pl.sum_horizontal(*REPRICING_YEARS)
    return pl.concat(
        books.select(
            "bank_id",
            balance=col("balance") * col(figure).fill_null(0) / filed,
            rate=ratio(col("interest"), col("rated")),
            term_years=pl.lit(years),
        )
        for figure, years in REPRICING_YEARS.items()
    )


def monthly_runoff(rules: RunRules) -> float:
    """The share of a pool that is repaid in a month."""
    return float(1 - (1 - rules.runoff_rate) ** (1 / 12))


class RateKinds(NamedTuple):
    """Performing loans, by what is known of how long their rates stay fixed."""

    known: pl.DataFrame  # they float, or have a market value
    by_repricing: pl.DataFrame  # as pools, after their bank's figures for repricing
    by_segment: pl.DataFrame  # the part of pools that does not float, for their segment's `repricing_years`
    single: pl.DataFrame  # fixed until they mature

    def with_paydowns(self, revolving_paydown: float, rules: RunRules) -> list[tuple[pl.DataFrame, float]]:
        """Each kind whose rate is fixed, with the share of a revolving balance that is repaid in a month."""
        runoff = monthly_runoff(rules)
        return [(self.by_repricing, runoff), (self.by_segment, runoff), (self.single, revolving_paydown)]


def by_kind_of_rate(loans: pl.DataFrame, banks: pl.DataFrame, segments: pl.DataFrame) -> RateKinds:
    """The performing loans, sorted as `loan_losses` describes."""

    def of_segment(name: str) -> pl.Expr:
        return col("segment").replace_strict(segments["segment"], segments[name], return_dtype=pl.Float64)

    with_repricing = banks.filter(pl.sum_horizontal(*REPRICING_YEARS) > 0).select("bank_id", *REPRICING_YEARS)
    performing = loans.select(VALUED_ON).filter(~col("defaulted"))
    undated = col("priced_on").is_null()
    way = (
        pl.when(col("market_value").is_not_null() | col("fixed_rate").eq_missing(False))
        .then(pl.lit("known"))
        .when(
            undated & col("fixed_rate").is_null() & col("bank_id").is_in(with_repricing["bank_id"].implode())
        )
        .then(pl.lit("by_repricing"))
        .when(undated & col("is_pool") & col("fixed_rate").is_null())
        .then(pl.lit("by_segment"))
        .otherwise(pl.lit("single"))
    )
    performing = performing.with_columns(col("term_years").fill_null(of_segment("term_years")), way=way)

    fixed_part = performing.filter(way="by_segment").with_columns(
        term_years=pl.min_horizontal("term_years", of_segment("repricing_years")),
        balance=col("balance") * (1 - of_segment("floating_share")),
    )
    return RateKinds(
        known=performing.filter(way="known"),
        by_repricing=as_pools(_by_repricing(performing.filter(way="by_repricing"), with_repricing)),
        by_segment=as_pools(fixed_part),
        single=performing.filter(way="single"),
    )


def _fixed_years(paydown: float) -> pl.Expr:
    """The mean years for which a loan's balance keeps its rate, which is about its loss for each unit that rates rise.

    T for a bullet of term T, T / 2 for instalments, and (1 − exp(−k·T)) / k where a share k is repaid each year.
    """
    term = col("term_years")
    yearly = -12 * math.log1p(-min(paydown, 0.99))
    revolving = (1 - (-yearly * term).exp()) / yearly if yearly else term
    kind = col("amortization")
    return pl.when(kind == "bullet").then(term).when(kind == "revolving").then(revolving).otherwise(term / 2)


def fixed_balance_years(
    loans: pl.DataFrame,
    banks: pl.DataFrame,
    segments: pl.DataFrame,
    revolving_paydown: float,
    rules: RunRules,
) -> pl.DataFrame:
    """That column of `loan_losses` alone, which needs no loan to be priced. A bank whose loans all float has no row."""
    kinds = by_kind_of_rate(loans, banks, segments)
    fixed = pl.concat(
        rows.select("bank_id", years=col("balance") * _fixed_years(paydown))
        for rows, paydown in kinds.with_paydowns(revolving_paydown, rules)
    )
    return sum_by(fixed, ["bank_id"], fixed_balance_years=col("years"))


def loan_losses(
    loans: pl.DataFrame,
    banks: pl.DataFrame,
    segments: pl.DataFrame,
    history: CurveHistory,
    hazard_rules: HazardRules,
    rules: RunRules,
) -> pl.DataFrame:
    """For each bank: `loan_loss`, an amount, `undated_balance`, and `fixed_balance_years`.

    The second is the balance whose repricing was assumed, and the third is Σ balance · the years it stays fixed.
    A loan with a `market_value` is worth that, and one that floats is worth its balance. Loans that
    do not say when they were priced follow their bank's figures for repricing. Without those, a
    single loan is taken as fixed until it matures, and a pool as fixed for its segment's
    `repricing_years`, but for its `floating_share`. `segments` has those two, `segment` and `term_years`.
    """

    def valued(rows: pl.DataFrame, paydown: float, undated: pl.Expr) -> pl.DataFrame:
        rows = _with_windows(rows, history, hazard_rules)
        lost = pl.Series(_loss_shares(rows, history, paydown, rules.assumed_rise_pct / 100))
        return rows.select(
            "bank_id",
            loan_loss=col("balance") * lost,
            undated_balance=col("balance") * undated,
            fixed_balance_years=col("balance") * _fixed_years(paydown),
        )

    kinds = by_kind_of_rate(loans, banks, segments)
    below_balance = (col("balance") - col("market_value")).clip(0).fill_null(0)
    parts = [
        kinds.known.select("bank_id", loan_loss=below_balance, undated_balance=0.0, fixed_balance_years=0.0),
        valued(kinds.by_repricing, monthly_runoff(rules), pl.lit(False)),
        valued(kinds.by_segment, monthly_runoff(rules), pl.lit(True)),
        valued(kinds.single, hazard_rules.revolving_paydown, col("priced_on").is_null()),
    ]
    return sum_by(
        pl.concat(parts),
        ["bank_id"],
        loan_loss=col("loan_loss"),
        undated_balance=col("undated_balance"),
        fixed_balance_years=col("fixed_balance_years"),
    )


def unfiled_bond_loss_share(history: CurveHistory, hazard_rules: HazardRules, rules: RunRules) -> float:
    """The share of their value lost by assets that are taken for bonds with `assumed_bond_years` to run."""
    bond = pl.DataFrame({"term_years": [rules.assumed_bond_years]}).with_columns(
        rate=pl.lit(None, pl.Float64)
    )
    bond = _with_windows(as_pools(bond), history, hazard_rules)
    return float(_loss_shares(bond, history, 0.0, rules.assumed_rise_pct / 100)[0])
