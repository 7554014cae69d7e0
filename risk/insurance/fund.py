"""The insurance fund's loss in a year, and each bank's part in its tail.

Given the common factors, banks fail independently. Each year of factors is played out several
times, with a bank's failures spread evenly over the plays.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Floats, in_parallel, kernel
from ..losses.distribution import var_and_shortfall
from ..losses.sweep import mixed, uniform
from ..solvency.failure import Chances

_PLAYS = 32


class FundLosses(NamedTuple):
    losses: Floats
    weights: Floats
    contributions: Floats  # to the expected shortfall, by bank


@kernel
def _failures(seed: int, bank: int, year: int, chance: float) -> tuple[int, int]:
    """The bank fails in so many plays, counted round from a first one."""
    bits = mixed(mixed(mixed(np.uint64(seed), 1), bank), year)
    return int(chance * _PLAYS + uniform(bits)), int(np.int64(bits & np.uint64(_PLAYS - 1)))


@kernel
def _play(chances: Chances, cost: Floats, seed: int, first: int, stop: int, losses: Floats) -> None:
    for bank in range(len(cost)):
        for year in range(first, stop):
            count, start = _failures(seed, bank, year, chances[bank, year])
            for play in range(start, start + min(count, _PLAYS)):
                losses[year, play % _PLAYS] += cost[bank]


@kernel
def _in_tail(
    chances: Chances,
    cost: Floats,
    seed: int,
    losses: Floats,
    weights: Floats,
    var: float,
    tie: float,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    """The chance that the bank fails and the year is in the tail: its failure is added to every play, at its chance."""
    worst = np.zeros(len(losses))
    for year in range(len(losses)):
        worst[year] = losses[year].max()
    for bank in range(first, stop):
        for year in range(len(losses)):
            if worst[year] + cost[bank] >= var:
                count, start = _failures(seed, bank, year, chances[bank, year])
                share = 0.0
                for play in range(_PLAYS):
                    loss = losses[year, play] + cost[bank] * ((play - start) & (_PLAYS - 1) >= count)
                    share += (loss > var) + tie * (loss == var)
                out[bank] += weights[year] * chances[bank, year] * share / _PLAYS


def fund_losses(chances: Chances, weights: Floats, cost: Floats, confidence: float, seed: int) -> FundLosses:
    """`chances` are by (bank, year), and `cost` is what the fund loses if the bank fails."""
    unit = 2.0 ** (math.frexp(cost.sum())[1] - 52)  # sums of multiples of it are exact, so that ties are seen
    cost, by_year = np.rint(cost / unit) * unit, np.zeros((len(weights), _PLAYS))
    in_parallel(lambda first, stop: _play(chances, cost, seed, first, stop, by_year), len(weights))
    losses, shares = by_year.ravel(), np.repeat(weights / _PLAYS, _PLAYS)
    (var,), (shortfall,) = var_and_shortfall(losses, shares, np.array([1 - confidence]))
    tie, joint = (
        max(1 - confidence - shares[losses > var].sum(), 0) / shares[losses == var].sum(),
        np.zeros(len(cost)),
    )
    in_parallel(
        lambda first, stop: _in_tail(chances, cost, seed, by_year, weights, var, tie, first, stop, joint),
        len(cost),
    )
    return FundLosses(losses, shares, cost * joint * shortfall / ((cost * joint).sum() or 1))
