"""What a shift of the risk-free curve does to the value of each bank's performing loans, and of bonds.

A loan loses value only for as long as its rate is fixed, which `solvency.market_value` works out. It is
discounted at its own rate, or at the curve's where that is higher, so its spread and its hazard stay as they are.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats, sum_by
from ..hazard.curve import Curve
from ..hazard.implied import loan_prices
from ..solvency.market_value import as_pools, by_kind_of_rate
from ..solvency.run_rules import RunRules
from .stress import Variant

_KEYS = ["bank_id", "scenario"]

col = pl.col


@dataclass(frozen=True, eq=False)
class Valuation:
    """What loans are valued on. `segments` has each one's settings, in the variants' order."""

    curve: Curve
    segments: pl.DataFrame
    revolving_paydown: float
    rules: RunRules


def _price_changes(loans: pl.DataFrame, curve: Curve, shift: float, paydown: float) -> Floats:
    """Each loan's change in value for a balance of 1. One with no rate is taken to pay the curve's."""
    curve_rate = curve.zero_rate(floats(loans, "term_years"))
    per_year = floats(loans, "payments_per_year")
    par_rate = (per_year * np.expm1(curve_rate / per_year)).clip(0, 20)
    loans = loans.with_columns(col("rate").fill_null(pl.Series(par_rate)))
    own_rate = per_year * np.log1p(floats(loans, "rate") / per_year)
    discount_rate = np.maximum(own_rate, curve_rate)
    no_curve = Curve.flat(0)
    today = np.ones(len(loans))  # at its own rate a loan is worth its balance
    below = own_rate < curve_rate
    today[below] = loan_prices(loans.filter(below), no_curve, discount_rate[below], paydown)
    return loan_prices(loans, no_curve, discount_rate + shift, paydown) - today


def bond_price_change(curve: Curve, shift: float, rules: RunRules) -> float:
    """The relative change in the value of a bond at par that has `assumed_bond_years` to run."""
    bond = pl.DataFrame({"term_years": [rules.assumed_bond_years]}).with_columns(
        rate=pl.lit(None, pl.Float64)
    )
    return float(_price_changes(as_pools(bond), curve, shift, 0.0)[0])


def _changes_by_bank(
    loans: pl.DataFrame, banks: pl.DataFrame, shift: float, basis: Valuation
) -> pl.DataFrame:
    # A loan that gives its market value still moves with the curve, unless it floats.
    unpriced = loans.with_columns(market_value=pl.lit(None, pl.Float64))
    kinds = by_kind_of_rate(unpriced, banks, basis.segments)
    changes = pl.concat(
        rows.select(
            "bank_id", change=col("balance") * pl.Series(_price_changes(rows, basis.curve, shift, paydown))
        )
        for rows, paydown in kinds.with_paydowns(basis.revolving_paydown, basis.rules)
    )
    return sum_by(changes, ["bank_id"], value_change=col("change"))


def with_value_changes(
    results: pl.DataFrame,
    loans: pl.DataFrame,
    banks: pl.DataFrame,
    variants: dict[str, Variant],
    basis: Valuation,
) -> pl.DataFrame:
    """`results`, by bank and scenario, with `value_change` and `bond_price_change`, both negative for a loss.

    value change = Σ performing loans' value on the shifted curve − their value today

    That is an amount, and the change in the price of bonds a fraction. Both are 0 where the curve does not
    move, and bonds do not move with a shift that is confined to some segments. `banks` has the banks' figures.
    """
    changes = [results.select(*_KEYS, value_change=pl.lit(0.0)).clear()]
    bonds = dict.fromkeys(variants, 0.0)
    for name, variant in variants.items():
        if variant.bond_shift:
            bonds[name] = bond_price_change(basis.curve, variant.bond_shift, basis.rules)
        for shift in np.unique(variant.curve_shift[variant.curve_shift != 0]):
            hit = basis.segments["segment"].filter(variant.curve_shift == shift)
            moved = loans.filter(col("segment").is_in(hit.implode()))
            by_bank = _changes_by_bank(moved, banks, shift, basis)
            changes.append(by_bank.select("bank_id", pl.lit(name).alias("scenario"), "value_change"))
    totals = sum_by(pl.concat(changes), _KEYS, value_change=col("value_change"))
    results = results.join(totals, on=_KEYS, how="left", maintain_order="left")
    return results.with_columns(
        col("value_change").fill_null(0), bond_price_change=col("scenario").replace_strict(bonds)
    )
