"""The credit cycle: how the share of banks that fail swings from year to year.

The probit of that share follows an autoregression, z(t) = φ · z(t−1) + σ · √(1 − φ²) · ε. Seen from today
it has the variance v(t) = σ² · (1 − φ²ᵗ), and a bank whose probability in year t is p has, given the cycle,

    Φ(Φ⁻¹(p) · √(1 + v(t)) + z(t))

whose mean is p again (Vasicek). So the cycle makes banks fail together, and changes no bank's own probability.
"""

import math

import numpy as np
from scipy.special import ndtri

from .._numerics.compiled import Floats, Ints, in_parallel, kernel
from .._numerics.normal import tabled_cdf
from ..failure.interface import ConditionalProbabilities, Scenarios
from ..failure.rules import OutlookRules

LEAST_YEARS = 30  # of history, to fit a cycle on


def fit_cycle(years_of_failure: Ints, banks: int) -> dict[str, float]:
    """The first three settings of `[outlook]`, from the year of each failure among so many `banks`.

    They are the mean yearly share, and the standard deviation and autocorrelation of its probit. Half a
    failure is added to each year, so that one with none has a probit. The list's last year is taken as
    unfinished, and left out. With under `LEAST_YEARS`, or no swing, there is no fit.
    """
    failures = np.bincount(years_of_failure - years_of_failure.min())[:-1]
    if len(failures) < LEAST_YEARS or not np.ptp(failures[1:]) or not np.ptp(failures[:-1]):
        return {}
    probits = ndtri(((failures + 0.5) / banks).clip(max=0.5))
    persistence = np.corrcoef(probits[1:], probits[:-1])[0, 1]
    return {
        "long_run_failure_rate": float(f"{min(failures.mean() / banks, 0.2):.2g}"),
        "cycle_volatility": round(float(probits.std()), 2),
        "cycle_persistence": round(float(np.clip(persistence, 0, 0.99)), 2),
    }


def thresholds(probabilities: Floats, variance: float) -> Floats:
    """Φ⁻¹(p) · √(1 + v): with the cycle added, the probit of a bank's probability."""
    return np.asarray(ndtri(probabilities.clip(1e-15, 1 - 1e-15)) * math.sqrt(1 + variance))


@kernel
def _take_wider_swing(
    probabilities: ConditionalProbabilities,
    weights: Floats,
    threshold: Floats,
    cycle: Floats,
    first: int,
    stop: int,
) -> None:
    in_cycle = np.empty(len(weights))
    for bank in range(first, stop):
        own_square = 0.0
        cycle_square = 0.0
        for at in range(len(weights)):
            in_cycle[at] = tabled_cdf(threshold[bank] + cycle[at])
            own_square += weights[at] * probabilities[bank, at] ** 2
            cycle_square += weights[at] * in_cycle[at] ** 2
        if cycle_square > own_square:
            for at in range(len(weights)):
                probabilities[bank, at] = in_cycle[at]


def with_cycle(scenarios: Scenarios, probability: Floats, rules: OutlookRules) -> Scenarios:
    """Next year's scenarios, with each bank's probability swinging at least as widely as the cycle would make it.

    In a calm year a bank's loans barely move its probability, and banks would fail like independent coins. Such a
    bank follows the cycle instead, which is at its worst in the scenarios in which most banks fail.
    """
    probabilities, weights = scenarios
    by_failures = np.argsort(probabilities.sum(axis=0, dtype=np.float64), kind="stable")
    share_below = np.cumsum(weights[by_failures]) - weights[by_failures] / 2
    variance = rules.cycle_variance(1)
    cycle = np.empty(len(weights))
    cycle[by_failures] = ndtri((share_below / weights.sum()).clip(1e-15, 1 - 1e-15)) * math.sqrt(variance)
    threshold = thresholds(probability, variance)
    swung = probabilities.copy()

    def work(first: int, stop: int) -> None:
        _take_wider_swing(swung, weights, threshold, cycle, first, stop)

    in_parallel(work, len(swung))
    return Scenarios(swung, weights)
