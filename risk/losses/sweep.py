"""The loss of a book in every scenario (Garbowski, eq. 2).

A borrower with its own normal Z defaults when √ρ·X + √(1−ρ)·Z ≤ Φ⁻¹(PD), that is, in every scenario
whose factor X is at or below one point. So the scenarios of a replicate are sorted by X and dealt out
to a few *paths*, and a borrower draws one Z for each path. One draw marks the point, and a running
sum at the end carries the loss to all the worse scenarios of the path.

A borrower's draws take one stratum each of the normal distribution, on paths in a random order.
They are visited from the lowest up, jumping from default to default, until one defaults in no
scenario. Every scenario, taken alone, has exactly the model's distribution. A draw depends only on the
seed, the replicate and the borrower, so a higher PD or LGD can never lower a scenario's loss.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics.compiled import Floats, Ints, kernel, plain
from .._numerics.normal import tabled_probit
from .._numerics.random_bits import mixed, uniform
from .beta_lgd import LgdTables, looked_up

# One entry for each loan or pool. `pd` is over the horizon, `threshold` is Φ⁻¹(PD), `factor_loading` is √ρ times
# the factor's volatility, and `own_loading` is √(1−ρ).
# `paths` is 0 for a pool; `output` is the loss that it adds to.
# `centre` and `spread` are the mean and deviation of the factor in the scenarios in which it defaults.
RISK = np.dtype(
    [
        (name, np.float64)
        for name in ("ead", "pd", "lgd", "threshold", "factor_loading", "own_loading", "centre", "spread")
    ]
    + [(name, np.int32) for name in ("factor", "borrower", "paths", "output")],
    align=True,
)
Records = NDArray[Any]

# A loan with a fixed LGD loses `amount` where its factor is at or below `base` − `tilt` · Z.
# `jitter` places Z in its strata and `shuffle` deals them to the paths; each replicate draws them anew.
_SWEPT = np.dtype(
    [(name, np.float64) for name in ("base", "tilt", "amount", "jitter")]
    + [("shuffle", np.uint64), ("borrower", np.int64)]
)
_PIECE = 512  # loans that are swept together, which the processor's nearest cache holds

_WHOLE = 2.0**52  # adding it and taking it away rounds to a whole number
_CELLS_A_SCENARIO = 2


@kernel
def rounded(amount: float, unit: float) -> float:
    """The amount to the nearest `unit`, a power of two."""
    return (amount / unit + _WHOLE - _WHOLE) * unit


@kernel
def _sort_scenarios(values: Floats, order: Ints, sorted_factor: Floats, ranks: NDArray[np.uint32]) -> float:
    """Sort the factor's values, and index them by cells of equal width. Returns the cells a unit."""
    lowest = values.min()
    highest = values.max()
    scale = (len(ranks) - 2) / max(highest - lowest, 1e-9)
    ranks[:] = 0
    for value in values:
        ranks[int((value - lowest) * scale) + 1] += 1
    for cell in range(1, len(ranks)):
        ranks[cell] += ranks[cell - 1]
    sorted_factor[:] = math.inf
    for scenario, value in enumerate(values):
        at = np.int64(ranks[int((value - lowest) * scale)])
        while sorted_factor[at] != math.inf:
            if value < sorted_factor[at]:
                displaced_value = sorted_factor[at]
                displaced_scenario = order[at]
                sorted_factor[at] = value
                order[at] = scenario
                value = displaced_value
                scenario = displaced_scenario
            at += 1
        sorted_factor[at] = value
        order[at] = scenario
    return float(scale)


