"""The loss of a book in every simulated year (Garbowski, eq. 2).

A borrower with its own normal Z defaults when slope·X + noise·Z ≤ threshold, that is, in every year
whose factor X is at or below one point. So the years of a replicate are sorted by X and dealt out
to a few *paths*, and a borrower draws one Z for each path. One draw marks the point, and a running
sum at the end carries the loss to all the worse years of the path.

A borrower's draws take one stratum each of the normal distribution, on paths in a random order.
They are visited from the lowest up, jumping from default to default, until one defaults in no
year. Every year, taken alone, has exactly the model's distribution. A draw depends only on the
seed, the replicate and the borrower, so a higher PD or LGD can never lower a year's loss.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics.compiled import Floats, Ints, kernel
from .._numerics.normal import tabled_cdf, tabled_probit
from .beta_lgd import LgdTables, looked_up

# One entry for each loan or pool. `paths` is 0 for a pool; `output` is the loss that it adds to.
# `centre` and `spread` are the mean and deviation of the factor in the years in which it defaults.
RISK = np.dtype(
    [(name, np.float64) for name in ("ead", "lgd", "threshold", "slope", "noise", "centre", "spread")]
    + [(name, np.int32) for name in ("factor", "borrower", "paths", "output")],
    align=True,
)
Records = NDArray[Any]

_WHOLE = 2.0**52  # adding it and taking it away rounds to a whole number
_CELLS_A_YEAR = 2
_GRID_REACH, _GRID_STEPS = 7.5, 32
_GRID = np.arange(2 * _GRID_REACH * _GRID_STEPS + 2) / _GRID_STEPS - _GRID_REACH


@kernel
def mixed(state: np.uint64, key: int) -> np.uint64:
    """Steele, Lea and Flood's SplitMix64, as a hash."""
    state += np.uint64(key + 1) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def uniform(bits: np.uint64) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def _sort_years(values: Floats, order: Ints, ladder: Floats, ranks: NDArray[np.uint32]) -> float:
    """Sort the years into `ladder`, and index it by cells of equal width. Returns the cells a unit."""
    lowest, highest = values.min(), values.max()
    scale = (len(ranks) - 2) / max(highest - lowest, 1e-9)
    ranks[:] = 0
    for value in values:
        ranks[int((value - lowest) * scale) + 1] += 1
    for cell in range(1, len(ranks)):
        ranks[cell] += ranks[cell - 1]
    ladder[:] = math.inf
    for year, value in enumerate(values):
        at = np.int64(ranks[int((value - lowest) * scale)])
        while ladder[at] != math.inf:
            if value < ladder[at]:
                ladder[at], order[at], value, year = value, year, ladder[at], order[at]
            at += 1
        ladder[at], order[at] = value, year
    return float(scale)


