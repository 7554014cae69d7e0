"""The defaults of dominant borrowers, which are weighed and not drawn.

A loan with a PD of 0.1% defaults in four of 4,096 scenarios, which is too few if it decides the VaR.
So each scenario is split into *branches*, one for each outcome of the dominant borrowers, and a branch
weighs the scenario's probability times the outcome's probability given the factors.

A borrower's loans share Z, so its outcomes are ranges of Z, *cut* at its loans' thresholds. The largest
borrowers split every branch. When that would make too many, a borrower splits only the branch in which
no larger one defaults, and is drawn in the others.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel, plain
from .._numerics.normal import cdf, tabled_probit
from .._numerics.random_bits import mixed, uniform
from .beta_lgd import LgdTables, looked_up
from .sweep import Records, rounded

_MOST_CUTS = 4  # of one borrower
_SAME_THRESHOLD = 1e-9


class Scenarios(NamedTuple):
    """The scenarios of one book, replicate after replicate."""

    factors: Floats  # by (factor, scenario)
    scales: Floats  # the Student-t copula's W; empty under the Gaussian
    weights: Floats  # the probability of each


class Sample(NamedTuple):
    """Losses and their probabilities, by (replicate, branch, scenario), flattened."""

    losses: Floats
    weights: Floats


class _Tree(NamedTuple):
    """How the branches grow. Arrays go by dominant borrower, the largest first."""

    starts: Ints  # of its loans in `loans`
    loans: Ints  # positions in the book
    cuts: Ints  # by (borrower, cut): the loans at whose thresholds Z is cut, from the lowest up
    cut_counts: Ints
    splits: Ints  # how many of the branches so far it splits: all, or the first
    branches: int


@kernel
def _choose_cuts(book: Records, loans: Ints, cuts: Ints) -> int:
    """Cut at a borrower's highest threshold, then at its largest loans'. Returns the number of cuts."""
    count = 0
    while count < _MOST_CUTS:
        best = -1
        best_merit = -math.inf
        for position in loans:
            loan = book[position]
            is_open = 0 < loan.pd < 1 and loan.ead > 0
            for cut in cuts[:count]:
                is_open = is_open and abs(book[cut].threshold - loan.threshold) > _SAME_THRESHOLD
            merit = loan.ead if count else loan.threshold
            if is_open and merit > best_merit:
                best = position
                best_merit = merit
        if best < 0:
            break
        at = count
        while at and book[cuts[at - 1]].threshold > book[best].threshold:
            cuts[at] = cuts[at - 1]
            at -= 1
        cuts[at] = best
        count += 1
    return count


@kernel
def _tree(book: Records, dominant: Ints, most_branches: int) -> _Tree:
    starts = np.zeros(len(dominant) + 1, np.int64)
    loans = np.empty(len(book), np.int64)
    cuts = np.zeros((len(dominant), _MOST_CUTS), np.int64)
    cut_counts = np.zeros(len(dominant), np.int64)
    cuts_to_come = 0
    for place, borrower in enumerate(dominant):
        end = starts[place]
        for position in range(len(book)):
            if book[position].borrower == borrower:
                loans[end] = position
                end += 1
        starts[place + 1] = end
        cut_counts[place] = _choose_cuts(book, loans[starts[place] : end], cuts[place])
        cuts_to_come += cut_counts[place]
    splits = np.empty(len(dominant), np.int64)
    branches = 1
    for place, count in enumerate(cut_counts):
        cuts_to_come -= int(count)
        splits[place] = branches if branches * (1 + count) + cuts_to_come <= most_branches else 1
        branches += splits[place] * count
    return _Tree(starts, loans, cuts, cut_counts, splits, branches)


@kernel
def _stratified(bits: np.uint64, draws: Floats) -> None:
    """Uniform draws, one in each stratum, in a random order. Their number is a power of two."""
    shuffle = mixed(bits, 0)
    stratum = shuffle >> np.uint64(32)
    jitter = uniform(bits)
    for at in range(len(draws)):
        draws[at] = (np.int64(stratum & np.uint64(len(draws) - 1)) + jitter) / len(draws)
        stratum += shuffle | np.uint64(1)


@kernel
def _conditional_pds(book: Records, position: int, scenarios: Scenarios, start: int, pds: Floats) -> None:
    """Φ((threshold · W − √ρ·X) / √(1−ρ)) in the scenarios from `start` on."""
    loan = book[position]
    for at in range(len(pds)):
        scale = scenarios.scales[start + at] if len(scenarios.scales) else 1.0
        edge = loan.threshold * scale - loan.factor_loading * scenarios.factors[loan.factor, start + at]
        pds[at] = cdf(edge / max(loan.own_loading, 1e-12))


@kernel
def _match_mean(pds: Floats, weights: Floats, pd: float, matched: Floats) -> None:
    """p + κ·p·(1 − p), with the κ that makes the weighted mean `pd`. This is a control variate.

    A PD just over the tail's probability is then never sampled as just under it.
    """
    gap = 0.0
    room = 0.0
    for at, probability in enumerate(pds):
        gap += weights[at] * (pd - probability)
        room += weights[at] * probability * (1 - probability)
    correction = min(max(gap / room, -1.0), 1.0) if room > 0 else 0.0
    for at, probability in enumerate(pds):
        matched[at] = probability + correction * probability * (1 - probability)


class _Outcomes(NamedTuple):
    """One borrower in one replicate, by (range of Z, scenario). The ranges go from the lowest Z up."""

    probabilities: Floats
    losses: Floats  # with one more row: the loss when Z is drawn from its whole distribution


@kernel
def _outcomes(
    book: Records,
    loans: Ints,
    cuts: Ints,
    counted: Bools,
    scenarios: Scenarios,
    start: int,
    length: int,
    lgd: LgdTables,
    bits: np.uint64,
    rounding_unit: float,
) -> _Outcomes:
    """The probability of each range of Z, and the loss at a Z drawn within it. Z is held as Φ(Z)."""
    ranges = len(cuts) + 1
    edges = np.zeros((ranges + 1, length))
    probabilities = np.empty((ranges, length))
    edges[ranges] = 1.0
    probabilities[ranges - 1] = 1.0
    for at, cut in enumerate(cuts):
        _conditional_pds(book, cut, scenarios, start, edges[at + 1])
        _match_mean(edges[at + 1], scenarios.weights[start : start + length], book[cut].pd, probabilities[at])
    for row in range(ranges - 1, 0, -1):
        for at in range(length):
            probabilities[row - 1, at] = min(probabilities[row - 1, at], probabilities[row, at])
            probabilities[row, at] -= probabilities[row - 1, at]

    own = np.empty(length)
    lgd_draws = np.empty(length)
    _stratified(bits, own)
    _stratified(mixed(bits, 1), lgd_draws)
    lgd_noise = math.sqrt(1 - lgd.loading**2)
    losses = np.zeros((ranges + 1, length))
    computed = np.empty(length)
    for position in loans:
        loan = book[position]
        if not counted[position]:
            continue
        pds = computed
        for at, cut in enumerate(cuts):
            if book[cut].threshold == loan.threshold:
                pds = edges[at + 1]
                break
        else:
            _conditional_pds(book, position, scenarios, start, computed)
        amount = rounded(loan.ead * loan.lgd, rounding_unit)
        for at in range(length):
            if lgd.random:
                badness = (loan.centre - scenarios.factors[loan.factor, start + at]) / loan.spread
                latent = lgd_noise * tabled_probit(lgd_draws[at]) + lgd.loading * badness
                amount = loan.ead * looked_up(lgd.single, loan.lgd, latent)
            for row in range(ranges):
                drawn = edges[row, at] + own[at] * (edges[row + 1, at] - edges[row, at])
                if drawn < pds[at] or pds[at] == 1:
                    losses[row, at] += amount
            if own[at] < pds[at]:
                losses[ranges, at] += amount
    return _Outcomes(probabilities, losses)


@kernel
def _split(outcomes: _Outcomes, branches: int, splits: int, losses: Floats, weights: Floats) -> int:
    """Add a borrower to the `branches` so far, by (branch, scenario). Returns their new number.

    A branch that is split keeps the highest range of Z, so the first is always the one with no default.
    """
    highest = len(outcomes.probabilities) - 1
    added = branches
    for branch in range(branches):
        if branch >= splits:
            for at in range(losses.shape[1]):
                losses[branch, at] += outcomes.losses[highest + 1, at]
            continue
        for row in range(highest + 1):
            target = branch if row == highest else added + row
            for at in range(losses.shape[1]):
                losses[target, at] = losses[branch, at] + outcomes.losses[row, at]
                weights[target, at] = weights[branch, at] * outcomes.probabilities[row, at]
        added += highest
    return added


@kernel
def branched(
    book: Records,
    dominant: Ints,
    counted: Bools,
    other_losses: Floats,
    scenarios: Scenarios,
    lgd: LgdTables,
    seed: int,
    rounding_unit: float,
    length: int,
    most_branches: int,
) -> Sample:
    """The losses of the `dominant` borrowers' `counted` loans on top of `other_losses`, in every branch.

    `length` is that of a replicate. The branches and their weights do not depend on `counted`.
    """
    tree = _tree(book, dominant, most_branches)
    replicates = len(other_losses) // length
    losses = np.empty((replicates, tree.branches, length))
    weights = np.empty((replicates, tree.branches, length))
    for replicate in range(replicates):
        start = replicate * length
        stream = mixed(mixed(np.uint64(seed), 0), replicate)
        for at in range(length):
            losses[replicate, 0, at] = other_losses[start + at]
            weights[replicate, 0, at] = scenarios.weights[start + at]
        branches = plain(1)
        for place, borrower in enumerate(dominant):
            loans = tree.loans[tree.starts[place] : tree.starts[place + 1]]
            cuts = tree.cuts[place][: tree.cut_counts[place]]
            bits = mixed(stream, borrower)
            outcomes = _outcomes(
                book, loans, cuts, counted, scenarios, start, length, lgd, bits, rounding_unit
            )
            branches = _split(outcomes, branches, tree.splits[place], losses[replicate], weights[replicate])
    return Sample(losses.reshape(losses.size), weights.reshape(weights.size))
