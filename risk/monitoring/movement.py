"""Why a bank's expected loss and its ratio to equity moved, as causes that add up.

A change in a product a·b is split as Δa·mean(b) + mean(a)·Δb, which is exact and favours neither.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

_NO_BALANCE = 1e-9  # a performing balance up to this is rounding


@dataclass(frozen=True)
class SegmentPosition:
    """One segment of a bank in one period. Amounts are in currency units."""

    balance: float
    defaulted_balance: float
    performing_loss: float
    defaulted_loss: float
    expected_loss: float
    scale: float  # the system's loss rate in the segment, if it is calibrated in both periods; else 1


@dataclass(frozen=True)
class BankPosition:
    """A bank in one period: the equity that it is ranked on, and its segments by name."""

    equity: float
    segments: Mapping[str, SegmentPosition]


class Cause(NamedTuple):
    """One cause, with its part of each change."""

    name: str
    loss: float | None  # of expected loss, in currency units; None for equity
    ratio: float | None  # of expected loss over equity, as a fraction; None if either equity is gone


@dataclass(frozen=True)
class _Factors:
    """A segment's performing loss, as volume × own risk × scale."""

    volume: float
    own_risk: float
    scale: float


def _factors(segment: SegmentPosition | None) -> _Factors | None:
    if segment is None:
        return None
    volume = segment.balance - segment.defaulted_balance
    if volume <= _NO_BALANCE:
        return None
    return _Factors(volume, segment.performing_loss / volume / segment.scale, segment.scale)


def _performing_changes(before: BankPosition, after: BankPosition) -> dict[str, float]:
    """A segment that is new or gone keeps the risk that it has in the other period, so it counts as volume."""
    changes = {"volume": 0.0, "own_risk": 0.0, "calibration": 0.0}
    for name in sorted({*before.segments, *after.segments}):
        old = _factors(before.segments.get(name))
        new = _factors(after.segments.get(name))
        known = old or new
        if known is None:
            continue
        old = old or replace(known, volume=0)
        new = new or replace(known, volume=0)
        mean_loss_rate = (old.own_risk * old.scale + new.own_risk * new.scale) / 2
        mean_volume = (old.volume + new.volume) / 2
        mean_own_risk = (old.own_risk + new.own_risk) / 2
        mean_scale = (old.scale + new.scale) / 2
        changes["volume"] += (new.volume - old.volume) * mean_loss_rate
        changes["own_risk"] += mean_volume * (new.own_risk - old.own_risk) * mean_scale
        changes["calibration"] += mean_volume * mean_own_risk * (new.scale - old.scale)
    return changes


def _defaulted_loss(bank: BankPosition) -> float:
    return sum(segment.defaulted_loss for segment in bank.segments.values())


def _expected_loss(bank: BankPosition) -> float:
    return sum(segment.expected_loss for segment in bank.segments.values())


def causes_of_change(before: BankPosition, after: BankPosition) -> list[Cause]:
    """The parts of the change that come from volume, own risk, calibration, defaults and equity.

    Expected loss = Σ volume · own risk · scale + defaulted loss, and the ratio = expected loss · (1 / equity).
    Each product is split by the module's rule. If either equity is zero or less there is no
    ratio: every cause's `ratio` is None, and equity is not among the causes.
    """
    changes = _performing_changes(before, after)
    changes["defaults"] = _defaulted_loss(after) - _defaulted_loss(before)
    if min(before.equity, after.equity) <= 0:
        return [Cause(name, change, None) for name, change in changes.items()]
    mean_inverse_equity = (1 / before.equity + 1 / after.equity) / 2
    mean_expected_loss = (_expected_loss(before) + _expected_loss(after)) / 2
    from_equity = mean_expected_loss * (1 / after.equity - 1 / before.equity)
    causes = [Cause(name, change, change * mean_inverse_equity) for name, change in changes.items()]
    return [*causes, Cause("equity", None, from_equity)]
