"""Which applications to grant: the Pareto front, and a portfolio on it for each policy."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers, whole_number
from .._numerics.compiled import Floats
from .exact_fronts import MAX_ENUMERATED, every_subset, partial_grants
from .genetic_front import genetic_front
from .portfolios import Choice, NoPortfolioError

MAX_APPLICATIONS = 20_000
_ALWAYS_ENUMERATED = 20

# The weight of yield. The rest goes to each criterion of risk.
POLICIES = {"cautious": 0.2, "balanced": 0.5, "bold": 0.8}


@dataclass(frozen=True, eq=False)
class Front:
    """Portfolios by rising yield. `grants` is the share granted by (portfolio, application)."""

    grants: Floats
    total: Floats
    mean_yield: Floats
    variance: Floats
    herfindahl: Floats
    recommended: dict[str, int]  # a portfolio for each policy
    method: str


def _recommended(costs: Floats) -> dict[str, int]:
    """On criteria normalised over the front, the portfolio whose worst weighted shortfall is least."""
    shortfalls = (costs - costs.min(axis=0)) / np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), 1)
    weighted = {
        policy: shortfalls * [weight, *[1 - weight] * (costs.shape[1] - 1)]
        for policy, weight in POLICIES.items()
    }
    return {policy: int(each.max(axis=1).argmin()) for policy, each in weighted.items()}


def select_loans(
    amount: ArrayLike,
    yields: ArrayLike,
    variances: ArrayLike,
    budget: float,
    min_budget: float = 0.0,
    max_share: float = 1.0,
    *,
    segment: ArrayLike | None = None,
    correlation: float = 0.1,
    segment_correlation: float = 0.2,
    concentration: bool = False,
    partial: bool = False,
    method: Literal["auto", "exact", "genetic"] = "auto",
    seed: int = 1,
) -> Front:
    """The portfolios that no other beats on yield and variance, and on the Herfindahl index if asked.

    They lend from `min_budget` to `budget`, with no loan above `max_share` of what is lent. Yields
    are correlated by `segment_correlation` within a `segment`, and otherwise by `correlation`.
    Partial grants are solved exactly, and so by default are up to 20 applications.
    """
    codes = (
        np.array(0.0) if segment is None else np.unique(segment, return_inverse=True)[1].astype(np.float64)
    )
    amounts, gains, spreads, codes = columns(
        amount=numbers("amount", amount, 1e-12),
        yields=numbers("yields", yields),
        variances=numbers("variances", variances, 0),
        segment=codes,
    )
    if not 0 < len(amounts) <= MAX_APPLICATIONS:
        raise ValueError(f"amount must have 1 to {MAX_APPLICATIONS:,} entries, but has {len(amounts):,}")
    if method not in ("auto", "exact", "genetic") or (partial and method == "genetic"):
        raise ValueError("method must be auto, exact or genetic; partial grants are always solved exactly")
    if method == "exact" and not partial and len(amounts) > MAX_ENUMERATED:
        raise ValueError(
            f"method exact takes at most {MAX_ENUMERATED} applications, unless grants are partial"
        )
    across = number("correlation", correlation, 0, 1)
    within = (
        across if segment is None else max(number("segment_correlation", segment_correlation, 0, 1), across)
    )
    limits = (
        number("min_budget", min_budget, 0),
        number("budget", budget, 1e-12),
        number("max_share", max_share, 1e-9, 1),
    )
    choice = Choice(
        amounts, gains, np.sqrt(spreads), codes.astype(np.int64), across, within, *limits, concentration
    )
    choice.require_possible(partial)
    exact = partial or method == "exact" or (method == "auto" and len(amounts) <= _ALWAYS_ENUMERATED)

    def search(problem: Choice) -> Floats:
        if partial:
            return partial_grants(problem)
        return (
            every_subset(problem)
            if exact
            else genetic_front(problem, whole_number("seed", seed, 0, 2**32 - 1))
        )

    if not len(grants := search(choice)[::-1]):
        bounds = f"a total from {choice.least:,.10g} to the budget of {choice.most:,.10g}"
        cap = (
            f"the cap of {max_share:g} on one loan's share with "
            if max_share < 1 and len(search(replace(choice, max_share=1)))
            else ""
        )
        raise NoPortfolioError(
            f"no set of whole applications {'keeps' if exact else 'was found that keeps'} {cap}{bounds}"
        )
    gain, variance, herfindahl = choice.criteria(grants).T
    return Front(
        grants,
        (grants * amounts).sum(axis=1),
        gain,
        variance,
        herfindahl,
        _recommended(choice.costs(grants)),
        "exact" if exact else "genetic",
    )
