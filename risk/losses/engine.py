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

_TAIL_FACTOR = -3.09  # the factor's 0.1% point
_SD_FOR_ALL_PATHS = 2.0  # the idiosyncratic deviation from which a borrower has a path for each scenario
_SIZE_CLASSES = 202  # of idiosyncratic variance, two for each doubling from 2⁻⁸⁰ to 10⁶
_LEVELS = 24  # pools, and each number of paths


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
                loan.threshold - loan.factor_loading * _TAIL_FACTOR * direction[loan.factor]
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
                (loan.threshold - loan.factor_loading * _TAIL_FACTOR * direction[loan.factor]) / own_loading
            )
            variance = pd * loan.lgd * (loan.lgd * (1 - pd) + lgd_variance * (1 - loan.lgd))
            loss_sd[loan.borrower] += loan.ead * math.sqrt(variance)
    idiosyncratic_variance = np.zeros(borrowers)
    for borrower in range(borrowers):
        if loss_sd[borrower]:
            idiosyncratic_variance[borrower] = min(loss_sd[borrower] / steepness, 1e3) ** 2
    return TailProfile(slopes, direction, idiosyncratic_variance)


class Engine(NamedTuple):
    """The random draws and the LGD tables, which all books share."""

    draws: Draws
    lgd: LgdTables
    seed: int
    replicates: int
    replicate_length: int  # in scenarios


def engine_for(scenarios: int, factors: int, seed: int, beta: BetaLgd | None) -> Engine:
    """An engine of at least so many scenarios. Without `beta`, LGDs are fixed."""
    draws = normal_draws(scenarios, factors if factors > 1 else 0, seed)
    return Engine(draws, lgd_tables(beta), seed, *sample_shape(scenarios))


class SamplingPlan(NamedTuple):
    """The scenarios and the borrowers' paths that suit one book."""

    factors: Floats  # by (factor, scenario)
    weights: Floats  # the probability of each scenario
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
def plan_for(engine: Engine, book: Records, correlation: Floats) -> SamplingPlan:
    """Importance sampling aimed at this book's tail: the more the factors explain, the deeper the aim."""
    profile = tail_profile(book, correlation, engine.lgd.variance)
    doublings, idiosyncratic_sd = _doublings(profile.idiosyncratic_variance, engine.replicate_length)
    aim = 0 if idiosyncratic_sd < 0.7 else 1 if idiosyncratic_sd < 5 else 2  # a position in `factors.AIMS`
    used = _factors_by_slope(book, profile.slopes)
    factors = factor_values(
        correlation, profile.direction, used, engine.draws.first[aim], engine.draws.others
    )
    exposure = 0.0
    for loan in book:
        exposure += loan.ead
    rounding_unit = 2.0 ** (math.floor(math.log2(max(exposure, 1e-200))) - 51.0)
    return SamplingPlan(factors, engine.draws.weights[aim], doublings, rounding_unit)


@kernel
def arranged(plan: SamplingPlan, book: Records, member: Ints, members: int) -> Records:
    """The book in runs of one member, factor and number of paths. It is the planned one, or the same loans shocked."""
    runs = np.empty(len(book), np.int64)
    ends = np.zeros(members * len(plan.factors) * _LEVELS + 1, np.int64)
    for at, loan in enumerate(book):
        level = plan.doublings[loan.borrower] + 1 if loan.borrower >= 0 else 0
        runs[at] = ((member[at] if members > 1 else 0) * len(plan.factors) + loan.factor) * _LEVELS + level
        ends[runs[at] + 1] += 1
    for run in range(1, len(ends)):
        ends[run] += ends[run - 1]
    result = np.empty(len(book), RISK)
    for at in range(len(book)):
        run = runs[at]
        result[ends[run]] = book[at]
        result[ends[run]].paths = (1 << run % _LEVELS) >> 1
        result[ends[run]].output = run // _LEVELS // len(plan.factors)
        ends[run] += 1
    return result


@kernel
def losses_by(engine: Engine, plan: SamplingPlan, book: Records, member: Ints, members: int) -> Floats:
    """The loss by (member, scenario). With one member, `member` is not read."""
    runs = arranged(plan, book, member, members)
    losses = np.zeros((members, len(plan.weights)))
    if len(plan.doublings):
        add_borrowers(
            runs,
            plan.factors,
            engine.lgd,
            engine.seed,
            plan.rounding_unit,
            engine.replicate_length,
            plain(0),
            engine.replicates,
            losses,
        )
    add_pools(runs, plan.factors, engine.lgd, losses)
    return losses


@kernel
def losses_of(engine: Engine, plan: SamplingPlan, book: Records) -> Floats:
    """The whole book's loss in each scenario, in the currency of its exposures."""
    losses: Floats = losses_by(engine, plan, book, plan.doublings, plain(1))[0]
    return losses
