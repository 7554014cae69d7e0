"""A segment's yearly loss rate along a macro path, and the fit of its equation to history.

With z the probit of the rate, and x the drivers of the quarter:

    zₜ = z̄ + persistence · (zₜ₋₁ − z̄) + Σ wᵢ · xᵢₜ

z̄ is the probit of the calm rate, to which losses return while nothing gets worse. The probit is Vasicek's scale,
on which a common factor moves good and bad books by the same step. Such a model knows only the crises that it
was fitted on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import least_squares
from scipy.special import ndtr, ndtri

from .._numerics.compiled import Bools, Floats
from .drivers import DRIVERS, driver, driver_values

LEAST_RATE = 2e-4  # net recoveries and zeros have no probit, and count as this
MAX_PERSISTENCE = 0.98
FIT_QUARTERS = 12  # the length of the paths that an equation is fitted on
TEST_QUARTERS = 9  # and of those that it is tested on
LEAST_PATHS = 8  # that a fit needs
_RIDGE = 4.0  # the error that a weight counts for, if it moves the probit by 1 in a severe quarter
_REFIT_EVERY = 8  # quarters


def probit(rate: Floats | float) -> Floats:
    """Φ⁻¹ of a yearly loss rate, which is first held between `LEAST_RATE` and 99%."""
    return np.asarray(ndtri(np.clip(rate, LEAST_RATE, 0.99)))


def _simulated_gap(first_gap: Floats | float, persistence: float, impulses: Floats) -> Floats:
    """z − z̄ in each quarter, from its value at the start. Quarters are the last axis of `impulses`."""
    gaps = np.empty_like(impulses)
    gap = first_gap
    for quarter in range(impulses.shape[-1]):
        gap = persistence * gap + impulses[..., quarter]
        gaps[..., quarter] = gap
    return gaps


@dataclass(frozen=True)
class Equation:
    """One segment's parameters. `weights` go by the name of their driver."""

    calm_rate: float
    persistence: float
    weights: Mapping[str, float]

    def probit_shift(self, drivers: Floats, rate_today: float | None) -> Floats:
        """By quarter, zₜ less today's z. `drivers` are by (quarter, driver), in the order of `weights`.

        A rate under the calm one rises toward it. One above it is not taken to mend by itself. Where today's
        rate is None, the drivers alone move it.
        """
        gap = 0.0 if rate_today is None else min(float(probit(rate_today) - probit(self.calm_rate)), 0.0)
        impulses = drivers @ np.array(list(self.weights.values()))
        return _simulated_gap(gap, self.persistence, impulses) - gap


class History(NamedTuple):
    """Consecutive quarters of one segment's loss rate and of the macro series."""

    rates: Floats  # yearly fractions
    macro: pl.DataFrame
    usable: Bools  # false for a quarter that is left out, or has no rate

    def starts(self, quarters: int) -> list[int]:
        """The rows from which a path of so many usable quarters runs."""
        rows = range(len(self.rates) - quarters)
        return [row for row in rows if self.usable[row : row + quarters + 1].all()]

    def drivers(self, start: int, quarters: int, names: Sequence[str]) -> Floats:
        """The drivers of the path that runs from this row."""
        return driver_values(self.macro[start : start + quarters + 1], names)

    def before(self, row: int) -> "History":
        """The quarters before this row."""
        return History(self.rates[:row], self.macro[:row], self.usable[:row])


def fit_equation(history: History, names: Sequence[str]) -> Equation:
    """Ridge least squares on the probit, over every path of `FIT_QUARTERS` that the history holds.

    Each path is simulated from its first rate alone, as a stress test is. A fit one quarter ahead would lean on
    last quarter's rate, which a stress test does not have. The penalty keeps a driver that has hardly moved from
    getting a huge weight, and one that never moved gets none.
    """
    starts = history.starts(FIT_QUARTERS)
    z = probit(np.nan_to_num(history.rates))
    observed = np.array([z[start + 1 : start + FIT_QUARTERS + 1] for start in starts])
    drivers = np.array([history.drivers(start, FIT_QUARTERS, names) for start in starts])
    largest = np.abs(drivers).max(axis=(0, 1))
    moved = largest > 0
    sizes = np.array([driver(name).severe or seen for name, seen in zip(names, largest, strict=True)])
    scaled = drivers[..., moved] / sizes[moved]

    def errors(parameters: Floats) -> Floats:
        calm, persistence, *weights = parameters
        gaps = _simulated_gap(z[starts] - calm, persistence, scaled @ np.array(weights))
        return np.append(calm + gaps - observed, _RIDGE * np.array(weights))

    least_weights = np.array([0.0 if name in DRIVERS else -np.inf for name in names])[moved]
    low = [float(probit(0.0)), 0.0, *least_weights]
    high = [float(probit(1.0)), MAX_PERSISTENCE, *np.full(moved.sum(), np.inf)]
    guess = [np.clip(observed.mean(), low[0], high[0]), 0.7, *np.full(moved.sum(), 0.01)]
    calm, persistence, *fitted = least_squares(errors, guess, bounds=(low, high)).x
    weights = np.zeros(len(names))
    weights[moved] = np.round(fitted, 6) / sizes[moved]
    return Equation(float(ndtr(calm)), float(persistence), dict(zip(names, weights.tolist(), strict=True)))


def forward_test(history: History, names: Sequence[str]) -> pl.DataFrame:
    """Out of sample: `start, actual, predicted, unchanged`, as shares of the balance lost over `TEST_QUARTERS`.

    Each path is predicted from the real macro series, by an equation fitted only on the quarters up to its start.
    `unchanged` is the forecast that the rate stays where it was. No rows if the history is too short.
    """
    rows = []
    equation = None
    fitted_at = -_REFIT_EVERY
    for start in history.starts(TEST_QUARTERS):
        known = history.before(start + 1)
        if start >= fitted_at + _REFIT_EVERY and len(known.starts(FIT_QUARTERS)) >= LEAST_PATHS:
            equation, fitted_at = fit_equation(known, names), start
        if equation is None:
            continue
        today = history.rates[start]
        shift = equation.probit_shift(history.drivers(start, TEST_QUARTERS, names), today)
        actual = history.rates[start + 1 : start + TEST_QUARTERS + 1].sum() / 4
        rows.append((start, actual, ndtr(probit(today) + shift).sum() / 4, today * TEST_QUARTERS / 4))
    figures = dict.fromkeys(("actual", "predicted", "unchanged"), pl.Float64)
    return pl.DataFrame(rows, schema={"start": pl.Int64, **figures}, orient="row")
