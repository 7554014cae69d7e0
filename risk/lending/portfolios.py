"""The problem of choosing loans (Garbowski, eqs. 4 to 8): criteria, limits, and the best portfolios."""

from dataclasses import dataclass

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel

SLACK = 1e-9  # of the budget: sums of decimal amounts must not miss a bound by rounding


class NoPortfolioError(ValueError):
    """No portfolio can keep the limits. The message says which."""


@dataclass(frozen=True, eq=False)
class Choice:
    """Yields are correlated by `within` in one segment, and by `across` otherwise."""

    amount: Floats
    gain: Floats
    deviation: Floats
    segment: Ints
    across: float
    within: float
    least: float
    most: float
    max_share: float
    concentration: bool  # the Herfindahl index is a third criterion

    def criteria(self, grants: Floats) -> Floats:
        """Yield, variance and Herfindahl index. `grants` is the share granted, by (portfolio, application)."""
        return _criteria(
            np.asarray(grants, np.float64) * self.amount,
            self.gain,
            self.deviation,
            self.segment,
            self.across,
            self.within,
        )

    def costs(self, grants: Floats) -> Floats:
        """The criteria, each to be made small."""
        return (self.criteria(grants) * [-1, 1, 1])[:, : 2 + self.concentration]

    def breaches(self, grants: Floats) -> Floats:
        """By how much of the budget each portfolio passes each limit; none is above zero if it keeps them all."""
        lent = grants * self.amount
        total = lent.sum(axis=1)
        gaps = np.column_stack(
            [self.least - total, total - self.most, lent.max(axis=1) - self.max_share * total]
        )
        return np.asarray(gaps / self.most - SLACK + (total == 0)[:, None])

    def best(self, grants: Floats) -> Floats:
        """The portfolios that keep the limits and that no other beats, by falling yield."""
        grants = grants[(self.breaches(grants) <= 0).all(axis=1)]
        costs = self.costs(grants)
        order = np.lexsort(costs.T[::-1])
        return np.asarray(grants[order[undominated(np.ascontiguousarray(costs[order]))]])

    def require_possible(self, partial: bool) -> None:
        """Raise for limits that plainly cannot be kept."""
        asked, low = self.amount.sum(), self.least - SLACK * self.most
        if asked < low:
            raise NoPortfolioError(
                f"the least budget, {self.least:,.10g}, is more than the {asked:,.10g} that is asked for in all"
            )
        if self.least > self.most:
            raise NoPortfolioError(
                f"the least budget, {self.least:,.10g}, is above the budget, {self.most:,.10g}"
            )
        if not partial and self.amount.min() > self.most * (1 + SLACK):
            raise NoPortfolioError(f"the budget, {self.most:,.10g}, is less than the smallest application")
        if partial:
            room = self.share_caps().sum()
        else:
            fitting = self.amount[self.amount <= self.max_share * min(self.most, asked) * (1 + SLACK)].sum()
            room = min(len(self.amount) * self.max_share, fitting / max(low, 1e-300))
        if room < 1 - SLACK:
            raise NoPortfolioError(
                f"the cap of {self.max_share:g} on one loan's share cannot be kept within the budget's bounds"
            )

    def share_caps(self) -> Floats:
        """The most of a portfolio that each application can be, which is when the least is lent."""
        return np.minimum(self.max_share, self.amount / max(self.least, 1e-12 * self.amount.min()))


@kernel
def _criteria(
    lent: Floats, gain: Floats, deviation: Floats, segment: Ints, across: float, within: float
) -> Floats:
    result, risk = np.zeros((len(lent), 3)), np.empty(segment.max() + 1)
    for portfolio in range(len(lent)):
        total = earned = own = squares = 0.0
        risk[:] = 0
        for loan, amount in enumerate(lent[portfolio]):
            total, earned, squares = total + amount, earned + amount * gain[loan], squares + amount**2
            own += (amount * deviation[loan]) ** 2
            risk[segment[loan]] += amount * deviation[loan]
        common = together = 0.0
        for each in risk:
            common, together = common + each, together + each**2
        if total:
            variance = (1 - within) * own + (within - across) * together + across * common**2
            result[portfolio, 0], result[portfolio, 1], result[portfolio, 2] = (
                earned / total,
                variance / total**2,
                squares / total**2,
            )
    return result


@kernel
def undominated(costs: Floats) -> Bools:
    """Which rows, sorted by their columns in turn, no earlier row equals or beats in every other column."""
    kept, front, count = np.zeros(len(costs), np.bool_), np.empty(len(costs), np.int64), 0
    for row in range(len(costs)):
        beaten = False
        for other in front[:count][::-1]:
            beaten = True
            for column in range(1, costs.shape[1]):
                beaten &= costs[other, column] <= costs[row, column] * (1 + 1e-12)
            if beaten:
                break
        if not beaten:
            kept[row], front[count], count = True, row, count + 1
    return kept
