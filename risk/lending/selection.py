"""Which applications to grant: the Pareto front, and a portfolio on it for each policy."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers, whole_number
from .._numerics.compiled import Floats
from .enumerated_front import MAX_ENUMERATED, enumerated_front
from .genetic_front import genetic_front
from .partial_front import partial_front
from .portfolios import NoPortfolioError, SelectionProblem

MAX_APPLICATIONS = 20_000
_ALWAYS_ENUMERATED = 20

# The weight of yield. The rest goes to each criterion of risk.
POLICIES = {"cautious": 0.2, "balanced": 0.5, "bold": 0.8}

Method = Literal["auto", "exact", "genetic"]
_Search = Literal["partial", "enumerated", "genetic"]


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
    ranges = np.ptp(costs, axis=0)
    shortfalls = (costs - costs.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    risk_criteria = costs.shape[1] - 1
    recommended = {}
    for policy, yield_weight in POLICIES.items():
        weights = [yield_weight] + [1 - yield_weight] * risk_criteria
        worst_shortfall = (shortfalls * weights).max(axis=1)
        recommended[policy] = int(worst_shortfall.argmin())
    return recommended


def _search_for(count: int, method: Method, partial: bool) -> _Search:
    """The search that suits so many applications, or ValueError if the method cannot take them."""
    if not 0 < count <= MAX_APPLICATIONS:
        raise ValueError(f"amount must have 1 to {MAX_APPLICATIONS:,} entries, but has {count:,}")
    if method not in ("auto", "exact", "genetic") or (partial and method == "genetic"):
        raise ValueError("method must be auto, exact or genetic; partial grants are always solved exactly")
    if partial:
        return "partial"
    if method == "exact" and count > MAX_ENUMERATED:
        raise ValueError(
            f"method exact takes at most {MAX_ENUMERATED} applications, unless grants are partial"
        )
    if method == "exact" or (method == "auto" and count <= _ALWAYS_ENUMERATED):
        return "enumerated"
    return "genetic"


def _efficient_grants(problem: SelectionProblem, search: _Search, seed: int) -> Floats:
    if search == "partial":
        return partial_front(problem)
    if search == "enumerated":
        return enumerated_front(problem)
    return genetic_front(problem, whole_number("seed", seed, 0, 2**32 - 1))


def _why_no_portfolio(problem: SelectionProblem, search: _Search, seed: int) -> str:
    """The cap on one loan's share is named only if there is a portfolio without it."""
    limits = f"a total from {problem.min_budget:,.10g} to the budget of {problem.budget:,.10g}"
    if problem.max_share < 1 and len(_efficient_grants(replace(problem, max_share=1), search, seed)):
        limits = f"the cap of {problem.max_share:g} on one loan's share with {limits}"
    keeps = "was found that keeps" if search == "genetic" else "keeps"
    return f"no set of whole applications {keeps} {limits}"


def _front(problem: SelectionProblem, search: _Search, seed: int) -> Front:
    problem.require_possible(partial=search == "partial")
    grants = _efficient_grants(problem, search, seed)[::-1]
    if not len(grants):
        raise NoPortfolioError(_why_no_portfolio(problem, search, seed))
    mean_yield, variance, herfindahl = problem.criteria(grants).T
    return Front(
        grants=grants,
        total=(grants * problem.amount).sum(axis=1),
        mean_yield=mean_yield,
        variance=variance,
        herfindahl=herfindahl,
        recommended=_recommended(problem.costs(grants)),
        method="genetic" if search == "genetic" else "exact",
    )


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
    method: Method = "auto",
    seed: int = 1,
) -> Front:
    """The portfolios that no other beats on yield and variance (Garbowski, eqs. 4 to 8).

    With w each loan's share of what is lent, the yield is Σ wᵢ·yᵢ and the variance ΣΣ wᵢ·wⱼ·ρᵢⱼ·σᵢ·σⱼ.
    `concentration` adds the Herfindahl index Σ wᵢ², for the third criterion that the paper leaves undefined.

    They lend from `min_budget` to `budget`, with no loan above `max_share` of what is lent. Yields
    are fractions a year, correlated by `correlation`, and within a `segment` by `segment_correlation`
    if that is more. Partial grants are solved exactly, and so by default are up to 20 applications.
    A missing value, or limits that cannot be kept, raise ValueError.
    """
    segment_codes = 0 if segment is None else np.unique(segment, return_inverse=True)[1]
    amounts, loan_yields, yield_variances, segments = columns(
        amount=numbers("amount", amount, 1e-12),
        yields=numbers("yields", yields),
        variances=numbers("variances", variances, 0),
        segment=np.asarray(segment_codes, np.float64),
    )
    search = _search_for(len(amounts), method, partial)
    across = number("correlation", correlation, 0, 1)
    within = across if segment is None else number("segment_correlation", segment_correlation, 0, 1)
    problem = SelectionProblem(
        amount=amounts,
        yields=loan_yields,
        yield_sd=np.sqrt(yield_variances),
        segment=segments.astype(np.int64),
        correlation=across,
        segment_correlation=max(within, across),
        min_budget=number("min_budget", min_budget, 0),
        budget=number("budget", budget, 1e-12),
        max_share=number("max_share", max_share, 1e-9, 1),
        concentration=concentration,
    )
    return _front(problem, search, seed)
