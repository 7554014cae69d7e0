"""The tariff: a few bands of risk, each with one rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .._numerics.compiled import Floats, Ints


@dataclass(frozen=True)
class TariffRules:
    """The settings of `[tariff]`."""

    years: int
    limits: Sequence[float]
    multiples: Sequence[float]
    margin: float
    confirming_periods: int


def categories(probability: Floats, rules: TariffRules) -> Ints:
    """Each bank's band, from 1, the safest. A probability that equals a band's limit is within it."""
    return np.searchsorted(rules.limits, probability).astype(np.int64) + 1


def steady_categories(
    probability: Floats, last: Floats, indicated_before: Floats, rules: TariffRules
) -> Ints:
    """Each bank's band, with hysteresis: it keeps its `last` one until it is clearly past a limit, or has stayed past.

    Clearly past is by the factor 1 + `margin`. `indicated_before` has the `categories` of the periods just
    before, by (bank, period), and is NaN where there is none. A bank with no last band takes the safer in doubt.
    """
    indicated = categories(probability, rules)
    safest = categories(probability / (1 + rules.margin), rules)
    riskiest = categories(probability * (1 + rules.margin), rules)
    kept = np.clip(np.nan_to_num(last), safest, riskiest)
    side = np.sign(indicated - kept)
    has_stayed = (np.sign(indicated_before - kept[:, None]) == side[:, None]).all(axis=1)
    return np.where(has_stayed, indicated, kept).astype(np.int64)


def next_limits(probability: Floats, rules: TariffRules) -> Floats:
    """The greatest probability of the next safer band, for each bank; NaN for one in the first band."""
    return np.array([np.nan, *rules.limits])[categories(probability, rules) - 1]


def rescaled_rates(risk: Floats, deposits: Floats, flat_fee: float, floor: float, cap: float) -> Floats:
    """Rates in proportion to `risk`, held between the floor and the cap, that raise what the flat fee raises.

    rate = clip(k · risk, floor, cap), with k such that Σ rate · deposits = flat fee · Σ deposits.
    Rates are yearly fractions of deposits. No entry may be missing. With no deposits, or with the
    flat fee at a bound, every rate is the flat fee.
    """
    revenue = flat_fee * deposits.sum()
    if not revenue or flat_fee in (floor, cap):
        return np.full(len(risk), flat_fee)
    positive_risk = np.maximum(risk, 1e-100)

    def rates(log_k: float) -> Floats:
        return np.asarray((np.exp(log_k) * positive_risk).clip(floor, cap))

    def surplus(log_k: float) -> float:
        return float((rates(log_k) * deposits).sum() - revenue)

    return rates(brentq(surplus, -100, 300, xtol=1e-14, maxiter=500))
