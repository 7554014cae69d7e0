"""The insurance fund's loss in a year, and each bank's part in its tail.

Given the common factors, banks fail independently. Each scenario of the factors has several trials,
and a bank's failures are spread evenly over them: it fails in its probability times their number,
rounded at random.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Floats, in_parallel, kernel
from .._numerics.random_bits import mixed, uniform
from ..failure.interface import ConditionalProbabilities
from ..losses.distribution import var_and_shortfall

TRIALS = 32  # a power of two, so that `& (TRIALS - 1)` is the remainder


class FundLosses(NamedTuple):
    """The fund's simulated losses, in money."""

    losses: Floats  # one for each trial of each scenario
    weights: Floats  # their probabilities
    contributions: Floats  # to the expected shortfall, by bank


class _Tail(NamedTuple):
    var: float
    share_at_var: float  # of the probability of losing exactly the VaR, the part that lies in the tail


@kernel
def failing_trials(seed: int, bank: int, scenario: int, probability: float) -> tuple[int, int]:
    """In how many trials the bank fails, and the first of them. The rest follow it, wrapping round."""
    bits = mixed(mixed(mixed(np.uint64(seed), 1), bank), scenario)
    count = int(probability * TRIALS + uniform(bits))
    first_trial = int(np.int64(bits & np.uint64(TRIALS - 1)))
    return count, first_trial


@kernel
def _add_failures(
    probabilities: ConditionalProbabilities, cost: Floats, seed: int, first: int, stop: int, losses: Floats
) -> None:
    """Add each bank's cost to the `losses`, by (scenario, trial), in which it fails."""
    for bank in range(len(cost)):
        for scenario in range(first, stop):
            count, first_trial = failing_trials(seed, bank, scenario, probabilities[bank, scenario])
            for trial in range(first_trial, first_trial + min(count, TRIALS)):
                losses[scenario, trial % TRIALS] += cost[bank]


@kernel
def _fails_in_tail(
    probabilities: ConditionalProbabilities,
    cost: Floats,
    seed: int,
    losses: Floats,
    weights: Floats,
    tail: _Tail,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    """The probability that the bank fails and the fund's loss is in the tail.

    Its failure is put into every trial and weighted by its probability, so a bank too safe to fail in
    any trial still gets its part.
    """
    worst = np.zeros(len(losses))
    for scenario in range(len(losses)):
        worst[scenario] = losses[scenario].max()
    for bank in range(first, stop):
        for scenario in range(len(losses)):
            if worst[scenario] + cost[bank] >= tail.var:
                count, first_trial = failing_trials(seed, bank, scenario, probabilities[bank, scenario])
                trials_in_tail = 0.0
                for trial in range(TRIALS):
                    survived = (trial - first_trial) & (TRIALS - 1) >= count
                    loss = losses[scenario, trial] + cost[bank] * survived
                    trials_in_tail += (loss > tail.var) + tail.share_at_var * (loss == tail.var)
                out[bank] += weights[scenario] * probabilities[bank, scenario] * trials_in_tail / TRIALS


def _exactly_summable(cost: Floats) -> Floats:
    """The costs rounded to the last bit of their total, so that sums are exact and equal losses tie."""
    unit = 2.0 ** (math.frexp(cost.sum())[1] - 52)
    return np.asarray(np.rint(cost / unit) * unit)


def _tail(losses: Floats, weights: Floats, var: float, confidence: float) -> _Tail:
    probability_above = weights[losses > var].sum()
    probability_at = weights[losses == var].sum()
    return _Tail(var, max(1 - confidence - probability_above, 0) / probability_at)


def fund_losses(
    probabilities: ConditionalProbabilities, weights: Floats, cost: Floats, confidence: float, seed: int
) -> FundLosses:
    """The distribution of the fund's loss in a year, and the Euler split of its expected shortfall.

        loss = Σ cost of the banks that fail
        contribution ∝ cost · P(the bank fails, and the loss is in the worst 1 − confidence)

    Contributions are scaled to add up to the expected shortfall. `probabilities` of failing are by
    (bank, scenario), `weights` are the scenarios' probabilities, and `cost` is the money that the
    fund loses if the bank fails. None may be missing.
    """
    cost = _exactly_summable(cost)
    by_scenario = np.zeros((len(weights), TRIALS))

    def simulate(first: int, stop: int) -> None:
        _add_failures(probabilities, cost, seed, first, stop, by_scenario)

    in_parallel(simulate, len(weights))
    losses = by_scenario.ravel()
    trial_weights = np.repeat(weights / TRIALS, TRIALS)
    (var,), (shortfall,) = var_and_shortfall(losses, trial_weights, np.array([1 - confidence]))
    tail = _tail(losses, trial_weights, var, confidence)
    tail_probability = np.zeros(len(cost))

    def attribute(first: int, stop: int) -> None:
        _fails_in_tail(probabilities, cost, seed, by_scenario, weights, tail, first, stop, tail_probability)

    in_parallel(attribute, len(cost))
    tail_cost = cost * tail_probability
    contributions = tail_cost * shortfall / (tail_cost.sum() or 1)
    return FundLosses(losses, trial_weights, contributions)
