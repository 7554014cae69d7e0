"""The loss engine: a plan for a book, and the book's losses under that plan with any shocks.

A plan fixes the years and each borrower's draws from the unshocked book. Every shock is then run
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

_BAD_YEAR = -3.09  # the factor of one year in a thousand
_YEARS_A_PATH = 2.0  # times the width, over which the borrowers' luck blurs the factor
_SIZES = 202  # classes of blur, two for each doubling from 2⁻⁸⁰ to 10⁶
_LEVELS = 24  # pools, and each number of paths


@kernel
def shocked(loans: Records, shocks: Records, forced: Bools, years: float) -> tuple[Records, Floats]:
    """The loans under one set of shocks by segment, and their PDs over the horizon."""
    book, pds = np.zeros(len(loans), RISK), np.empty(len(loans))
    for at in range(len(loans)):
        loan, risk = loans[at], book[at]
        shock, volatility = shocks[loan.segment], shocks[loan.factor].volatility
        pd = 1.0 if forced[at] or loan.pd == 1 else min(loan.pd * shock.pd_multiplier, 1.0)
        pd = pd if years == 1 else -math.expm1(years * math.log1p(-pd))
        risk.ead, risk.factor, risk.borrower = loan.ead, loan.factor, loan.borrower
        risk.lgd = loan.lgd
        if not loan.guaranteed:
            risk.lgd = min(max(loan.lgd * shock.lgd_multiplier + shock.lgd_shift, 0.0), 1.0)
        risk.threshold, risk.slope, risk.noise = (
            probit(pd),
            volatility * math.sqrt(loan.rho),
            math.sqrt(1 - loan.rho),
        )
        deviation, risk.spread = math.sqrt(risk.slope**2 + risk.noise**2), 1.0
        pds[at] = pd if volatility == 1 else cdf(risk.threshold / deviation)
        if 1e-12 < pds[at] < 1:
            edge, share = risk.threshold / deviation, risk.slope / deviation
            mills = density(edge) / pds[at]
            risk.centre = -share * mills
            risk.spread = math.sqrt(max(1 - share**2 * mills * (mills + edge), 1e-4))
    return book, pds


@kernel
def survey(book: Records, correlation: Floats, lgd_variance: float) -> tuple[Floats, Floats, Floats]:
    """In a bad year: the loss's slope in each factor, the steepest direction, and each borrower's blur.

    A borrower's blur is the variance of its loss, in units of the squared slope along that direction.
    """
    slopes, direction, steepness = np.zeros(len(correlation)), np.ones(len(correlation)), 0.0
    for _ in range(1 if len(correlation) == 1 else 3):
        slopes[:] = 0
        for loan in book:
            noise = max(loan.noise, 0.1)
            edge = (loan.threshold - loan.slope * _BAD_YEAR * direction[loan.factor]) / noise
            slopes[loan.factor] += loan.ead * loan.lgd * density(edge) * loan.slope / noise
        direction, steepness = steepest_direction(correlation, slopes)
    borrowers = 0
    for loan in book:
        borrowers = max(borrowers, loan.borrower + 1)
    blur = np.zeros(borrowers)
    for loan in book:
        if loan.borrower >= 0:
            pd = tabled_cdf(
                (loan.threshold - loan.slope * _BAD_YEAR * direction[loan.factor]) / max(loan.noise, 0.1)
            )
            blur[loan.borrower] += loan.ead * math.sqrt(
                pd * loan.lgd * (loan.lgd * (1 - pd) + lgd_variance * (1 - loan.lgd))
            )
    for borrower in range(borrowers):
        if blur[borrower]:
            blur[borrower] = min(blur[borrower] / steepness, 1e3) ** 2
    return slopes, direction, blur


class Engine(NamedTuple):
    draws: Draws
    lgd: LgdTables
    seed: int
    replicates: int
    length: int  # of a replicate


def engine_for(scenarios: int, factors: int, seed: int, beta: BetaLgd | None) -> Engine:
    draws = normal_draws(scenarios, factors if factors > 1 else 0, seed)
    return Engine(draws, lgd_tables(beta), seed, *sample_shape(scenarios))


class Plan(NamedTuple):
    factors: Floats  # by (factor, year)
    weights: Floats
    doublings: Ints  # by borrower: its number of paths is 2 to this power
    unit: float


@kernel
def _doublings(blur: Floats, length: int) -> tuple[Ints, float]:
    """Few paths for small borrowers, and one a year for those whose luck decides the loss; and the blur's width.

    A borrower goes by the blur of all those that are no larger than it.
    """
    sizes, smaller = np.empty(len(blur), np.int64), np.zeros(_SIZES)
    for borrower, each in enumerate(blur):
        sizes[borrower] = int(2 * math.log2(max(each, 2.0**-80))) + 160
        smaller[sizes[borrower]] += each
    doublings, total = np.zeros(_SIZES, np.int64), 0.0
    for size in range(_SIZES):
        total += smaller[size]
        while 1 << doublings[size] < length * min(math.sqrt(total) / _YEARS_A_PATH, 1.0):
            doublings[size] += 1
    for borrower in range(len(blur)):
        sizes[borrower] = doublings[sizes[borrower]]
    return sizes, math.sqrt(total)


@kernel
def plan_for(engine: Engine, book: Records, correlation: Floats) -> Plan:
    slopes, direction, blur = survey(book, correlation, engine.lgd.variance)
    doublings, width = _doublings(blur, engine.length)
    aim = 0 if width < 0.7 else 1 if width < 5 else 2
    used, seen, count, exposure = np.empty(len(slopes), np.int64), np.zeros(len(slopes)), 0, 0.0
    for loan in book:
        exposure += loan.ead
        if not seen[loan.factor]:  # the steepest factor goes first, and gets the best Sobol coordinate
            at, seen[loan.factor], count = count, 1, count + 1
            while at and slopes[used[at - 1]] < slopes[loan.factor]:
                used[at], at = used[at - 1], at - 1
            used[at] = loan.factor
    factors = factor_values(
        correlation, direction, used[:count], engine.draws.first[aim], engine.draws.others
    )
    unit = 2.0 ** (math.floor(math.log2(max(exposure, 1e-200))) - 51.0)
    return Plan(factors, engine.draws.weights[aim], doublings, unit)


@kernel
def arranged(plan: Plan, book: Records, member: Ints, members: int) -> Records:
    """The book in runs of one member, factor and number of paths. It is the planned one, or the same loans shocked."""
    runs, ends = np.empty(len(book), np.int64), np.zeros(members * len(plan.factors) * _LEVELS + 1, np.int64)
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
def losses_by(engine: Engine, plan: Plan, book: Records, member: Ints, members: int) -> Floats:
    """The loss by (member, year). With one member, `member` is not read."""
    runs, losses = arranged(plan, book, member, members), np.zeros((members, len(plan.weights)))
    if len(plan.doublings):
        add_borrowers(
            runs,
            plan.factors,
            engine.lgd,
            engine.seed,
            plan.unit,
            engine.length,
            plain(0),
            engine.replicates,
            losses,
        )
    add_pools(runs, plan.factors, engine.lgd, losses)
    return losses


@kernel
def losses_of(engine: Engine, plan: Plan, book: Records) -> Floats:
    losses: Floats = losses_by(engine, plan, book, plan.doublings, plain(1))[0]
    return losses
