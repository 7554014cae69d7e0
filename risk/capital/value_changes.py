"""What a shift of the risk-free curve does to the value of each bank's performing loans."""

import numpy as np
import polars as pl

from .._numerics.frames import floats, sum_by
from ..hazard.curve import Curve
from ..hazard.implied import value_change
from .stress import Variant

_KEYS = ["bank_id", "scenario"]

col = pl.col


def _with_rate_and_term(loans: pl.DataFrame, segments: pl.DataFrame, curve: Curve) -> pl.DataFrame:
    par_rate = col("implied_hazard") * col("lgd") + float(curve.zero_rate(1))
    segment_term = col("segment").replace_strict(segments["segment"], segments["term_years"])
    return loans.with_columns(
        col("rate").fill_null(par_rate.clip(0, 20)), col("term_years").fill_null(segment_term)
    )


def with_value_changes(
    results: pl.DataFrame,
    loans: pl.DataFrame,
    variants: dict[str, Variant],
    *,
    segments: pl.DataFrame,
    curve: Curve,
    revolving_paydown: float,
) -> pl.DataFrame:
    """`results`, by bank and scenario, with `value_change`: an amount, negative for a loss.

    value change = Σ performing balance · (value on the shifted curve / value today − 1)

    It is 0 where the curve does not move. A loan that gives no rate or term is taken at par, on the
    `term_years` of its row in `segments`.
    """
    changes = [results.select(*_KEYS, value_change=pl.lit(0.0)).clear()]
    for name, variant in variants.items():
        for shift in np.unique(variant.curve_shift[variant.curve_shift != 0]):
            hit = segments["segment"].filter(variant.curve_shift == shift)
            moved = loans.filter(~col("defaulted"), col("segment").is_in(hit.implode()))
            if moved.is_empty():
                continue
            moved = _with_rate_and_term(moved, segments, curve)
            change = floats(moved, "balance") * value_change(moved, curve, shift, revolving_paydown)
            changes.append(moved.select("bank_id", scenario=pl.lit(name), value_change=change))
    totals = sum_by(pl.concat(changes), _KEYS, value_change=col("value_change"))
    results = results.join(totals, on=_KEYS, how="left", maintain_order="left")
    return results.with_columns(col("value_change").fill_null(0))
