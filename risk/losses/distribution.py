"""Measures of a weighted sample of losses."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._numerics.arguments import number
from .._numerics.compiled import Floats, kernel

_SLACK = 1 + 1e-9  # so that a tail of exactly 1 − confidence is not missed by rounding
_REACHES = (2.0, 3.0)  # in standard errors


@kernel
def _quickselect(
    losses: Floats, weights: Floats, candidates: NDArray[np.int32], above: float, limit: float
) -> float:
    """The least candidate's loss that is exceeded with a probability of at most `limit`.

    `above` is the probability of the scenarios that are worse than all the candidates.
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
    """For each tail, the least of the losses that is exceeded with at most that probability.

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
def _probability_errors(
    losses: Floats, weights: Floats, replicates: int, level: float
) -> tuple[float, float]:
    """The standard errors of P(loss > level) and of P(loss ≥ level), from the spread of the replicates."""
    length = len(losses) // replicates
    beyond = np.empty(replicates)
    reached = np.empty(replicates)
    for replicate in range(replicates):
        above = 0.0
        at_or_above = 0.0
        for scenario in range(replicate * length, (replicate + 1) * length):
            above += weights[scenario] * (losses[scenario] > level)
            at_or_above += weights[scenario] * (losses[scenario] >= level)
        beyond[replicate] = above
        reached[replicate] = at_or_above
    to_error = replicates / math.sqrt(replicates - 1)
    return beyond.std() * to_error, reached.std() * to_error


@kernel
def var_errors(losses: Floats, weights: Floats, replicates: int, tails: Floats, var: Floats) -> Floats:
    """The standard error of the VaR at each tail, in the units of the losses, after Woodruff.

    The spread of the replicates gives s, the error of the tail's probability.
    error = the largest of |quantile(tail ± k·s) − VaR| / k, for k of 2 and 3

    Where losses are smooth, all four are the usual error. Where the VaR may lie across a step, the
    far side is within k errors.
    """
    moved = np.empty((len(tails), len(_REACHES), 2))
    for which, level in enumerate(var):
        beyond_error, reached_error = _probability_errors(losses, weights, replicates, level)
        for at, reach in enumerate(_REACHES):
            moved[which, at, 0] = tails[which] - reach * beyond_error
            moved[which, at, 1] = tails[which] + reach * reached_error
    ends = quantiles(losses, weights, moved.reshape(moved.size)).reshape(moved.shape)
    errors = np.zeros(len(tails))
    for which, level in enumerate(var):
        for at, reach in enumerate(_REACHES):
            distance = max(ends[which, at, 0] - level, level - ends[which, at, 1])
            errors[which] = max(errors[which], distance / reach)
    return errors


@kernel
def tail_weights(losses: Floats, weights: Floats, tails: Floats, var: Floats) -> Floats:
    """Each loss's weight in the expected shortfall, by (tail, loss). Those at the VaR share what is left of 1."""
    shares = np.empty((len(tails), len(losses)))
    for which, level in enumerate(var):
        beyond = 0.0
        at_var = 0.0
        for scenario in range(len(losses)):
            beyond += weights[scenario] * (losses[scenario] > level)
            at_var += weights[scenario] * (losses[scenario] == level)
        tie = max(tails[which] - beyond, 0.0) / at_var if at_var else 0.0
        for scenario in range(len(losses)):
            share = (losses[scenario] > level) + tie * (losses[scenario] == level)
            shares[which, scenario] = weights[scenario] * share / tails[which]
    return shares


@kernel
def weighted_sums(parts: Floats, weights: Floats) -> Floats:
    """Σ weight · part, by (row of `weights`, row of `parts`), added in one order on any machine."""
    sums = np.zeros((len(weights), len(parts)))
    for row in range(len(weights)):
        for scenario, weight in enumerate(weights[row]):
            if weight:
                for part in range(len(parts)):
                    sums[row, part] += weight * parts[part, scenario]
    return sums


def _tail(confidence: float) -> Floats:
    if not 0 < number("confidence", confidence) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, but it is {confidence:g}")
    return np.array([1.0 - confidence])


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """Simulated losses. They are not equally likely: any statistic of `losses` must use `weights`.

    Where borrowers dominate the book, a scenario has an entry for each of their outcomes.
    """

    expected_loss: float  # exact, not the sample's
    losses: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    replicates: int

    def var(self, confidence: float = 0.999) -> float:
        """The least loss that is exceeded with a probability of at most 1 − confidence."""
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
