"""Splitting a bank's tail loss among its segments or units (Garbowski, table 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arguments import number, numbers
from .compiled import Floats, Ints
from .distribution import tail_means, var_and_shortfall
from .engine import Engine, Plan
from .sweep import Records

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
    standalone = np.empty((len(METHODS), len(whole.tails), members))
    for each in range(members):
        part = book[member == each]
        plan = engine.plan(part, correlation)
        standalone[:2, :, each] = var_and_shortfall(engine.losses(plan, part), plan.weights, whole.tails)
    parts = engine.losses_by(whole.plan, book, member, members)
    euler = _scaled(
        whole.shortfall, tail_means(parts, whole.losses, whole.plan.weights, whole.tails, whole.var)
    )
    standalone[1:] = np.maximum(standalone[1], euler)
    # Where no member has a VaR of its own, the bank's goes by their shortfalls.
    by_var = np.where(standalone[0].any(axis=1, keepdims=True), standalone[0], standalone[1])
    return standalone, np.array([_scaled(whole.var, by_var), _scaled(whole.shortfall, standalone[1]), euler])
