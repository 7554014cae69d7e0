"""Exact Pareto fronts: every subset of a few applications, and partial grants, which are a convex problem."""

import numpy as np

from .._numerics.compiled import Floats, Ints, kernel
from .portfolios import Choice

MAX_ENUMERATED = 22
_BLOCK = 1 << 16


def every_subset(choice: Choice) -> Floats:
    count = len(choice.amount)
    blocks = (np.arange(start, min(start + _BLOCK, 1 << count)) for start in range(1, 1 << count, _BLOCK))
    return choice.best(
        np.concatenate(
            [choice.best((codes[:, None] >> np.arange(count) & 1).astype(np.float64)) for codes in blocks]
        )
    )


@kernel
def _minimise(
    shares: Floats,
    caps: Floats,
    reward: Floats,
    own: Floats,
    deviation: Floats,
    segment: Ints,
    across: float,
    within: float,
) -> None:
    """Minimise variance + Σ own·share² − Σ reward·share from these shares, by moving share between pairs of loans."""
    risk, slope = np.zeros(segment.max() + 1), np.empty(len(shares))
    for loan, share in enumerate(shares):
        risk[segment[loan]] += share * deviation[loan]
    for _ in range(200 * len(shares) + 10_000):
        common, giver, scale = across * risk.sum(), 0, 0.0
        for loan, share in enumerate(shares):
            slope[loan] = 2 * (
                own[loan] * share + deviation[loan] * (common + (within - across) * risk[segment[loan]])
            )
            scale, slope[loan] = max(scale, slope[loan] + abs(reward[loan])), slope[loan] - reward[loan]
            if share > 0 and (shares[giver] <= 0 or slope[loan] > slope[giver]):
                giver = loan
        taker, best, step = -1, 0.0, 0.0
        for loan, share in enumerate(shares):
            gap = slope[giver] - slope[loan]
            if share < caps[loan] and gap > 1e-7 * scale:
                tie = within if segment[loan] == segment[giver] else across
                bend = own[loan] + own[giver] + within * (deviation[loan] ** 2 + deviation[giver] ** 2)
                bend = max(bend - 2 * tie * deviation[loan] * deviation[giver], 1e-30)
                if gap * gap / bend > best:
                    taker, best, step = loan, gap * gap / bend, gap / (2 * bend)
        if taker < 0:
            return
        room = caps[taker] - shares[taker]
        step = min(step, shares[giver], room)
        shares[giver], shares[taker] = (
            shares[giver] - step,
            caps[taker] if step == room else shares[taker] + step,
        )
        risk[segment[giver]] -= step * deviation[giver]
        risk[segment[taker]] += step * deviation[taker]


def efficient_shares(choice: Choice, points: int) -> Floats:
    """Shares of the portfolio along the front. Each next point is sought in the widest gap between those known."""
    caps, scale = choice.share_caps(), max(float(np.square(choice.deviation).mean()), 1e-12)
    spread, found = choice.gain - choice.gain.mean(), []

    def solved(start: Floats, price: float, crowding: float) -> tuple[Floats, Floats]:
        shares, own = start.copy(), (1 - choice.within) * choice.deviation**2 + crowding * scale
        _minimise(
            shares, caps, price * spread, own, choice.deviation, choice.segment, choice.across, choice.within
        )
        gain, variance, herfindahl = choice.criteria(shares[None] / choice.amount)[0]
        return shares, np.array([gain, variance + crowding * scale * herfindahl])

    crowdings = (0, 0.1, 0.3, 1, 3, 100) if choice.concentration else (0,)
    for crowding in crowdings:
        line = [
            solved(caps / caps.sum(), price, crowding)
            for price in (0, 1e5 * scale * (1 + crowding) / (np.ptp(spread) or 1))
        ]
        reach = np.maximum(line[1][1] - line[0][1], 1e-300)
        for _ in range(max(points // len(crowdings), 12) - 2):
            steps = np.diff([each for _, each in line], axis=0)
            at = int((np.abs(steps / reach).sum(axis=1) * (steps[:, 0] > 1e-7 * reach[0])).argmax())
            if steps[at, 0] > 1e-13:
                line.insert(at + 1, solved(line[at][0], steps[at, 1] / steps[at, 0], crowding))
        found += [shares for shares, _ in line]
    return np.array(found)


def partial_grants(choice: Choice, points: int = 60) -> Floats:
    """The criteria depend on shares alone, so each portfolio lends as much as its shares and the budget allow."""
    grants = efficient_shares(choice, points) / choice.amount
    return choice.best(np.minimum(grants * np.minimum(choice.most, 1 / grants.max(axis=1))[:, None], 1))
