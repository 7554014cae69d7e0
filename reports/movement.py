"""Why a bank's expected loss and its ratio moved, as causes that add up.

A change in a product a·b is split as Δa·mean(b) + mean(a)·Δb, which is exact and favours neither.
"""

from typing import NamedTuple

from .results import Results, Row

CAUSES = ("volume", "own_risk", "calibration", "defaults", "equity")


class Cause(NamedTuple):
    name: str
    loss: float | None  # its part of the change in expected loss
    ratio: float | None  # its part of the change in the ratio; None if either equity is gone


def _terms(segment: Row | None, scale: float) -> tuple[float, float, float] | None:
    """The performing loss as balance × own risk × the system's scale."""
    balance = segment["balance"] - segment["defaulted_balance"] if segment else 0
    return (
        (balance, segment["performing_loss"] / balance / scale, scale) if segment and balance > 1e-9 else None
    )


def movement(results: Results, bank: str) -> list[Cause]:
    """Nothing, if the bank was not ranked in both periods."""
    sides = (results.before, results.__getitem__)
    equities = [
        each for side in sides for each in side("bank_rankings").filter(bank_id=bank)["ranking_equity"]
    ]
    if len(equities) < 2:
        return []
    segments = [
        {row["segment"]: row for row in side("segment_risk").filter(bank_id=bank).to_dicts()}
        for side in sides
    ]
    scales = [dict(side("calibration").select("segment", "scale").rows()) for side in sides]
    loss = dict.fromkeys(CAUSES[:-1], 0.0)
    for name in sorted({*segments[0], *segments[1]}):
        old, new = (
            _terms(rows.get(name), scale.get(name) or 1.0)
            for rows, scale in zip(segments, scales, strict=True)
        )
        if either := old or new:
            (b0, r0, s0), (b1, r1, s1) = old or (0, *either[1:]), new or (0, *either[1:])
            loss["volume"] += (b1 - b0) * (r0 * s0 + r1 * s1) / 2
            loss["own_risk"] += (b0 + b1) / 2 * (r1 - r0) * (s0 + s1) / 2
            loss["calibration"] += (b0 + b1) / 2 * (r0 + r1) / 2 * (s1 - s0)
    defaulted, expected = (
        [sum(row[name] for row in rows.values()) for rows in segments]
        for name in ("defaulted_loss", "expected_loss")
    )
    loss["defaults"] = defaulted[1] - defaulted[0]
    if min(equities) <= 0:
        return [Cause(name, change, None) for name, change in loss.items()]
    before, after = (1 / equity for equity in equities)
    causes = [Cause(name, change, change * (before + after) / 2) for name, change in loss.items()]
    return [*causes, Cause("equity", None, sum(expected) / 2 * (after - before))]
