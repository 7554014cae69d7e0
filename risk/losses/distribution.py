"""Measures of a weighted sample of losses."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._numerics.arguments import number
from .._numerics.compiled import Floats, kernel

_SLACK = 1 + 1e-9  # so that a tail of exactly 1 − confidence is not missed by rounding
_STANDARD_ERRORS = 2.0


@kernel
def _quickselect(
    losses: Floats, weights: Floats, candidates: NDArray[np.int32], above: float, limit: float
) -> float:
    """The least candidate's loss that is exceeded with a chance of at most `limit`.

    `above` is the chance of the scenarios that are worse than all the candidates.
    """
    count = len(candidates)
    pivot = 0.0
    while count:
        pivot = losses[candidates[count // 2]]
        higher = 0.0
        equal = 0.0
        for scenario in candidates[:count]:
            higher += weights[scenario] * (losses[scenario] > pivot)
            equal += weights[scenario] * (losses[scenario] == pivot)
        upward = above + higher > limit
        if not upward:
            above += higher + equal
            if above > limit:
                break
        kept = 0
        for scenario in candidates[:count]:
            if losses[scenario] > pivot if upward else losses[scenario] < pivot:
                candidates[kept] = scenario
                kept += 1
        count = kept
    return pivot


@kernel
def quantiles(losses: Floats, weights: Floats, tails: Floats) -> Floats:
    """For each tail, the least of the losses that is exceeded with at most that chance.

    Tails and weights are fractions, and no loss may be NaN. The losses are binned, and only a bin
    in which an answer lies is searched.
    """
    lowest = losses[0]
    highest = losses[0]
    for loss in losses:
        lowest = min(lowest, loss)
        highest = max(highest, loss)
    bins = len(losses) // 8 + 1
    scale = (bins - 1) / (highest - lowest) if highest - lowest > 1e-300 else 0.0
    mass = np.zeros(bins)
    last_in_bin = np.full(bins, -1, np.int32)
    previous_in_bin = np.empty(len(losses), np.int32)
    for scenario in range(len(losses)):
        place = np.uint32((losses[scenario] - lowest) * scale)
        mass[place] += weights[scenario]
        previous_in_bin[scenario] = last_in_bin[place]
        last_in_bin[place] = scenario
    found = np.empty(len(tails))
    candidates = np.empty(len(losses), np.int32)
    for which, tail in enumerate(tails):
        limit = max(tail, 0.0) * _SLACK
        above = 0.0
        cell = bins - 1
        while cell > 0 and above + mass[cell] <= limit:
            above += mass[cell]
            cell -= 1
        count = 0
        scenario = last_in_bin[cell]
        while scenario >= 0:
            candidates[count] = scenario
            count += 1
            scenario = previous_in_bin[scenario]
        found[which] = _quickselect(losses, weights, candidates[:count], above, limit)
    return found


@kernel
def var_and_shortfall(losses: Floats, weights: Floats, tails: Floats) -> tuple[Floats, Floats]:
    """The VaR and the expected shortfall at each tail, in the units of the losses.

    shortfall = VaR + E[max(loss − VaR, 0)] / tail, which also holds where losses tie at the VaR.
    """
    var = quantiles(losses, weights, tails)
    shortfall = np.empty(len(tails))
    for which, level in enumerate(var):
        excess = 0.0
        for scenario in range(len(losses)):
            excess += weights[scenario] * max(losses[scenario] - level, 0.0)
        shortfall[which] = level + excess / tails[which]
    return var, shortfall


@kernel
def var_errors(losses: Floats, weights: Floats, replicates: int, tails: Floats, var: Floats) -> Floats:
    """The standard error of the VaR at each tail, in the units of the losses, by Woodruff's method.

    The spread of the replicates gives s, the error of the tail's chance.
    error = (quantile(tail − 2s) − quantile(tail + 2s)) / 4
    """
    length = len(losses) // replicates
    bounds = np.empty(2 * len(tails))
    for which, level in enumerate(var):
        total = 0.0
        squares = 0.0
        for start in range(0, len(losses), length):
            chance = 0.0
            for scenario in range(start, start + length):
                chance += weights[scenario] * (losses[scenario] > level)
            total += chance
            squares += chance**2
        error = math.sqrt(max(replicates * squares - total**2, 0.0) / (replicates - 1))
        bounds[2 * which] = tails[which] - _STANDARD_ERRORS * error
        bounds[2 * which + 1] = tails[which] + _STANDARD_ERRORS * error
    ends = quantiles(losses, weights, bounds)
    for which in range(len(tails)):
        bounds[which] = (ends[2 * which] - ends[2 * which + 1]) / (2 * _STANDARD_ERRORS)
    return bounds[: len(tails)]


@kernel
def tail_means(parts: Floats, losses: Floats, weights: Floats, tails: Floats, var: Floats) -> Floats:
    """Each part's mean over the scenarios that make up the expected shortfall, by (tail, part)."""
    means = np.zeros((len(tails), len(parts)))
    shares = np.empty(len(losses))
    for which, level in enumerate(var):
        beyond = 0.0
        at_var = 0.0
        for scenario in range(len(losses)):
            beyond += weights[scenario] * (losses[scenario] > level)
            at_var += weights[scenario] * (losses[scenario] == level)
        tie = max(tails[which] - beyond, 0.0) / at_var
        for scenario in range(len(losses)):
            shares[scenario] = weights[scenario] * (
                (losses[scenario] > level) + tie * (losses[scenario] == level)
            )
        for part in range(len(parts)):
            total = 0.0
            for scenario in range(len(losses)):
                total += shares[scenario] * parts[part, scenario]
            means[which, part] = total / tails[which]
    return means


def _tail(confidence: float) -> Floats:
    if not 0 < number("confidence", confidence) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, but it is {confidence:g}")
    return np.array([1.0 - confidence])


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """Simulated losses. The scenarios are not equally likely: any statistic of `losses` must use `weights`."""

    expected_loss: float  # exact, not the sample's
    losses: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    replicates: int

    def var(self, confidence: float = 0.999) -> float:
        """The least loss that is exceeded with a chance of at most 1 − confidence."""
        return float(quantiles(self.losses, self.weights, _tail(confidence))[0])

    def var_se(self, confidence: float = 0.999) -> float:
        """The standard error of `var`."""
        var = np.array([self.var(confidence)])
        return float(var_errors(self.losses, self.weights, self.replicates, _tail(confidence), var)[0])

    def expected_shortfall(self, confidence: float = 0.999) -> float:
        """The mean loss in the worst 1 − confidence of scenarios."""
        return float(var_and_shortfall(self.losses, self.weights, _tail(confidence))[1][0])

    def economic_capital(self, confidence: float = 0.999) -> float:
        """VaR − expected loss, in the units of the losses."""
        return self.var(confidence) - self.expected_loss
