"""Measures of a weighted sample of losses."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._numerics.arguments import number
from .._numerics.compiled import Floats, kernel

_SLACK = 1 + 1e-9  # so that a tail of exactly 1 − confidence is not missed by rounding
_STANDARD_ERRORS = 2.0


@kernel
def quantiles(losses: Floats, weights: Floats, tails: Floats) -> Floats:
    """For each tail, the least of the losses that is exceeded with at most that chance.

    The losses are binned, and only a bin in which an answer lies is searched.
    """
    found, lowest, highest = np.empty(len(tails)), losses[0], losses[0]
    for loss in losses:
        lowest, highest = min(lowest, loss), max(highest, loss)
    bins = len(losses) // 8 + 1
    scale = (bins - 1) / (highest - lowest) if highest - lowest > 1e-300 else 0.0
    mass, head, link = np.zeros(bins), np.full(bins, -1, np.int32), np.empty(len(losses), np.int32)
    for year in range(len(losses)):
        place = np.uint32((losses[year] - lowest) * scale)
        mass[place] += weights[year]
        link[year], head[place] = head[place], year
    members = np.empty(len(losses), np.int32)
    for which, tail in enumerate(tails):
        above, cell, count = 0.0, bins - 1, 0
        while cell > 0 and above + mass[cell] <= max(tail, 0.0) * _SLACK:
            above, cell = above + mass[cell], cell - 1
        year = head[cell]
        while year >= 0:
            members[count], count, year = year, count + 1, link[year]
        while count:  # quickselect
            pivot, higher, equal, kept = losses[members[count // 2]], 0.0, 0.0, 0
            for year in members[:count]:
                higher += weights[year] * (losses[year] > pivot)
                equal += weights[year] * (losses[year] == pivot)
            found[which], upward = pivot, above + higher > max(tail, 0.0) * _SLACK
            if not upward:
                above += higher + equal
                if above > max(tail, 0.0) * _SLACK:
                    break
            for year in members[:count]:
                if losses[year] > pivot if upward else losses[year] < pivot:
                    members[kept], kept = year, kept + 1
            count = kept
    return found


@kernel
def var_and_shortfall(losses: Floats, weights: Floats, tails: Floats) -> tuple[Floats, Floats]:
    var, shortfall = quantiles(losses, weights, tails), np.empty(len(tails))
    for which, level in enumerate(var):
        excess = 0.0
        for year in range(len(losses)):
            excess += weights[year] * max(losses[year] - level, 0.0)
        shortfall[which] = level + excess / tails[which]
    return var, shortfall


@kernel
def var_errors(losses: Floats, weights: Floats, replicates: int, tails: Floats, var: Floats) -> Floats:
    """Woodruff's method: the replicates give the error of the tail's chance, and the sample turns it into a loss."""
    length, bounds = len(losses) // replicates, np.empty(2 * len(tails))
    for which, level in enumerate(var):
        total = squares = 0.0
        for start in range(0, len(losses), length):
            chance = 0.0
            for year in range(start, start + length):
                chance += weights[year] * (losses[year] > level)
            total, squares = total + chance, squares + chance**2
        error = math.sqrt(max(replicates * squares - total**2, 0.0) / (replicates - 1))
        bounds[2 * which] = tails[which] - _STANDARD_ERRORS * error
        bounds[2 * which + 1] = tails[which] + _STANDARD_ERRORS * error
    ends = quantiles(losses, weights, bounds)
    for which in range(len(tails)):
        bounds[which] = (ends[2 * which] - ends[2 * which + 1]) / (2 * _STANDARD_ERRORS)
    return bounds[: len(tails)]


@kernel
def tail_means(parts: Floats, losses: Floats, weights: Floats, tails: Floats, var: Floats) -> Floats:
    """Each part's mean over the years that make up the expected shortfall, by (tail, part)."""
    means, shares = np.zeros((len(tails), len(parts))), np.empty(len(losses))
    for which, level in enumerate(var):
        beyond = at = 0.0
        for year in range(len(losses)):
            beyond += weights[year] * (losses[year] > level)
            at += weights[year] * (losses[year] == level)
        tie = max(tails[which] - beyond, 0.0) / at
        for year in range(len(losses)):
            shares[year] = weights[year] * ((losses[year] > level) + tie * (losses[year] == level))
        for part in range(len(parts)):
            total = 0.0
            for year in range(len(losses)):
                total += shares[year] * parts[part, year]
            means[which, part] = total / tails[which]
    return means


def _tail(confidence: float) -> Floats:
    if not 0 < number("confidence", confidence) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, but it is {confidence:g}")
    return np.array([1.0 - confidence])


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """Simulated losses. The years are not equally likely: any statistic of `losses` must use `weights`."""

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
        """The mean loss in the worst 1 − confidence of years."""
        return float(var_and_shortfall(self.losses, self.weights, _tail(confidence))[1][0])

    def economic_capital(self, confidence: float = 0.999) -> float:
        return self.var(confidence) - self.expected_loss
