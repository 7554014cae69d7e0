"""Splitting a bank's tail loss among its segments or units (Garbowski, table 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats, Ints, kernel
from ..losses.distribution import tail_means, var_and_shortfall
from ..losses.engine import Engine, SamplingPlan, losses_by, losses_of, plan_for
from ..losses.sweep import Records

METHODS = ("var", "cte", "euler")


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
    losses: Floats
    tails: Floats
    var: Floats
    shortfall: Floats


class Allocation(NamedTuple):
    """Amounts by (method, tail, member), with the methods in the order of `METHODS`."""

    standalone: Floats
    allocated: Floats


@kernel
def _standalone(
    engine: Engine, book: Records, correlation: Floats, tails: Floats, member: Ints, members: int
) -> tuple[Floats, Floats]:
    """The VaR and the expected shortfall of each member alone, by (tail, member)."""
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
        plan = plan_for(engine, own_book, correlation)
        var, shortfall = var_and_shortfall(losses_of(engine, plan, own_book), plan.weights, tails)
        for tail in range(len(tails)):
            member_var[tail, each] = var[tail]
            member_shortfall[tail, each] = shortfall[tail]
    return member_var, member_shortfall


@kernel
def _measure_members(
    engine: Engine, book: Records, correlation: Floats, bank: BankTail, member: Ints, members: int
) -> tuple[Floats, Floats, Floats]:
    """Stand-alone VaR and shortfall, and the mean loss in the bank's tail, each by (tail, member)."""
    var, shortfall = _standalone(engine, book, correlation, bank.tails, member, members)
    member_losses = losses_by(engine, bank.plan, book, member, members)
    contributions = tail_means(member_losses, bank.losses, bank.plan.weights, bank.tails, bank.var)
    return var, shortfall, contributions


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
    var, shortfall, contributions = _measure_members(engine, book, correlation, bank, member, members)
    by_euler = _scaled(bank.shortfall, contributions)
    shortfall = np.maximum(shortfall, by_euler)
    by_shortfall = _scaled(bank.shortfall, shortfall)
    # Where no member has a VaR of its own, the bank's goes by their shortfalls.
    by_var = _scaled(bank.var, np.where(var.any(axis=1, keepdims=True), var, shortfall))
    return Allocation(np.array([var, shortfall, shortfall]), np.array([by_var, by_shortfall, by_euler]))
