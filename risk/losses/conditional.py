"""The loss on pools, given their factors. A pool is infinitely fine, so that loss is certain (Vasicek):

    loss = EAD · LGD · Φ((Φ⁻¹(PD) − √ρ·X) / √(1−ρ))

It is summed over the pools on a fine grid of the factor X, and is linear between the grid's points.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics.compiled import Floats, Ints, kernel
from .._numerics.normal import tabled_cdf
from .beta_lgd import LgdTables, looked_up
from .distribution import quantiles, tail_weights, weighted_sums
from .sweep import Records, ends_a_run

_GRID_REACH = 7.5
_GRID_STEPS = 32
_GRID = np.arange(2 * _GRID_REACH * _GRID_STEPS + 2) / _GRID_STEPS - _GRID_REACH


@kernel
def _add_conditional_loss(pool: Any, lgd: LgdTables, grid: Floats) -> None:
    """Add a pool's loss at each point of the grid."""
    base = pool.threshold / max(pool.own_loading, 1e-12)
    tilt = pool.factor_loading / max(pool.own_loading, 1e-12)
    ead = pool.ead
    mean = pool.lgd
    table = lgd.pooled
    if lgd.random:
        for point, x in enumerate(_GRID):
            severity = looked_up(table, mean, lgd.loading * (pool.centre - x) / pool.spread)
            grid[point] += ead * severity * tabled_cdf(base - tilt * x)
    elif base == math.inf:
        grid += ead * mean
    else:
        for point in range(len(grid)):
            grid[point] += ead * mean * tabled_cdf(base - tilt * _GRID[point])


@kernel
def _on_grid(factor: Floats) -> tuple[NDArray[np.uint16], Floats]:
    """For each value of a factor, the grid's point below it, and its share of the way to the next."""
    below = np.empty(len(factor), np.uint16)
    share = np.empty(len(factor))
    for at in range(len(factor)):
        place = (min(max(factor[at], -_GRID_REACH), _GRID_REACH) + _GRID_REACH) * _GRID_STEPS
        below[at] = np.int32(place)
        share[at] = place - np.int32(place)
    return below, share


@kernel
def add_pools(book: Records, factors: Floats, lgd: LgdTables, out: Floats) -> None:
    """Add the loss on the pools among `arranged` loans to `out`, by (output, scenario)."""
    grid = np.zeros(len(_GRID))
    following = grid[1:]
    for at in range(len(book)):
        pool = book[at]
        if pool.paths:
            continue
        _add_conditional_loss(pool, lgd, grid)
        if ends_a_run(book, at):
            below, share = _on_grid(factors[pool.factor])
            losses = out[pool.output]
            for scenario in range(len(losses)):
                point = below[scenario]
                losses[scenario] += grid[point] + share[scenario] * (following[point] - grid[point])
            grid[:] = 0


class OneFactorTail(NamedTuple):
    """By (tail, point): the weights of the grid's points in the VaR and the shortfall of pools on one factor.

    Such pools lose more, the lower the factor. So their worst scenarios are the same whatever they hold.
    """

    var: Floats
    shortfall: Floats


def _grid_weights(factor: Floats, weights: Floats) -> Floats:
    """The weights of a factor's values, each shared between the two points around it."""
    below, share = _on_grid(factor)
    to_below = np.bincount(below, weights * (1 - share), len(_GRID))
    return np.asarray(to_below + np.bincount(below + 1, weights * share, len(_GRID)))


def one_factor_tail(factor: Floats, weights: Floats, tails: Floats) -> OneFactorTail:
    """The `OneFactorTail` of scenarios with these values of the factor, and these probabilities."""
    at_var = -quantiles(-factor, weights, tails)
    in_shortfall = tail_weights(-factor, weights, tails, -at_var)
    return OneFactorTail(
        var=np.array([_grid_weights(value, np.ones(1)) for value in at_var[:, None]]),
        shortfall=np.array([_grid_weights(factor, each) for each in in_shortfall]),
    )


@kernel
def one_factor_measures(
    pools: Records, lgd: LgdTables, tail: OneFactorTail, member: Ints, members: int
) -> tuple[Floats, Floats]:
    """The VaR and the expected shortfall by (tail, member), where each member's pools follow one factor."""
    grids = np.zeros((members, len(_GRID)))
    for at in range(len(pools)):
        _add_conditional_loss(pools[at], lgd, grids[member[at]])
    return weighted_sums(grids, tail.var), weighted_sums(grids, tail.shortfall)
