"""Splitting a bank's tail loss among its segments or units (Garbowski, table 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats, Ints, kernel
from ..losses.branches import Sample
from ..losses.conditional import OneFactorTail, one_factor_measures
from ..losses.distribution import tail_weights, var_and_shortfall, weighted_sums
from ..losses.dominant import MOST_DOMINANT, loans_of
from ..losses.engine import Engine, SamplingPlan, drawn_losses, plan_around, sample_of, with_dominant
from ..losses.sweep import Records

METHODS = ("var", "cte", "euler")
# A member with none of the bank's dominant borrowers may have so many of its own, unless members are many.
_OWN_DOMINANT = 3
_MANY_MEMBERS = 20


def allocate_capital(capital: float, standalone: ArrayLike) -> Floats:
    """Capital K split in proportion to stand-alone figures x, in the units of K (Garbowski, table 1).

    Kᵢ = K·xᵢ / Σx. If every figure is zero, the parts are equal. A missing or negative one raises ValueError.
    """
    figures = np.atleast_1d(numbers("standalone", standalone, 0))
    return _scaled(np.array([number("capital", capital)]), figures[None])[0]  # type: ignore[no-any-return]


def _scaled(totals: Floats, figures: Floats) -> Floats:
    """Each row of figures, scaled to its total."""
    figures = figures + ~figures.any(axis=-1, keepdims=True)
    return np.asarray(totals[..., None] * (figures / figures.sum(axis=-1, keepdims=True)))


class BankTail(NamedTuple):
    """A bank's simulated losses, with the VaR and the expected shortfall at each tail."""

    plan: SamplingPlan
    sample: Sample
    tails: Floats
    var: Floats
    shortfall: Floats
    one_factor: OneFactorTail  # in the scenarios of a book of pools


class Allocation(NamedTuple):
    """Amounts by (method, tail, member), with the methods in the order of `METHODS`."""

    standalone: Floats
    allocated: Floats


@kernel
def _standalone(
    engine: Engine, book: Records, correlation: Floats, tails: Floats, member: Ints, most_dominant: Ints
) -> tuple[Floats, Floats]:
    """The VaR and the expected shortfall of each member alone, by (tail, member)."""
    members = len(most_dominant)
    member_var = np.zeros((len(tails), members))
    member_shortfall = np.zeros((len(tails), members))
    gathered = np.empty_like(book)
    for each in range(members):
        count = 0
        for at in range(len(book)):
            if member[at] == each:
                gathered[count] = book[at]
                count += 1
        own_book = gathered[:count]
        sample = sample_of(engine, plan_around(engine, own_book, correlation, most_dominant[each]), own_book)
        var, shortfall = var_and_shortfall(sample.losses, sample.weights, tails)
        for tail in range(len(tails)):
            member_var[tail, each] = var[tail]
            member_shortfall[tail, each] = shortfall[tail]
    return member_var, member_shortfall


def _are_pools_on_one_factor(engine: Engine, book: Records, member: Ints, members: int) -> bool:
    """Whether each member is only pools that follow one Gaussian factor, as the segments of a return are."""
    if engine.student.degrees_of_freedom or book["borrower"].max() >= 0:
        return False
    factor_of_member = np.empty(members, np.int64)
    factor_of_member[member] = book["factor"]
    return bool((factor_of_member[member] == book["factor"]).all())


def _contributions(
    engine: Engine, book: Records, bank: BankTail, member: Ints, members: int, holders: Ints
) -> Floats:
    """Each member's mean loss in the bank's tail, by (tail, member). `holders` lend to its dominant borrowers."""
    by_branch = tail_weights(bank.sample.losses, bank.sample.weights, bank.tails, bank.var)
    by_scenario = by_branch
    if len(holders):
        shape = (len(bank.tails), engine.replicates, -1, engine.replicate_length)
        by_scenario = by_branch.reshape(shape).sum(axis=2).reshape(len(bank.tails), -1)
    means = weighted_sums(drawn_losses(engine, bank.plan, book, member, members), by_scenario)
    for holder in holders:
        own = with_dominant(engine, bank.plan, book, member == holder, np.zeros(len(bank.plan.weights)))
        means[:, holder] += weighted_sums(own.losses[None], by_branch)[:, 0]
    return means


def allocate(
    engine: Engine, book: Records, correlation: Floats, bank: BankTail, member: Ints, members: int
) -> Allocation:
    """The bank's VaR and shortfall split among its members, in three ways that each add up.

        var:    the bank's VaR, in proportion to stand-alone VaRs (Garbowski, table 1)
        cte:    its shortfall, in proportion to stand-alone shortfalls (likewise)
        euler:  its shortfall, by each member's mean loss in the bank's worst scenarios

    A member's stand-alone figures come from scenarios aimed at its own losses. Its stand-alone
    shortfall cannot be under its Euler contribution. No figure is NaN.
    """
    if members == 1:
        totals = np.array([bank.var, bank.shortfall, bank.shortfall])[..., None]
        return Allocation(totals, totals)
    dominant = bank.plan.dominant
    holders = np.unique(member[loans_of(book, dominant)]) if len(dominant) else dominant
    if _are_pools_on_one_factor(engine, book, member, members):
        var, shortfall = one_factor_measures(book, engine.lgd, bank.one_factor, member, members)
    else:
        most_dominant = np.full(members, _OWN_DOMINANT if members <= _MANY_MEMBERS else 0)
        most_dominant[holders] = MOST_DOMINANT
        var, shortfall = _standalone(engine, book, correlation, bank.tails, member, most_dominant)
    by_euler = _scaled(bank.shortfall, _contributions(engine, book, bank, member, members, holders))
    shortfall = np.maximum(shortfall, by_euler)
    by_shortfall = _scaled(bank.shortfall, shortfall)
    # Where no member has a VaR of its own, the bank's goes by their shortfalls.
    by_var = _scaled(bank.var, np.where(var.any(axis=1, keepdims=True), var, shortfall))
    return Allocation(np.array([var, shortfall, shortfall]), np.array([by_var, by_shortfall, by_euler]))
