"""The loss engine: a plan for a book, and the book's losses under that plan with any shocks.

A plan fixes the years and each borrower's draws from the unshocked book. Every shock is then run
on the same draws, so that the differences between results are the shocks' and not chance.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .beta_lgd import BetaLgd, lgd_tables
from .compiled import Bools, Floats, Ints, in_parallel, kernel
from .normal import cdf, density, probit, tabled_cdf
from .sweep import RISK, Records, add_borrowers, add_pools
from .years import FAR_TAIL, NEAR_TAIL, NOWHERE, factor_values, normal_draws, sample_shape, steepest_direction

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
def _survey(book: Records, correlation: Floats, lgd_variance: float) -> tuple[Floats, Floats, Floats]:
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


def _paths(blur: Floats, length: int) -> Ints:
    """Few paths for small borrowers, and one a year for those whose luck decides the loss."""
    order, paths = np.argsort(blur, kind="stable"), np.empty(len(blur), np.int64)
    wanted = length * np.sqrt(blur[order].cumsum()) / _YEARS_A_PATH
    paths[order] = 1 << np.ceil(np.log2(wanted.clip(1, length))).astype(np.int64)
    return paths


class Plan(NamedTuple):
    factors: Floats  # by (factor, year)
    weights: Floats
    paths: Ints  # of each entry of the book
    order: Ints  # that puts entries of one factor and number of paths together
    unit: float


@dataclass(frozen=True)
class Engine:
    scenarios: int
    seed: int
    beta: BetaLgd | None = None
    threaded: bool = False  # for one book alone; many books are spread over the threads whole

    @property
    def replicates(self) -> int:
        return sample_shape(self.scenarios)[0]

    def blur(self, book: Records, correlation: Floats) -> Floats:
        """By borrower: the variance that its luck adds to the book's factor."""
        return _survey(book, correlation, lgd_tables(self.beta).variance)[2]

    def plan(self, book: Records, correlation: Floats) -> Plan:
        slopes, direction, blur = _survey(book, correlation, lgd_tables(self.beta).variance)
        width, paths = 0.0, np.zeros(len(book), np.int64)
        if len(blur):
            width = math.sqrt(blur.sum())
            paths = np.append(_paths(blur, sample_shape(self.scenarios)[1]), 0)[book["borrower"]]
        aim = FAR_TAIL if width < 0.7 else NEAR_TAIL if width < 5 else NOWHERE
        alone = len(correlation) == 1
        normals, weights = normal_draws(self.scenarios, 1 if alone else len(correlation) + 1, self.seed, aim)
        used = np.bincount(book["factor"]).nonzero()[0]
        factors = (
            normals
            if alone
            else factor_values(
                correlation, direction, used[np.argsort(-slopes[used], kind="stable")], normals
            )
        )
        unit = 2.0 ** max(math.frexp(book["ead"].sum())[1] - 52, -1000)
        return Plan(factors, weights, paths, np.lexsort((paths, book["factor"])), unit)

    def _run(self, plan: Plan, book: Records, outputs: int) -> Floats:
        replicates, length = sample_shape(self.scenarios)
        losses, tables = np.zeros((outputs, replicates * length)), lgd_tables(self.beta)

        def draw(first: int, stop: int) -> None:
            add_borrowers(book, plan.factors, tables, self.seed, plan.unit, length, first, stop, losses)

        if plan.paths.any():
            in_parallel(draw, replicates, 1 if self.threaded else replicates)
        add_pools(book, plan.factors, tables, losses)
        return losses

    def losses(self, plan: Plan, book: Records) -> Floats:
        """The loss in each year. The book is the planned one, or the same loans shocked."""
        return self.losses_by(plan, book, np.zeros(len(book), np.int64), 1)[0]

    def losses_by(self, plan: Plan, book: Records, member: Ints, members: int) -> Floats:
        """The loss by (member, year), on the draws of the whole book."""
        order = plan.order if members == 1 else plan.order[np.argsort(member[plan.order], kind="stable")]
        return self._run(plan, _arranged(book, order, plan.paths, member), members)


@kernel
def _arranged(book: Records, order: Ints, paths: Ints, member: Ints) -> Records:
    arranged = np.empty(len(order), RISK)
    for at, source in enumerate(order):
        arranged[at] = book[source]
        arranged[at].paths, arranged[at].output = paths[source], member[source]
    return arranged
