"""The rate that each segment is lent at, beside Medvedev's least safe one.

His model is of short loans with nothing recovered, so each segment is taken as a one-year loan that
is repaid with the probability p = 1 − PD·LGD. No loss is tolerated.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.frames import floats
from ..hazard.curve import Curve
from .pricing import least_root

col = pl.col


@dataclass(frozen=True)
class PricingRules:
    """Each field is the setting of its name in `[pricing]`."""

    base_rate_pct: float | None
    penalty_multiple: float
    mean_delay: float


def _base_rate(curve: Curve | None, rules: PricingRules) -> float:
    """The cost of funds: the setting, else the curve's effective one-year rate, else NaN."""
    if rules.base_rate_pct is not None:
        return rules.base_rate_pct / 100
    return math.expm1(curve.zero_rate(1)) if curve else math.nan


def pricing_safety(segments: pl.DataFrame, curve: Curve | None, rules: PricingRules) -> pl.DataFrame:
    """The rows of `pricing_safety`, from those of `segment_sums` that have a performing balance.

    The least safe rate j solves Medvedev's U·j² + V·j = W with a term of one year:

        U = d·h₀        V = 1 + d·h₀        W = (1 + base rate) / p − 1

    Rates are fractions a year. j is null with no base rate, or if p is zero. The margin and the
    flag are null if j or the rate charged is.
    """
    segments = segments.filter(col("performing_balance") > 0)
    base_rate = _base_rate(curve, rules)
    repayment_probability = floats(segments, 1 - col("performing_loss") / col("performing_balance"))
    penalty = rules.penalty_multiple * rules.mean_delay
    w = (1 + base_rate) / np.where(repayment_probability > 0, repayment_probability, np.nan) - 1
    rates = segments.select("bank_id", "segment", "performing_balance", rate_charged="rate").with_columns(
        least_safe_rate=least_root(penalty, 1 + penalty, w),
        repayment_probability=repayment_probability,
        base_rate=base_rate,
    )
    margin = col("rate_charged") - col("least_safe_rate")
    return rates.fill_nan(None).with_columns(margin=margin, below_safe_rate=margin < 0)
