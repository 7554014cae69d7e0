"""The model of the short rate that discounts the premiums, fitted to the history of rates."""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from ..hazard.curve import Curve
from .cir import Cir

HISTORY_MONTHS = 240
LEAST_MONTHS = 36

col = pl.col


@dataclass(frozen=True)
class RateDefaults:
    """κ and σ where the history gives no fit. Each field is the setting of its name in `[premiums]`."""

    default_reversion: float
    default_volatility: float


class RateModel(NamedTuple):
    """A process, and where its parameters came from."""

    process: Cir
    source: str  # "history" or "defaults"
    observations: int  # monthly changes

    def table(self) -> pl.DataFrame:
        """The row of `rate_models`."""
        row = asdict(self.process) | {"source": self.source, "observations": self.observations}
        return pl.DataFrame([row])


def monthly_changes(rates: pl.DataFrame) -> tuple[Floats, Floats]:
    """The continuous rate in one month and in the next, over the last twenty years of a history.

    `rates` has `date`, `tenor_years` and an effective yearly `rate`. A month's rate is ln(1 + rate)
    on its last date, and zero if that is negative. A month whose next is missing gives no pair.
    Of the tenors up to a year, the one with the most months is taken; with none, the shortest.
    """
    keys = ["tenor_years", "month"]
    dated = rates.sort("date").with_columns(month=col("date").dt.year() * 12 + col("date").dt.month())
    recent = dated.filter(col("month") >= col("month").max() - HISTORY_MONTHS)
    month_ends = recent.unique(keys, keep="last")
    next_months = month_ends.with_columns(col("month") - 1)
    pairs = month_ends.join(next_months, on=keys, suffix="_next").sort("month")
    pairs = pairs.filter(col("tenor_years") <= col("tenor_years").min().clip(1))
    pairs = pairs.filter(col("tenor_years") == col("tenor_years").mode().min())
    before = floats(pairs, col("rate").log1p().clip(0))
    after = floats(pairs, col("rate_next").log1p().clip(0))
    return before, after


def fit_cir(short_rate: float, before: Floats, after: Floats) -> Cir | None:
    """The process fitted by moments to continuous yearly rates, `after` a month later than `before`.

        θ  = the mean rate
        κ  = −12·ln p, where p is the autocorrelation at one month
        σ² = Σ (after − θ − p·(before − θ))² / Σ (1 − p)/κ · (before·p + θ·(1 − p)/2)

    The last divisor is the conditional variance over σ² (Cox, Ingersoll and Ross, 1985).
    None if the history is under `LEAST_MONTHS`, never moves, or has p outside 0 to 1.
    """
    if len(before) < LEAST_MONTHS or np.ptp(before) < 1e-9:
        return None
    history = np.append(before, after[-1])
    mean = float(history.mean())
    persistence = float((before - mean) @ (after - mean) / np.square(history - mean).sum())
    if not 0 < persistence < 1:
        return None
    reversion = -12 * math.log(persistence)
    unit_variances = (1 - persistence) / reversion * (before * persistence + mean * (1 - persistence) / 2)
    residuals = after - mean - persistence * (before - mean)
    volatility = math.sqrt(np.square(residuals).sum() / unit_variances.sum())
    return Cir(short_rate, mean, reversion, volatility)


def rate_model(curve: Curve, history: pl.DataFrame, defaults: RateDefaults) -> RateModel:
    """The process that starts at the curve's short rate: `fit_cir` on the history, else the defaults.

    Without a fit, the long-run rate is today's. CIR has no negative rates, so one below zero is
    taken as zero; `rate_models` shows what was used.
    """
    short_rate = max(float(curve.zero_rate(0)), 0.0)
    before, after = monthly_changes(history)
    if fitted := fit_cir(short_rate, before, after):
        return RateModel(fitted, "history", len(before))
    assumed = Cir(short_rate, short_rate, defaults.default_reversion, defaults.default_volatility)
    return RateModel(assumed, "defaults", len(before))
