"""The loss engine: a plan for a book, and the book's losses under that plan with any shocks.

A plan fixes the scenarios and each borrower's draws from the unshocked book. Every shock is then run
on the same draws, so that the differences between results are the shocks' and not sampling error.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel, plain
from .beta_lgd import BetaLgd, LgdTables, lgd_tables
from .branches import Sample, Scenarios, branched
from .conditional import add_pools
from .dominant import MOST_DOMINANT, TAIL_FACTOR, dominant_borrowers
from .factors import Draws, factor_values, normal_draws, sample_shape
from .profile import profile_beside
from .student_t import StudentTables, add_under_student_t, aimed_with_scale, student_tables, under_copula
from .sweep import RISK, Records, add_borrowers

_SD_FOR_ALL_PATHS = 2.0  # the idiosyncratic deviation from which a borrower has a path for each scenario
_SIZE_CLASSES = 202  # of idiosyncratic variance, two for each doubling from 2⁻⁸⁰ to 10⁶
_LEVELS = 24  # pools, and each number of paths
_NOT_DRAWN = -1  # in place of a dominant borrower's doublings
_MOST_BRANCHES = 64  # of a scenario
_MOST_ENTRIES = 1 << 24  # of a sample: with very many scenarios, each has fewer branches


class Engine(NamedTuple):
    """The random draws and the tables, which all books share."""

    draws: Draws
    lgd: LgdTables
    student: StudentTables
    seed: int
    replicates: int
    replicate_length: int  # in scenarios
    most_branches: int


def engine_for(
    scenarios: int, factors: int, seed: int, beta: BetaLgd | None, degrees_of_freedom: float | None = None
) -> Engine:
    """An engine of at least so many scenarios.

    Without `beta`, LGDs are fixed. With `degrees_of_freedom`, the copula is Student's t.
    """
    dimensions = (factors if factors > 1 else 0) + (degrees_of_freedom is not None)
    replicates, replicate_length = sample_shape(scenarios)
    return Engine(
        draws=normal_draws(scenarios, dimensions, seed),
        lgd=lgd_tables(beta),
        student=student_tables(degrees_of_freedom),
        seed=seed,
        replicates=replicates,
        replicate_length=replicate_length,
        most_branches=min(max(_MOST_ENTRIES // scenarios, 2), _MOST_BRANCHES),
    )


class SamplingPlan(NamedTuple):
    """The scenarios and the borrowers' paths that suit one book."""

    factors: Floats  # by (factor, scenario)
    weights: Floats  # the probability of each scenario
    scales: Floats  # the Student-t copula's W in each scenario; empty under the Gaussian
    dominant: Ints  # the borrowers that are weighed and not drawn, the largest first
    doublings: Ints  # by borrower: its number of paths is 2 to this power
    rounding_unit: float  # of losses, so that their sums are exact


@kernel
def _doublings(idiosyncratic_variance: Floats, replicate_length: int) -> tuple[Ints, float]:
    """Each borrower's number of paths, as a power of two; and the whole book's idiosyncratic deviation.

    Small borrowers get few paths, and those that decide the loss one a scenario. A borrower goes by
    the variance of all those that are no larger than it.
    """
    size_class = np.empty(len(idiosyncratic_variance), np.int64)
    class_variance = np.zeros(_SIZE_CLASSES)
    for borrower, variance in enumerate(idiosyncratic_variance):
        size_class[borrower] = int(2 * math.log2(max(variance, 2.0**-80))) + 160
        class_variance[size_class[borrower]] += variance
    class_doublings = np.zeros(_SIZE_CLASSES, np.int64)
    total = 0.0
    for size in range(_SIZE_CLASSES):
        total += class_variance[size]
        paths_needed = replicate_length * min(math.sqrt(total) / _SD_FOR_ALL_PATHS, 1.0)
        while 1 << class_doublings[size] < paths_needed:
            class_doublings[size] += 1
    doublings = np.empty(len(size_class), np.int64)
    for borrower in range(len(size_class)):
        doublings[borrower] = class_doublings[size_class[borrower]]
    return doublings, math.sqrt(total)


@kernel
def _factors_by_slope(book: Records, slopes: Floats) -> Ints:
    """The factors that the book uses. The steepest goes first, and so gets the best Sobol coordinate."""
    used = np.empty(len(slopes), np.int64)
    seen = np.zeros(len(slopes))
    count = 0
    for loan in book:
        if not seen[loan.factor]:
            seen[loan.factor] = 1
            at = count
            count += 1
            while at and slopes[used[at - 1]] < slopes[loan.factor]:
                used[at] = used[at - 1]
                at -= 1
            used[at] = loan.factor
    return used[:count]


