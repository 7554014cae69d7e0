"""The risk-free curve."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import numbers
from .._numerics.compiled import Floats, Ints

MAX_CURVE_AGE_DAYS = 45


@dataclass(frozen=True)
class Curve:
    """Annual effective zero rates, as fractions, at rising tenors."""

    tenor_years: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        tenors = numbers("tenor_years", self.tenor_years, 0)
        if not len(tenors) or len(numbers("rates", self.rates, -0.99)) != len(tenors):
            raise ValueError("tenor_years and rates must have the same number of entries, at least one")
        if (np.diff(tenors) <= 0).any():
            raise ValueError("tenor_years must rise")

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        """A curve with one annual effective rate, as a fraction, at every tenor."""
        return cls((1.0,), (rate,))

    def zero_rate(self, years: ArrayLike) -> Floats:
        """The continuous zero rate ln(1 + rate), as a fraction: linear in tenor, and flat beyond the ends."""
        return np.asarray(np.interp(np.asarray(years, float), self.tenor_years, np.log1p(self.rates)))


class LoanCurves(NamedTuple):
    """Several curves, and for each loan the position of its own among them."""

    curves: list[Curve]
    position: Ints

    def zero_rate(self, years: Floats) -> Floats:
        """Each loan's continuous zero rate at its own time, on its own curve."""
        order = np.argsort(self.position, kind="stable")
        starts = np.searchsorted(self.position[order], np.arange(1, len(self.curves)))
        rates = np.empty(len(years))
        for curve, rows in zip(self.curves, np.split(order, starts), strict=False):
            rates[rows] = curve.zero_rate(years[rows])
        return rates


def curve_at(rates: pl.DataFrame, as_of: date) -> Curve | None:
    """The latest rate of each tenor in the 45 days up to `as_of`; None if there is none."""
    recent = rates.filter(pl.col("date").is_between(as_of - timedelta(MAX_CURVE_AGE_DAYS), as_of))
    latest = recent.sort("tenor_years", "date").unique("tenor_years", keep="last", maintain_order=True)
    return Curve(tuple(latest["tenor_years"]), tuple(latest["rate"])) if len(latest) else None
