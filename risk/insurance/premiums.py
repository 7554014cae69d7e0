"""Premiums: Chong Luna's for insuring loans, and a bank's share of what the deposit insurer raises."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._numerics.arguments import numbers
from .._numerics.compiled import Floats
from .cir import Cir, bond_terms

_STEPS = 52
_TIMES, _WEIGHTS = (np.array(np.polynomial.legendre.leggauss(32)) + np.array([[1], [0]])) / 2


class Reverting(NamedTuple):
    """Hazards that follow a CIR process of their own, apart from the rate."""

    long_run_hazard: Floats
    reversion: float
    volatility: float


def _survival_and_density(
    hazard: Floats, reverting: Reverting | None, times: Floats
) -> tuple[Floats, Floats]:
    start = hazard[..., None]
    if reverting is None:
        return np.exp(-start * times), start * np.exp(-start * times)
    level, (_, speed, volatility) = np.asarray(reverting.long_run_hazard)[..., None], reverting
    a, b = bond_terms(speed, volatility, times)
    survival = np.exp(-level * a - start * b)
    return survival, survival * (level * speed * b + start * (1 - speed * b - (volatility * b) ** 2 / 2))


def loan_premium(hazard: ArrayLike, rates: Cir, reverting: Reverting | None = None) -> Floats:
    """The price of 1 paid at default within a year: h·∫₀¹ v(t)·exp(−h·t) dt."""
    density = _survival_and_density(numbers("hazard", hazard, 0), reverting, _TIMES)[1]
    return np.asarray(np.minimum((density * (_WEIGHTS * rates.bond_price(_TIMES))).sum(axis=-1), 1))


def simulated_loan_premium(
    hazard: Floats, rates: Cir, reverting: Reverting | None, paths: int, seed: int
) -> tuple[Floats, Floats]:
    """The same as a mean over weekly paths of the rate, and its standard error."""
    path = rates.simulate(1, _STEPS, paths, seed)
    accrued = (path[:, 1:] + path[:, :-1]) / (2 * _STEPS)
    discount = np.exp(-(accrued.cumsum(axis=1) - accrued / 2))  # in the middle of each week
    defaults = -np.diff(_survival_and_density(hazard, reverting, np.linspace(0, 1, _STEPS + 1))[0])
    centred = discount - discount.mean(axis=0)
    covariance = np.einsum("pa,pb->ab", centred, centred) / (paths - 1)
    variance = (np.einsum("ia,ab->ib", defaults, covariance) * defaults).sum(axis=1)
    return (defaults * discount.mean(axis=0)).sum(axis=1), np.sqrt(np.maximum(variance, 0) / paths)


def rescaled_rates(risk: Floats, deposits: Floats, flat_fee: float, floor: float, cap: float) -> Floats:
    """Rates in proportion to `risk`, held between the floor and the cap, that raise what the flat fee raises."""
    wanted, risk = flat_fee * deposits.sum(), np.maximum(risk, 1e-100)
    if not wanted or flat_fee in (floor, cap):
        return np.full(len(risk), flat_fee)

    def rates(log_scale: float) -> Floats:
        return np.asarray((np.exp(log_scale) * risk).clip(floor, cap))

    return rates(
        brentq(
            lambda log_scale: (rates(log_scale) * deposits).sum() - wanted, -100, 300, xtol=1e-14, maxiter=500
        )
    )