@kernel
def plan_around(engine: Engine, book: Records, correlation: Floats, most_dominant: int) -> SamplingPlan:
    """Importance sampling aimed at this book's tail: the more the factors explain, the deeper the aim.

    At most so many borrowers are taken as dominant. Their defaults bring milder years into the tail.
    """
    dominant = dominant_borrowers(book, min(most_dominant, engine.most_branches - 1))
    profile = profile_beside(book, correlation, engine.lgd.variance, dominant)
    doublings, idiosyncratic_sd = _doublings(profile.idiosyncratic_variance, engine.replicate_length)
    for borrower in dominant:
        doublings[borrower] = _NOT_DRAWN
    aim = 0 if idiosyncratic_sd < 0.7 else 1 if idiosyncratic_sd < 5 else 2  # a position in `factors.AIMS`
    if len(dominant) or (aim == 2 and engine.student.degrees_of_freedom):
        aim = 1
    first = engine.draws.first[aim]
    others = engine.draws.others
    scales = np.empty(0)
    if engine.student.degrees_of_freedom:
        first, scales = aimed_with_scale(
            book, engine.student, profile.direction, TAIL_FACTOR, first, others[0]
        )
        others = others[1:]
    used = _factors_by_slope(book, profile.slopes)
    factors = factor_values(correlation, profile.direction, used, first, others)
    exposure = 0.0
    for loan in book:
        exposure += loan.ead
    rounding_unit = 2.0 ** (math.floor(math.log2(max(exposure, 1e-200))) - 51.0)
    return SamplingPlan(factors, engine.draws.weights[aim], scales, dominant, doublings, rounding_unit)


@kernel
def plan_for(engine: Engine, book: Records, correlation: Floats) -> SamplingPlan:
    """`plan_around` all the dominant borrowers that the engine can take."""
    return plan_around(engine, book, correlation, plain(MOST_DOMINANT))


@kernel
def arranged(plan: SamplingPlan, book: Records, member: Ints, members: int) -> Records:
    """The book, less its dominant borrowers, in runs of one member, factor and number of paths.

    It is the planned book, or the same loans shocked.
    """
    runs = np.empty(len(book), np.int64)
    ends = np.zeros(members * len(plan.factors) * _LEVELS + 1, np.int64)
    for at, loan in enumerate(book):
        if loan.borrower >= 0 and plan.doublings[loan.borrower] == _NOT_DRAWN:
            runs[at] = _NOT_DRAWN
            continue
        level = plan.doublings[loan.borrower] + 1 if loan.borrower >= 0 else 0
        runs[at] = ((member[at] if members > 1 else 0) * len(plan.factors) + loan.factor) * _LEVELS + level
        ends[runs[at] + 1] += 1
    for run in range(1, len(ends)):
        ends[run] += ends[run - 1]
    result = np.empty(ends[-1], RISK)
    for at in range(len(book)):
        run = runs[at]
        if run == _NOT_DRAWN:
            continue
        result[ends[run]] = book[at]
        result[ends[run]].paths = (1 << run % _LEVELS) >> 1
        result[ends[run]].output = run // _LEVELS // len(plan.factors)
        ends[run] += 1
    return result


@kernel
def add_replicates(
    engine: Engine, plan: SamplingPlan, runs: Records, first: int, stop: int, out: Floats
) -> None:
    """Add the losses of `arranged` loans in these replicates to `out`. Gaussian pools are left to `add_pools`."""
    length = engine.replicate_length
    unit = plan.rounding_unit
    if engine.student.degrees_of_freedom:
        book = under_copula(runs, engine.student)
        add_under_student_t(
            book, plan.factors, plan.scales, engine.lgd, engine.seed, unit, length, first, stop, out
        )
    elif len(plan.doublings):
        add_borrowers(runs, plan.factors, engine.lgd, engine.seed, unit, length, first, stop, out)


@kernel
def drawn_losses(engine: Engine, plan: SamplingPlan, book: Records, member: Ints, members: int) -> Floats:
    """The loss on all but the dominant borrowers, by (member, scenario). With one member, `member` is not read."""
    runs = arranged(plan, book, member, members)
    losses = np.zeros((members, len(plan.weights)))
    add_replicates(engine, plan, runs, plain(0), engine.replicates, losses)
    if not engine.student.degrees_of_freedom:
        add_pools(runs, plan.factors, engine.lgd, losses)
    return losses


@kernel
def with_dominant(engine: Engine, plan: SamplingPlan, book: Records, counted: Bools, drawn: Floats) -> Sample:
    """The losses `drawn` in each scenario, and in its branches those on the dominant borrowers' `counted` loans."""
    if not len(plan.dominant):
        return Sample(drawn, plan.weights)
    return branched(
        under_copula(book, engine.student),
        plan.dominant,
        counted,
        drawn,
        Scenarios(plan.factors, plan.scales, plan.weights),
        engine.lgd,
        engine.seed,
        plan.rounding_unit,
        engine.replicate_length,
        engine.most_branches,
    )


@kernel
def sample_of(engine: Engine, plan: SamplingPlan, book: Records) -> Sample:
    """The whole book's losses, in the currency of its exposures, and their probabilities."""
    drawn = drawn_losses(engine, plan, book, plan.doublings, plain(1))[0]
    return with_dominant(engine, plan, book, np.ones(len(book), np.bool_), drawn)
