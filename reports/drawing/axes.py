"""A chart's axis: its range, round ticks, and their labels."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Axis:
    """A range of values, with each tick's value and label."""

    title: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    log: bool = False

    def share(self, value: float) -> float:
        """Where a value lies, from 0 to 1."""
        if self.log:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _label(value: float, step: float, unit: float, suffix: str) -> str:
    digits = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    return f"{value / unit + 0.0:,.{digits}f}{suffix}".replace("-", "−")


def linear(title: str, values: Iterable[float], unit: float = 1, suffix: str = "", zero: bool = True) -> Axis:
    """Labels are in `unit`s: 0.01 and "%" give percentages."""
    known = list(values)
    if zero or not known:
        known.append(0.0)
    low = min(known)
    high = max(known)
    if high - low <= 1e-12 * max(abs(high), unit):  # the values are all the same
        high = low + (abs(low) or unit)
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * each for each in (1, 2, 5, 10, 20) if (high - low) / (power * each) <= 6)
    first = math.floor(low / step + 1e-9)
    last = math.ceil(high / step - 1e-9)
    ticks = [(k * step, _label(k * step, step, unit, suffix)) for k in range(first, last + 1)]
    return Axis(title, first * step, last * step, ticks)


def percent(title: str, values: Iterable[float], zero: bool = True) -> Axis:
    """A linear axis for fractions, labelled as percentages."""
    return linear(title, values, 0.01, "%", zero)


def logarithmic(title: str, values: Iterable[float], unit: float = 1, suffix: str = "") -> Axis:
    """Whole powers of ten, at most seven of them below the greatest value."""
    powers = [math.log10(value) for value in values if value > 0] or [0.0]
    last = math.ceil(max(powers) - 1e-9)
    first = max(min(math.floor(min(powers) + 1e-9), last - 1), last - 7)
    ticks = [(10.0**k, _label(10.0**k, 10.0**k, unit, suffix)) for k in range(first, last + 1)]
    return Axis(title, 10.0**first, 10.0**last, ticks, log=True)
