"""The Cox-Ingersoll-Ross process, dr = κ·(θ − r)·dt + σ·√r·dW, for the short rate and for hazards."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats
from .._numerics.frames import floats

HISTORY_MONTHS, LEAST_MONTHS = 240, 36


def bond_terms(reversion: float, volatility: float, years: Floats) -> tuple[Floats, Floats]:
    """a and b of the bond price exp(−θ·a − r·b)."""
    gamma = math.hypot(reversion, math.sqrt(2) * volatility)
    excess, grown = (
        2 * volatility**2 / (gamma + reversion),
        -np.expm1(-gamma * years),
    )  # γ − κ, without cancellation
    b = 2 * grown / (2 * gamma - excess * grown)
    bent = np.log1p(-excess * grown / (2 * gamma)) / excess if excess else -grown / (2 * gamma)
    return 4 * reversion / (gamma + reversion) * (years / 2 + bent), b


@dataclass(frozen=True)
class Cir:
    """Rates are continuous and yearly. With no volatility and `long_run_rate` at `short_rate`, the curve is flat."""

    short_rate: float
    long_run_rate: float
    reversion: float
    volatility: float

    def __post_init__(self) -> None:
        for name in ("short_rate", "long_run_rate", "reversion", "volatility"):
            number(name, getattr(self, name), 1e-9 if name == "reversion" else 0)

    def bond_price(self, years: ArrayLike) -> Floats:
        a, b = bond_terms(self.reversion, self.volatility, numbers("years", years, 0))
        return np.exp(-self.long_run_rate * a - self.short_rate * b)

    def simulate(self, years: float, steps: int, paths: int, seed: int) -> Floats:
        """The rate by (path, time). Each step is drawn from its exact law, a Poisson mixture of gammas."""
        random, rates = np.random.default_rng(seed), np.full((paths, steps + 1), float(self.short_rate))
        kept = math.exp(-self.reversion * years / steps)
        scale = self.volatility**2 * (1 - kept) / (2 * self.reversion)
        for step in range(steps):
            carried, pulled = rates[:, step] * kept, self.long_run_rate * (1 - kept)
            noisy = scale > 1e-16
            rates[:, step + 1] = (
                random.gamma(pulled / scale + random.poisson(carried / scale), scale)
                if noisy
                else carried + pulled
            )
        return rates


def monthly_changes(rates: pl.DataFrame) -> tuple[Floats, Floats]:
    """The continuous rate in one month and in the next, over the last twenty years of a history.

    Of the tenors up to a year, the one with the most months is taken; with none, the shortest.
    """
    col = pl.col
    months = rates.sort("date").with_columns(month=col("date").dt.year() * 12 + col("date").dt.month())
    months = months.filter(col("month") >= col("month").max() - HISTORY_MONTHS).unique(
        ["tenor_years", "month"], keep="last"
    )
    pairs = months.join(months.with_columns(col("month") - 1), on=["tenor_years", "month"]).sort("month")
    pairs = pairs.filter(col("tenor_years") <= col("tenor_years").min().clip(1))
    pairs = pairs.filter(col("tenor_years") == col("tenor_years").mode().min())
    return floats(pairs, col("rate").log1p().clip(0)), floats(pairs, col("rate_right").log1p().clip(0))


def fit_cir(short_rate: float, before: Floats, after: Floats) -> Cir | None:
    """By moments: θ is the mean, κ comes from the autocorrelation, and σ from the squared surprises.

    None if the history is too short, or shows no persistence.
    """
    if len(before) < LEAST_MONTHS or np.ptp(before) < 1e-9:
        return None
    level = float(np.append(before, after[-1]).mean())
    kept = float((before - level) @ (after - level) / np.square(np.append(before, after[-1]) - level).sum())
    if not 0 < kept < 1:
        return None
    reversion = -12 * math.log(kept)
    variances = (1 - kept) / reversion * (before * kept + level * (1 - kept) / 2)
    surprises = after - level - kept * (before - level)
    return Cir(short_rate, level, reversion, math.sqrt(np.square(surprises).sum() / variances.sum()))