@kernel
def _mark_defaults(
    loans: Records,
    paths: int,
    stream: np.uint64,
    sorted_factor: Floats,
    ranks: NDArray[np.uint32],
    scale: float,
    loss_steps: Floats,
) -> None:
    """On each path, add each loan's loss at the first scenario in which it no longer defaults.

    All `loans`, which are `_SWEPT` records, take their first stratum, then those that defaulted take their
    second, and so on. No step then waits for a branch that cannot be foreseen.
    """
    lowest = sorted_factor[0]
    highest = sorted_factor[len(sorted_factor) // 2 - 1]
    step = np.uint64(paths)
    last = step - np.uint64(1)
    width = 1 / paths
    for loan in loans:
        bits = mixed(stream, loan.borrower)
        loan.jitter = uniform(bits)
        loan.shuffle = mixed(bits, 0)
    live = np.arange(len(loans)).astype(np.uint32)
    edges = np.empty(len(loans))
    count = len(loans)
    for stratum in range(paths):
        kept = 0
        for at in range(count):
            loan = loans[live[at]]
            edge = min(loan.base - loan.tilt * tabled_probit((stratum + loan.jitter) * width), highest)
            live[np.uint64(kept)] = live[at]
            edges[np.uint64(kept)] = edge
            kept += edge >= lowest
        count = kept
        for at in range(count):
            loan = loans[live[at]]
            edge = edges[at]
            path = (loan.shuffle >> np.uint64(32)) + np.uint64(stratum) * (loan.shuffle | np.uint64(1))
            rank = np.uint64(ranks[np.uint32((edge - lowest) * scale)])
            rank += (path - rank) & last
            rank += step * np.uint64(sorted_factor[rank] <= edge)
            while sorted_factor[rank] <= edge:
                rank += step
            loss_steps[rank] += loan.amount
        if not count:
            break


@kernel
def _add_random_losses(
    loan: Any, bits: np.uint64, sorted_factor: Floats, lgd: LgdTables, losses: Floats
) -> None:
    """Draw a loan's defaults and visit each one, since its LGD depends on the scenario."""
    last = np.uint64(loan.paths - 1)
    shuffle = mixed(bits, 0)
    path = shuffle >> np.uint64(32)
    stride = shuffle | np.uint64(1)
    own = math.sqrt(1 - lgd.loading**2)
    common = lgd.loading / loan.spread
    for stratum in range(loan.paths):
        own_draw = tabled_probit((stratum + uniform(bits)) / loan.paths)
        edge = min((loan.threshold - loan.own_loading * own_draw) / max(loan.factor_loading, 1e-12), 1e300)
        if not edge >= sorted_factor[0]:
            break
        rank = np.int64(path & last)
        latent = own * tabled_probit(uniform(mixed(bits, stratum + 1)))
        while sorted_factor[rank] <= edge:
            losses[rank] += loan.ead * looked_up(
                lgd.single, loan.lgd, latent + common * (loan.centre - sorted_factor[rank])
            )
            rank += loan.paths
        path += stride


@kernel
def ends_a_run(book: Records, at: int) -> bool:
    """Whether the next entry has another output, factor or number of paths."""
    if at + 1 == len(book):
        return True
    this = book[at]
    following = book[at + 1]
    return bool(
        this.output != following.output or this.factor != following.factor or this.paths != following.paths
    )


@kernel
def _swept(book: Records, rounding_unit: float) -> Records:
    """The loans as `_SWEPT` records."""
    swept = np.empty(len(book), _SWEPT)
    for at, loan in enumerate(book):
        loading = max(loan.factor_loading, 1e-12)
        swept[at].base = loan.threshold / loading
        swept[at].tilt = loan.own_loading / loading
        swept[at].amount = rounded(loan.ead * loan.lgd, rounding_unit)
        swept[at].borrower = loan.borrower
    return swept


@kernel
def add_borrowers(
    book: Records,
    factors: Floats,
    lgd: LgdTables,
    seed: int,
    rounding_unit: float,
    replicate_length: int,
    first: int,
    stop: int,
    out: Floats,
) -> None:
    """Add the loans' losses in the replicates from `first` to `stop` to `out`, by (output, scenario).

    Fixed losses are rounded to `rounding_unit`, a power of two so small that their sums are exact in any order.
    """
    factor_count = len(factors)
    order = np.empty((factor_count, replicate_length), np.int64)
    sorted_factor = np.empty((factor_count, 2 * replicate_length))
    ranks = np.empty((factor_count, _CELLS_A_SCENARIO * replicate_length + 2), np.uint32)
    loss_steps = np.zeros(2 * replicate_length)
    swept = _swept(book, rounding_unit)
    run_ends = [at + 1 for at in range(len(book)) if ends_a_run(book, at)]
    for replicate in range(first, stop):
        scales = np.zeros(factor_count)
        start = replicate * replicate_length
        stream = mixed(mixed(np.uint64(seed), 0), replicate)
        for run, run_end in enumerate(run_ends):
            run_start = run_ends[run - 1] if run else 0
            paths = plain(book[run_start].paths)
            factor = book[run_start].factor
            output = book[run_start].output
            if not paths:
                continue
            values = sorted_factor[factor]
            if not scales[factor]:
                drawn = factors[factor, start : start + replicate_length]
                scales[factor] = _sort_scenarios(drawn, order[factor], values, ranks[factor])
            step = 0 if lgd.random else paths
            if lgd.random:
                for loan in book[run_start:run_end]:
                    _add_random_losses(loan, mixed(stream, loan.borrower), values, lgd, loss_steps)
            else:
                for piece in range(run_start, run_end, _PIECE):
                    loans = swept[piece : min(piece + _PIECE, run_end)]
                    _mark_defaults(loans, paths, stream, values, ranks[factor], scales[factor], loss_steps)
                for rank in range(replicate_length - 1, step - 1, -1):
                    loss_steps[rank] += loss_steps[rank + step]
            for rank in range(replicate_length):
                out[output, start + order[factor, rank]] += loss_steps[rank + step]
            loss_steps[:] = 0
