"""Splitting a bank's tail loss among its segments or units (Garbowski, table 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats, Ints, kernel
from ..losses.distribution import tail_means, var_and_shortfall
from ..losses.engine import Engine, Plan, losses_by, losses_of, plan_for
from ..losses.sweep import Records

METHODS = ("var", "cte", "euler")


def allocate_capital(capital: float, standalone: ArrayLike) -> Floats:
    """K·xᵢ / Σx. If every stand-alone figure is zero, the parts are equal."""
    figures = np.atleast_1d(numbers("standalone", standalone, 0))
    return _scaled(np.array([number("capital", capital)]), figures[None])[0]  # type: ignore[no-any-return]


def _scaled(totals: Floats, figures: Floats) -> Floats:
    """Each row of figures, scaled to its total."""
    figures = figures + ~figures.any(axis=-1, keepdims=True)
    return np.asarray(totals[..., None] * (figures / figures.sum(axis=-1, keepdims=True)))


class Whole(NamedTuple):
    """A bank's simulated losses, with the VaR and the expected shortfall at each tail."""

    plan: Plan
    losses: Floats
    tails: Floats
    var: Floats
    shortfall: Floats


@kernel
def _measure_members(
    engine: Engine, book: Records, correlation: Floats, whole: Whole, member: Ints, members: int
) -> tuple[Floats, Floats]:
    standalone, part = np.zeros((len(METHODS), len(whole.tails), members)), np.empty_like(book)
    for each in range(members):
        count = 0
        for at in range(len(book)):
            if member[at] == each:
                part[count], count = book[at], count + 1
        plan = plan_for(engine, part[:count], correlation)
        var, shortfall = var_and_shortfall(losses_of(engine, plan, part[:count]), plan.weights, whole.tails)
        for tail in range(len(var)):
            standalone[0, tail, each], standalone[1, tail, each] = var[tail], shortfall[tail]
    parts = losses_by(engine, whole.plan, book, member, members)
    return standalone, tail_means(parts, whole.losses, whole.plan.weights, whole.tails, whole.var)


def allocate(
    engine: Engine, book: Records, correlation: Floats, whole: Whole, member: Ints, members: int
) -> tuple[Floats, Floats]:
    """Stand-alone and allocated figures, each by (method, tail, member).

    A member's stand-alone figures come from years aimed at its own losses. Its Euler contribution
    is its mean loss in the bank's worst years, which its own shortfall cannot be under.
    """
    totals = np.array([whole.var, whole.shortfall, whole.shortfall])
    if members == 1:
        return totals[..., None], totals[..., None]
    standalone, contributions = _measure_members(engine, book, correlation, whole, member, members)
    euler = _scaled(whole.shortfall, contributions)
    standalone[1:] = np.maximum(standalone[1], euler)
    # Where no member has a VaR of its own, the bank's goes by their shortfalls.
    by_var = np.where(standalone[0].any(axis=1, keepdims=True), standalone[0], standalone[1])
    return standalone, np.array([_scaled(whole.var, by_var), _scaled(whole.shortfall, standalone[1]), euler])
