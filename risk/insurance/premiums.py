"""Chong Luna's premium for insuring a loan against default for a year. Default is independent of the rate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import numbers
from .._numerics.compiled import Floats
from .._numerics.quadrature import unit_quadrature
from ..hazard.probability import survival_probability
from .cir import Cir, bond_terms

_WEEKS = 52
_TIMES, _TIME_WEIGHTS = unit_quadrature(32)


class Reverting(NamedTuple):
    """Hazards that follow a CIR process of their own, apart from the rate."""

    long_run_hazard: Floats
    reversion: float
    volatility: float


class _DefaultTime(NamedTuple):
    """The distribution of the time of default, by (hazard, time)."""

    survival: Floats
    density: Floats


def _default_time(hazard: Floats, reverting: Reverting | None, times: Floats) -> _DefaultTime:
    """Under a reverting hazard, survival has the form of a CIR bond price. The density is minus its slope."""
    today = hazard[..., None]
    if reverting is None:
        survival = survival_probability(today, times)
        return _DefaultTime(survival, today * survival)
    long_run = np.asarray(reverting.long_run_hazard)[..., None]
    a, b = bond_terms(reverting.reversion, reverting.volatility, times)
    survival = np.exp(-long_run * a - today * b)
    slope_of_b = 1 - reverting.reversion * b - (reverting.volatility * b) ** 2 / 2
    forward_hazard = long_run * reverting.reversion * b + today * slope_of_b
    return _DefaultTime(survival, survival * forward_hazard)


def loan_premium(hazard: ArrayLike, rates: Cir, reverting: Reverting | None = None) -> Floats:
    """The price of 1 paid at default within a year, as a fraction of the balance (Chong Luna).

    premium = h·∫₀¹ v(t)·exp(−h·t) dt, and at most 1, where v is the bond price of `rates` and h is a
    continuous yearly hazard. With `reverting`, that process's density of default replaces h·exp(−h·t).
    A missing or negative hazard raises ValueError.
    """
    density = _default_time(numbers("hazard", hazard, 0), reverting, _TIMES).density
    weighted_discounts = _TIME_WEIGHTS * rates.bond_price(_TIMES)
    integral = (density * weighted_discounts).sum(axis=-1)
    return np.asarray(np.minimum(integral, 1))


def _mid_week_discounts(rates: Cir, paths: int, seed: int) -> Floats:
    """exp(−∫r dt) to the middle of each week, by (path, week), by the trapezoid rule."""
    short_rate = rates.simulate(1, _WEEKS, paths, seed)
    accrued = (short_rate[:, 1:] + short_rate[:, :-1]) / (2 * _WEEKS)
    return np.asarray(np.exp(-(accrued.cumsum(axis=1) - accrued / 2)))


def simulated_loan_premium(
    hazard: Floats, rates: Cir, reverting: Reverting | None, paths: int, seed: int
) -> tuple[Floats, Floats]:
    """`loan_premium` as a mean over weekly paths of the rate, and its standard error (Chong Luna).

    With q the probability of default in each week, and C the covariance of the weeks' discounts:

        premium = Σ q · mean discount        standard error = √(qᵀ·C·q / paths)

    Both are fractions of the balance. No hazard may be missing.
    """
    discounts = _mid_week_discounts(rates, paths, seed)
    mean_discount = discounts.mean(axis=0)
    survival = _default_time(hazard, reverting, np.linspace(0, 1, _WEEKS + 1)).survival
    weekly_pd = -np.diff(survival)
    premium = (weekly_pd * mean_discount).sum(axis=1)

    centred = discounts - mean_discount
    covariance = np.einsum("pa,pb->ab", centred, centred) / (paths - 1)
    variance = (np.einsum("ia,ab->ib", weekly_pd, covariance) * weekly_pd).sum(axis=1)
    return premium, np.sqrt(np.maximum(variance, 0) / paths)
