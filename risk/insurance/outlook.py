"""Failures and the fund's loss over one to five years.

Each path draws the credit cycle and the moves in rates, both of which persist, and the paths are aimed at
bad cycles. Given a path, banks fail independently, and each at most once. No bank is founded or merged.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints, in_parallel, kernel
from .._numerics.normal import tabled_cdf
from ..failure.interface import RATE_SCORES, YEARS, TermStructure
from ..failure.rules import OutlookRules
from ..losses.distribution import quantiles
from ..losses.factors import normal_draws
from .cycle import thresholds
from .fund import TRIALS, failing_trials

_PATHS = 2048
_AIM = 1  # of `factors.AIMS`: for a loss in which luck matters too


class _Paths(NamedTuple):
    cycle: Floats  # z, by (year, path)
    rate_move: Ints  # its place in `RATE_SCORES`, likewise
    weights: Floats


def _carried(persistence: float, lag: int = 0) -> Floats:
    """How much of each year's shock is left in each year, by (year, year of the shock)."""
    age = np.arange(YEARS)[:, None] - np.arange(YEARS) - lag
    return np.where(age >= 0, persistence ** age.clip(0), 0.0)


def _paths(rules: OutlookRules, seed: int) -> _Paths:
    draws = normal_draws(_PATHS, 2 * YEARS - 1, seed)
    carried = _carried(rules.cycle_persistence)
    # The first coordinate is stratified, so it is turned to where the sum of the cycle grows fastest.
    steepest = carried.sum(axis=0)
    turn = np.linalg.qr(np.column_stack([steepest, np.eye(YEARS)[:, 1:]]))[0]
    turn *= np.sign(turn[:, 0] @ steepest)
    normals = np.vstack([-draws.first[_AIM], draws.others[: YEARS - 1]])
    cycle = np.einsum("ys,sk,kp->yp", carried, turn, normals) * rules.cycle_variance(1) ** 0.5

    rates_carried = _carried(rules.rate_persistence, lag=1)
    spread = np.sqrt(np.square(rates_carried).sum(axis=1, keepdims=True)).clip(1)
    scores = np.einsum("ys,sp->yp", rates_carried / spread, draws.others[YEARS - 1 :])
    nearest = np.searchsorted((RATE_SCORES[1:] + RATE_SCORES[:-1]) / 2, scores)
    return _Paths(np.ascontiguousarray(cycle), nearest.astype(np.int64), draws.weights[_AIM])


@kernel
def _add_failures(
    threshold: Floats, run: Floats, cost: Floats, paths: _Paths, seed: int, first: int, stop: int, out: Floats
) -> None:
    """Add to `out`, by (failures or loss, year, path, trial), each bank that has failed by that year's end."""
    failed_by = np.empty(YEARS)
    for bank in range(len(cost)):
        for path in range(first, stop):
            survival = 1.0
            for year in range(YEARS):
                credit = tabled_cdf(threshold[bank, year] + paths.cycle[year, path])
                survival *= (1 - credit) * (1 - run[bank, year, paths.rate_move[year, path]])
                failed_by[year] = 1 - survival
            for year in range(YEARS - 1, -1, -1):
                count, first_trial = failing_trials(seed, bank, path, failed_by[year])
                if count == 0:
                    break
                for trial in range(first_trial, first_trial + min(count, TRIALS)):
                    out[0, year, path, trial % TRIALS] += 1
                    out[1, year, path, trial % TRIALS] += cost[bank]


def fund_outlook(
    by_year: TermStructure,
    cost: Floats,
    yearly_income: float,
    one_year: pl.DataFrame,
    rules: OutlookRules,
    seed: int,
) -> pl.DataFrame:
    """The rows of `fund_outlook`: for each horizon and confidence, the failures and the loss that are not exceeded.

        needed fund = the greatest, over the years t of the horizon, of loss by t − income · (t − 1)

    So a year's premiums come in at its end, and the fund earns no interest. `cost` is the money that each
    bank's failure costs. `one_year` has `confidence, var` from the one-year simulation, which knows each
    bank's loans: it gives the first year's loss, and no later one is less.
    """
    years = range(1, YEARS + 1)
    paths = _paths(rules, seed)
    threshold = np.column_stack(
        [thresholds(by_year.cyclical[:, year - 1], rules.cycle_variance(year)) for year in years]
    )
    run = by_year.by_rates
    totals = np.zeros((2, YEARS, len(paths.weights), TRIALS))

    def simulate(first: int, stop: int) -> None:
        _add_failures(threshold, run, cost, paths, seed, first, stop, totals)

    in_parallel(simulate, len(paths.weights))
    failures, losses = totals.reshape(2, YEARS, -1)
    weights = np.repeat(paths.weights / TRIALS, TRIALS)
    needed = np.maximum.accumulate(losses - yearly_income * np.arange(YEARS)[:, None])
    tails = 1 - one_year["confidence"].to_numpy()
    first_loss = one_year["var"].to_numpy()

    def at_least_the_first(outcomes: Floats, year: int) -> Floats:
        return (
            first_loss if year == 1 else np.maximum(quantiles(outcomes[year - 1], weights, tails), first_loss)
        )

    return pl.concat(
        one_year.select(
            "confidence",
            horizon_years=pl.lit(year),
            failures=pl.Series(quantiles(failures[year - 1], weights, tails)),
            loss=pl.Series(at_least_the_first(losses, year)),
            needed_fund=pl.Series(at_least_the_first(needed, year)),
            expected_failures=(failures[year - 1] * weights).sum(),
            expected_loss=(losses[year - 1] * weights).sum(),
            banks=len(cost),
        )
        for year in years
    )
