"""The problem of choosing loans (Garbowski, eqs. 4 to 8): criteria, limits, and the best portfolios.

`grants` is always the share granted of each application, by (portfolio, application).
"""

from dataclasses import dataclass

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel

SLACK = 1e-9  # of the budget: sums of decimal amounts must not miss a bound by rounding


class NoPortfolioError(ValueError):
    """No portfolio can keep the limits. The message says which."""


@dataclass(frozen=True, eq=False)
class SelectionProblem:
    """The applications and the lender's limits. Yields are fractions a year, and no value is missing."""

    amount: Floats
    yields: Floats
    yield_sd: Floats
    segment: Ints
    correlation: float  # between yields in different segments
    segment_correlation: float  # within one
    min_budget: float  # B
    budget: float  # A
    max_share: float  # S, of what is lent
    concentration: bool  # the Herfindahl index is a third criterion

    def criteria(self, grants: Floats) -> Floats:
        """Yield, variance and Herfindahl index, by (portfolio, criterion). All are zero if nothing is lent.

        With w each loan's share of what is lent, they are Σ wᵢ·yᵢ, ΣΣ wᵢ·wⱼ·ρᵢⱼ·σᵢ·σⱼ and Σ wᵢ².
        """
        lent = np.asarray(grants, np.float64) * self.amount
        return _criteria(
            lent, self.yields, self.yield_sd, self.segment, self.correlation, self.segment_correlation
        )

    def costs(self, grants: Floats) -> Floats:
        """The criteria in use, each to be made small: the yield has its sign changed."""
        return (self.criteria(grants) * [-1, 1, 1])[:, : 2 + self.concentration]

    def breaches(self, grants: Floats) -> Floats:
        """By how much of the budget each portfolio passes each limit; none is above zero if it keeps them all."""
        lent = grants * self.amount
        total = lent.sum(axis=1)
        under_min_budget = self.min_budget - total
        over_budget = total - self.budget
        over_max_share = lent.max(axis=1) - self.max_share * total
        excess = np.column_stack([under_min_budget, over_budget, over_max_share])
        lends_nothing = (total == 0)[:, None]
        return np.asarray(excess / self.budget - SLACK + lends_nothing)

    def best(self, grants: Floats) -> Floats:
        """The portfolios that keep the limits and that no other beats, by falling yield."""
        allowed = grants[(self.breaches(grants) <= 0).all(axis=1)]
        costs = self.costs(allowed)
        order = np.lexsort(costs.T[::-1])
        efficient = _undominated(np.ascontiguousarray(costs[order]))
        return np.asarray(allowed[order[efficient]])

    def require_possible(self, partial: bool) -> None:
        """Raise NoPortfolioError for limits that plainly cannot be kept."""
        asked = self.amount.sum()
        least_total = self.min_budget - SLACK * self.budget
        least_budget = f"the least budget, {self.min_budget:,.10g},"
        if asked < least_total:
            raise NoPortfolioError(f"{least_budget} is more than the {asked:,.10g} that is asked for in all")
        if self.min_budget > self.budget:
            raise NoPortfolioError(f"{least_budget} is above the budget, {self.budget:,.10g}")
        if not partial and self.amount.min() > self.budget * (1 + SLACK):
            raise NoPortfolioError(f"the budget, {self.budget:,.10g}, is less than the smallest application")
        if partial:
            fillable_share = self.share_caps().sum()
        else:
            largest_allowed = self.max_share * min(self.budget, asked) * (1 + SLACK)
            eligible = self.amount[self.amount <= largest_allowed].sum()
            fillable_share = min(len(self.amount) * self.max_share, eligible / max(least_total, 1e-300))
        if fillable_share < 1 - SLACK:
            raise NoPortfolioError(
                f"the cap of {self.max_share:g} on one loan's share cannot be kept within the budget's bounds"
            )

    def share_caps(self) -> Floats:
        """The most of a portfolio that each application can be: min(S, amount / B)."""
        least_total = max(self.min_budget, 1e-12 * self.amount.min())
        return np.minimum(self.max_share, self.amount / least_total)


@kernel
def _criteria(
    lent: Floats, yields: Floats, yield_sd: Floats, segment: Ints, across: float, within: float
) -> Floats:
    """With a loan's risk as amount · σ, the double sum of the variance needs only sums by segment."""
    result = np.zeros((len(lent), 3))
    segment_risk = np.empty(segment.max() + 1)
    for portfolio in range(len(lent)):
        total = 0.0
        income = 0.0
        amount_squares = 0.0
        loan_squares = 0.0
        segment_risk[:] = 0
        for loan, amount in enumerate(lent[portfolio]):
            total += amount
            income += amount * yields[loan]
            amount_squares += amount**2
            loan_squares += (amount * yield_sd[loan]) ** 2
            segment_risk[segment[loan]] += amount * yield_sd[loan]
        total_risk = 0.0
        segment_squares = 0.0
        for risk in segment_risk:
            total_risk += risk
            segment_squares += risk**2
        if total:
            variance = (
                (1 - within) * loan_squares + (within - across) * segment_squares + across * total_risk**2
            )
            result[portfolio, 0] = income / total
            result[portfolio, 1] = variance / total**2
            result[portfolio, 2] = amount_squares / total**2
    return result


@kernel
def _undominated(costs: Floats) -> Bools:
    """Which rows, sorted by their columns in turn, no earlier row equals or beats in every other column."""
    kept = np.zeros(len(costs), np.bool_)
    front = np.empty(len(costs), np.int64)
    front_size = 0
    for row in range(len(costs)):
        beaten = False
        for other in front[:front_size][::-1]:
            beaten = True
            for column in range(1, costs.shape[1]):
                beaten &= costs[other, column] <= costs[row, column] * (1 + 1e-12)
            if beaten:
                break
        if not beaten:
            kept[row] = True
            front[front_size] = row
            front_size += 1
    return kept
