"""The exact Pareto front of partial grants, which is a convex problem in the loans' shares.

Each point minimises  variance + penalty · Herfindahl index − price · yield  over shares that add up
to 1 and keep their caps. The price of yield moves the point along the front.
"""

from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Floats, Ints, kernel
from .portfolios import SelectionProblem

_CONCENTRATION_WEIGHTS = (0, 0.1, 0.3, 1, 3, 100)  # penalties, in units of the loans' mean variance
_MIN_POINTS = 12  # for each of them


class _Objective(NamedTuple):
    """Σ own·w² + (within − across)·Σ over segments (Σ w·σ)² + across·(Σ w·σ)² − Σ reward·w."""

    reward: Floats
    own: Floats
    yield_sd: Floats
    segment: Ints
    across: float
    within: float


class _Point(NamedTuple):
    shares: Floats
    mean_yield: float
    risk: float  # variance + penalty · Herfindahl index


@kernel
def _minimise(shares: Floats, caps: Floats, objective: _Objective) -> None:
    """Change `shares` in place, by moving share between two loans at a time until no move helps.

    The giver is the held loan with the steepest slope, and the taker the one that then gains most.
    """
    reward, own, sd, segment, across, within = objective
    segment_risk = np.zeros(segment.max() + 1)
    slope = np.empty(len(shares))
    for loan, share in enumerate(shares):
        segment_risk[segment[loan]] += share * sd[loan]
    for _ in range(200 * len(shares) + 10_000):
        common_risk = across * segment_risk.sum()
        giver = 0
        slope_scale = 0.0
        for loan, share in enumerate(shares):
            shared_risk = common_risk + (within - across) * segment_risk[segment[loan]]
            risk_slope = 2 * (own[loan] * share + sd[loan] * shared_risk)
            slope_scale = max(slope_scale, risk_slope + abs(reward[loan]))
            slope[loan] = risk_slope - reward[loan]
            if share > 0 and (shares[giver] <= 0 or slope[loan] > slope[giver]):
                giver = loan

        taker = -1
        best_gain = 0.0
        step = 0.0
        for loan, share in enumerate(shares):
            gap = slope[giver] - slope[loan]
            if share < caps[loan] and gap > 1e-7 * slope_scale:
                correlation = within if segment[loan] == segment[giver] else across
                variances = own[loan] + own[giver] + within * (sd[loan] ** 2 + sd[giver] ** 2)
                curvature = max(variances - 2 * correlation * sd[loan] * sd[giver], 1e-30)
                gain = gap * gap / curvature
                if gain > best_gain:
                    taker = loan
                    best_gain = gain
                    step = gap / (2 * curvature)
        if taker < 0:
            return

        room = caps[taker] - shares[taker]
        step = min(step, shares[giver], room)
        shares[giver] -= step
        shares[taker] = caps[taker] if step == room else shares[taker] + step
        segment_risk[segment[giver]] -= step * sd[giver]
        segment_risk[segment[taker]] += step * sd[taker]


def _front_at(problem: SelectionProblem, concentration_weight: float, points: int) -> list[_Point]:
    """From the least risk to the most yield. Each next point is sought in the widest gap between those known."""
    caps = problem.share_caps()
    mean_variance = max(float(np.square(problem.yield_sd).mean()), 1e-12)
    excess_yield = problem.yields - problem.yields.mean()
    penalty = concentration_weight * mean_variance
    own = (1 - problem.segment_correlation) * problem.yield_sd**2 + penalty

    def solve(start: Floats, price: float) -> _Point:
        objective = _Objective(
            reward=price * excess_yield,
            own=own,
            yield_sd=problem.yield_sd,
            segment=problem.segment,
            across=problem.correlation,
            within=problem.segment_correlation,
        )
        shares = start.copy()
        _minimise(shares, caps, objective)
        mean_yield, variance, herfindahl = problem.criteria(shares[None] / problem.amount)[0]
        return _Point(shares, mean_yield, variance + penalty * herfindahl)

    overriding_price = 1e5 * mean_variance * (1 + concentration_weight) / (np.ptp(excess_yield) or 1)
    safest = solve(caps / caps.sum(), 0)
    boldest = solve(caps / caps.sum(), overriding_price)
    yield_range = max(boldest.mean_yield - safest.mean_yield, 1e-300)
    risk_range = max(boldest.risk - safest.risk, 1e-300)
    front = [safest, boldest]
    for _ in range(points - 2):
        yield_gaps = np.diff([point.mean_yield for point in front])
        risk_gaps = np.diff([point.risk for point in front])
        widths = np.abs(yield_gaps / yield_range) + np.abs(risk_gaps / risk_range)
        widest = int((widths * (yield_gaps > 1e-7 * yield_range)).argmax())
        if yield_gaps[widest] > 1e-13:
            chord_slope = risk_gaps[widest] / yield_gaps[widest]
            front.insert(widest + 1, solve(front[widest].shares, chord_slope))
    return front


def efficient_shares(problem: SelectionProblem, points: int) -> Floats:
    """Each loan's share of what is lent, by (portfolio, application), at about so many points of the front."""
    weights = _CONCENTRATION_WEIGHTS if problem.concentration else (0,)
    points_each = max(points // len(weights), _MIN_POINTS)
    return np.array([point.shares for weight in weights for point in _front_at(problem, weight, points_each)])


def partial_front(problem: SelectionProblem, points: int = 60) -> Floats:
    """The efficient grants, from 0 to 1 by (portfolio, application), by falling yield.

    The criteria depend on shares alone, so each portfolio lends as much as its shares and the budget allow.
    """
    grants_per_unit_lent = efficient_shares(problem, points) / problem.amount
    total = np.minimum(problem.budget, 1 / grants_per_unit_lent.max(axis=1))
    return problem.best(np.minimum(grants_per_unit_lent * total[:, None], 1))
