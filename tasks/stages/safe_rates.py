"""The rate that each segment is lent at, beside the least safe one."""

import math

import numpy as np
import polars as pl

from ...risk._numerics.frames import floats
from ...risk.lending.pricing import least_root
from ...schemas.stages import SegmentSums
from ...schemas.views.insurance import (
    PricingSafety,
)
from ..context import Period
from .stage import Scope, stage

col = pl.col


@stage("least safe rates", Scope.PERIOD, reads=[SegmentSums], writes=[PricingSafety])
def find_safe_rates(period: Period) -> None:
    """Medvedev's model is of short loans, so each segment is taken as a one-year loan with p = 1 − PD·LGD."""
    rules, curve = period.settings.pricing, period.curve
    base_rate = math.expm1(curve.zero_rate(1)) if curve else math.nan
    base_rate = base_rate if rules.base_rate_pct is None else rules.base_rate_pct / 100
    segments = period.read(SegmentSums).filter(col("performing_balance") > 0)
    repaid, late = (
        floats(segments, 1 - col("performing_loss") / col("performing_balance")),
        rules.penalty_multiple * rules.mean_delay,
    )
    least = least_root(late, 1 + late, (1 + base_rate) / np.where(repaid > 0, repaid, np.nan) - 1)
    segments = segments.with_columns(
        rate_charged="rate", least_safe_rate=least, repayment_probability=repaid, base_rate=base_rate
    ).fill_nan(None)
    margin = col("rate_charged") - col("least_safe_rate")
    segments = segments.with_columns(margin=margin, below_safe_rate=margin < 0)
    period.write(PricingSafety, segments.select(list(PricingSafety.dtypes())))
