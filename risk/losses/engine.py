"""The loss engine: a plan for a book, and the book's losses under that plan with any shocks.

A plan fixes the scenarios and each borrower's draws from the unshocked book. Every shock is then run
on the same draws, so that the differences between results are the shocks' and not chance.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel, plain
from .._numerics.normal import cdf, density, probit, tabled_cdf
from .beta_lgd import BetaLgd, LgdTables, lgd_tables
from .dominant import MOST_DOMINANT, TAIL_FACTOR, Sample, Scenarios, branched, dominant_borrowers
from .student_t import StudentTables, add_under_student_t, aimed_with_scale, student_tables, under_copula
from .factors import Draws, factor_values, normal_draws, sample_shape, steepest_direction
from .sweep import RISK, Records, add_borrowers, add_pools

# One entry for each loan or pool. `pd` is for one year. Shocks go by `segment`; the loan follows
# `factor`, which is that of its borrower's largest loan. A pool's `borrower` is -1.
LOAN = np.dtype(
    [(name, np.float64) for name in ("ead", "pd", "lgd", "rho")]
    + [(name, np.int32) for name in ("segment", "factor", "borrower", "guaranteed")],
    align=True,
)
SHOCK = np.dtype(
    [(name, np.float64) for name in ("pd_multiplier", "lgd_shift", "lgd_multiplier", "volatility")]
)
NO_SHOCK = (1.0, 0.0, 1.0, 1.0)

_SD_FOR_ALL_PATHS = 2.0  # the idiosyncratic deviation from which a borrower has a path for each scenario
_SIZE_CLASSES = 202  # of idiosyncratic variance, two for each doubling from 2⁻⁸⁰ to 10⁶
_LEVELS = 24  # pools, and each number of paths
_NOT_DRAWN = -1  # in place of a dominant borrower's doublings
_MOST_BRANCHES = 64  # of a scenario
_MOST_ENTRIES = 1 << 24  # of a sample: with very many scenarios, each has fewer branches


@kernel
def shocked(loans: Records, shocks: Records, forced: Bools, horizon_years: float) -> tuple[Records, Floats]:
    """`LOAN` records as `RISK` records under shocks by segment, and their PDs over the horizon.

        PD = 1 − (1 − min(multiplier · one-year PD, 1))^horizon    (Garbowski, eq. 1)
        LGD = multiplier · LGD + shift, held from 0 to 1

    Both are fractions, and none may be missing. A `forced` loan defaults, and a guaranteed one
    keeps its LGD. A more volatile factor leaves the threshold as it is, and so moves the PD.
    """
    book = np.zeros(len(loans), RISK)
    pds = np.empty(len(loans))
    for at in range(len(loans)):
        loan = loans[at]
        risk = book[at]
        shock = shocks[loan.segment]
        volatility = shocks[loan.factor].volatility
        pd = 1.0 if forced[at] or loan.pd == 1 else min(loan.pd * shock.pd_multiplier, 1.0)
        if horizon_years != 1:
            pd = -math.expm1(horizon_years * math.log1p(-pd))
        risk.ead = loan.ead
        risk.factor = loan.factor
        risk.borrower = loan.borrower
        risk.lgd = loan.lgd
        if not loan.guaranteed:
            risk.lgd = min(max(loan.lgd * shock.lgd_multiplier + shock.lgd_shift, 0.0), 1.0)
        risk.threshold = probit(pd)
        risk.factor_loading = volatility * math.sqrt(loan.rho)
        risk.own_loading = math.sqrt(1 - loan.rho)
        asset_sd = math.sqrt(risk.factor_loading**2 + risk.own_loading**2)
        pds[at] = pd if volatility == 1 else cdf(risk.threshold / asset_sd)
        risk.pd = pds[at]
        # The factor's mean and deviation given default are those of a truncated normal.
        risk.spread = 1.0
        if 1e-12 < pds[at] < 1:
            edge = risk.threshold / asset_sd
            share = risk.factor_loading / asset_sd
            inverse_mills = density(edge) / pds[at]
            risk.centre = -share * inverse_mills
            risk.spread = math.sqrt(max(1 - share**2 * inverse_mills * (inverse_mills + edge), 1e-4))
    return book, pds


class TailProfile(NamedTuple):
    """What drives a book's loss at the factors' 0.1% point."""

    slopes: Floats  # of the loss, in each factor
    direction: Floats  # in which the loss grows fastest
    idiosyncratic_variance: Floats  # of each borrower's loss, over the squared slope along that direction


@kernel
def tail_profile(book: Records, correlation: Floats, lgd_variance: float) -> TailProfile:
    """The slopes of a book's loss in the tail, and how much each borrower's own risk adds.

    With p the PD given the factors, a loan's loss has the variance
    EAD² · p · LGD · (LGD·(1 − p) + `lgd_variance`·(1 − LGD)). A borrower's loans add their deviations.
    The profile only steers the sampling and the pooling: it is no part of the model.
    """
    slopes = np.zeros(len(correlation))
    direction = np.ones(len(correlation))
    steepness = 0.0
    for _ in range(1 if len(correlation) == 1 else 3):
        slopes[:] = 0
        for loan in book:
            own_loading = max(loan.own_loading, 0.1)
            edge = (
                loan.threshold - loan.factor_loading * TAIL_FACTOR * direction[loan.factor]
            ) / own_loading
            slopes[loan.factor] += loan.ead * loan.lgd * density(edge) * loan.factor_loading / own_loading
        direction, steepness = steepest_direction(correlation, slopes)
    borrowers = 0
    for loan in book:
        borrowers = max(borrowers, loan.borrower + 1)
    loss_sd = np.zeros(borrowers)
    for loan in book:
        if loan.borrower >= 0:
            own_loading = max(loan.own_loading, 0.1)
            pd = tabled_cdf(
                (loan.threshold - loan.factor_loading * TAIL_FACTOR * direction[loan.factor]) / own_loading
            )
            variance = pd * loan.lgd * (loan.lgd * (1 - pd) + lgd_variance * (1 - loan.lgd))
            loss_sd[loan.borrower] += loan.ead * math.sqrt(variance)
    idiosyncratic_variance = np.zeros(borrowers)
    for borrower in range(borrowers):
        if loss_sd[borrower]:
            idiosyncratic_variance[borrower] = min(loss_sd[borrower] / steepness, 1e3) ** 2
    return TailProfile(slopes, direction, idiosyncratic_variance)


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
def loans_of(book: Records, borrowers: Ints) -> Bools:
    """Whether each loan is to one of these few borrowers."""
    found = np.zeros(len(book), np.bool_)
    for borrower in borrowers:
        for at in range(len(book)):
            found[at] |= book[at].borrower == borrower
    return found


@kernel
def without(book: Records, left_out: Bools) -> Records:
    """The book with no exposure on these loans."""
    rest = book.copy()
    for at in range(len(book)):
        if left_out[at]:
            rest[at].ead = 0.0
    return rest


@kernel
def _profile_beside(engine: Engine, book: Records, correlation: Floats, dominant: Ints) -> TailProfile:
    """The profile of the loans that are drawn, with a direction halfway to that of the dominant borrowers.

    Either may decide the VaR, whatever their sizes.
    """
    if not len(dominant):
        return tail_profile(book, correlation, engine.lgd.variance)
    is_dominant = loans_of(book, dominant)
    rest = tail_profile(without(book, is_dominant), correlation, engine.lgd.variance)
    large = tail_profile(without(book, ~is_dominant), correlation, engine.lgd.variance)
    rest_total = max(rest.slopes.sum(), 1e-300)
    large_total = max(large.slopes.sum(), 1e-300)
    slopes = np.empty(len(correlation))
    for factor in range(len(slopes)):
        slopes[factor] = rest.slopes[factor] / rest_total + large.slopes[factor] / large_total
    return TailProfile(slopes, steepest_direction(correlation, slopes)[0], rest.idiosyncratic_variance)


@kernel
def plan_around(engine: Engine, book: Records, correlation: Floats, most_dominant: int) -> SamplingPlan:
    """Importance sampling aimed at this book's tail: the more the factors explain, the deeper the aim.

    At most so many borrowers are taken as dominant. Their defaults bring milder years into the tail.
    """
    dominant = dominant_borrowers(book, min(most_dominant, engine.most_branches - 1))
    profile = _profile_beside(engine, book, correlation, dominant)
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
        first, scales = aimed_with_scale(book, engine.student, profile.direction, TAIL_FACTOR, first, others[0])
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
def add_replicates(engine: Engine, plan: SamplingPlan, runs: Records, first: int, stop: int, out: Floats) -> None:
    """Add the losses of `arranged` loans in these replicates to `out`. Gaussian pools are left to `add_pools`."""
    length = engine.replicate_length
    unit = plan.rounding_unit
    if engine.student.degrees_of_freedom:
        book = under_copula(runs, engine.student)
        add_under_student_t(book, plan.factors, plan.scales, engine.lgd, engine.seed, unit, length, first, stop, out)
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