@kernel
def _mark_defaults(
    loan: Any,
    bits: np.uint64,
    ladder: Floats,
    ranks: NDArray[np.uint32],
    scale: float,
    amount: float,
    marks: Floats,
) -> None:
    """On each path, add the loss at the first year in which the loan no longer defaults."""
    paths, lowest, highest = np.uint64(loan.paths), ladder[0], ladder[len(ladder) // 2 - 1]
    last, shuffle = paths - np.uint64(1), mixed(bits, 0)
    path, stride = shuffle >> np.uint64(32), shuffle | np.uint64(1)
    width, slope = 1 / loan.paths, max(loan.slope, 1e-12)
    base, tilt, jitter = loan.threshold / slope, loan.noise / slope, uniform(bits)
    for stratum in range(loan.paths):
        point = min(base - tilt * tabled_probit((stratum + jitter) * width), highest)
        if not point >= lowest:
            break
        rank = np.uint64(ranks[np.uint32((point - lowest) * scale)])
        rank += (path - rank) & last
        while ladder[rank] <= point:
            rank += paths
        marks[rank] += amount
        path += stride


@kernel
def _add_random_losses(loan: Any, bits: np.uint64, ladder: Floats, lgd: LgdTables, losses: Floats) -> None:
    """The same draws, but each default is visited, since its LGD depends on the year."""
    last, shuffle = np.uint64(loan.paths - 1), mixed(bits, 0)
    path, stride = shuffle >> np.uint64(32), shuffle | np.uint64(1)
    own, common = math.sqrt(1 - lgd.loading**2), lgd.loading / loan.spread
    for stratum in range(loan.paths):
        luck = tabled_probit((stratum + uniform(bits)) / loan.paths)
        point = min((loan.threshold - loan.noise * luck) / max(loan.slope, 1e-12), 1e300)
        if not point >= ladder[0]:
            break
        rank, latent = np.int64(path & last), own * tabled_probit(uniform(mixed(bits, stratum + 1)))
        while ladder[rank] <= point:
            losses[rank] += loan.ead * looked_up(
                lgd.single, loan.lgd, latent + common * (loan.centre - ladder[rank])
            )
            rank += loan.paths
        path += stride


@kernel
def _ends_a_run(book: Records, at: int) -> bool:
    """Whether the next entry has another output, factor or number of paths."""
    if at + 1 == len(book):
        return True
    this, following = book[at], book[at + 1]
    return bool(
        this.output != following.output or this.factor != following.factor or this.paths != following.paths
    )


@kernel
def add_borrowers(
    book: Records,
    factors: Floats,
    lgd: LgdTables,
    seed: int,
    unit: float,
    length: int,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    """Add the loans' losses in the replicates from `first` to `stop` to `out`, by (output, year).

    Fixed losses are rounded to `unit`, a power of two so small that their sums are exact in any order.
    """
    count = len(factors)
    order, ladder = np.empty((count, length), np.int64), np.empty((count, 2 * length))
    ranks, marks = np.empty((count, _CELLS_A_YEAR * length + 2), np.uint32), np.zeros(2 * length)
    for replicate in range(first, stop):
        scales, start = np.zeros(count), replicate * length
        stream = mixed(mixed(np.uint64(seed), 0), replicate)
        for at in range(len(book)):
            loan = book[at]
            if not loan.paths:
                continue
            factor, bits = loan.factor, mixed(stream, loan.borrower)
            if not scales[factor]:
                years = factors[factor, start : start + length]
                scales[factor] = _sort_years(years, order[factor], ladder[factor], ranks[factor])
            if lgd.random:
                _add_random_losses(loan, bits, ladder[factor], lgd, marks)
            else:
                amount = (loan.ead * loan.lgd / unit + _WHOLE - _WHOLE) * unit
                _mark_defaults(loan, bits, ladder[factor], ranks[factor], scales[factor], amount, marks)
            if _ends_a_run(book, at):
                step = 0 if lgd.random else loan.paths
                if step:
                    for rank in range(length - 1, step - 1, -1):
                        marks[rank] += marks[rank + step]
                for rank in range(length):
                    out[loan.output, start + order[factor, rank]] += marks[rank + step]
                marks[:] = 0


@kernel
def add_pools(book: Records, factors: Floats, lgd: LgdTables, out: Floats) -> None:
    """Add each pool's mean loss given its factor: summed on a fine grid, and read off for each year."""
    grid = np.zeros(len(_GRID))
    for at in range(len(book)):
        pool = book[at]
        if pool.paths:
            continue
        base, tilt = pool.threshold / max(pool.noise, 1e-12), pool.slope / max(pool.noise, 1e-12)
        ead, mean, table = pool.ead, pool.lgd, lgd.pooled
        if lgd.random:
            for point, x in enumerate(_GRID):
                severity = looked_up(table, mean, lgd.loading * (pool.centre - x) / pool.spread)
                grid[point] += ead * severity * tabled_cdf(base - tilt * x)
        elif base == math.inf:
            grid += ead * mean
        else:
            for point in range(len(grid)):
                grid[point] += ead * mean * tabled_cdf(base - tilt * _GRID[point])
        if _ends_a_run(book, at):
            years, losses = factors[pool.factor], out[pool.output]
            for year in range(len(years)):
                place = (min(max(years[year], -_GRID_REACH), _GRID_REACH) + _GRID_REACH) * _GRID_STEPS
                below = np.uint32(place)
                losses[year] += grid[below] + (place - below) * (grid[below + np.uint32(1)] - grid[below])
            grid[:] = 0
