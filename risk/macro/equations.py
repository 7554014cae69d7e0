"""A segment's yearly loss rate along a macro path, and the fit of its equation to history.

With z the probit of the rate, and x the drivers of the quarter:

    zₜ = z̄ + persistenceᵗ · (z₀ − z̄) + sₜ
    sₜ = carry_over · sₜ₋₁ + Σ wᵢ · xᵢₜ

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
FIT_QUARTERS = 16  # the greatest length of the paths that an equation is fitted on
TEST_QUARTERS = 9  # the length of those that it is tested on
LEAST_QUARTERS = 20  # that a fit needs
_RIDGE = 4.0  # the error that a weight counts for, if it moves the probit by 1 in a severe quarter
_REFIT_EVERY = 8  # quarters


def probit(rate: Floats | float) -> Floats:
    """Φ⁻¹ of a yearly loss rate, which is first held between `LEAST_RATE` and 99%."""
    return np.asarray(ndtri(np.clip(rate, LEAST_RATE, 0.99)))


def _distributed_lag(impulses: Floats, carry_over: float) -> Floats:
    """sₜ = carry_over · sₜ₋₁ + the quarter's impulse, from s₀ = 0. Quarters are the last axis."""
    sums = impulses.copy()
    for quarter in range(1, impulses.shape[-1]):
        sums[..., quarter] += carry_over * sums[..., quarter - 1]
    return sums


@dataclass(frozen=True)
class Equation:
    """One segment's parameters. `weights` go by the name of their driver."""

    calm_rate: float
    persistence: float
    carry_over: float
    weights: Mapping[str, float]

    def probit_shift(self, drivers: Floats, rate_today: float | None) -> Floats:
        """By quarter, zₜ less today's z. `drivers` are by (quarter, driver), in the order of `weights`.

        Where today's rate is None, the drivers alone move it.
        """
        shift = _distributed_lag(drivers @ np.array(list(self.weights.values())), self.carry_over)
        if rate_today is None:
            return shift
        gap = probit(rate_today) - probit(self.calm_rate)
        return np.asarray(shift - gap * (1 - self.persistence ** np.arange(1, len(drivers) + 1)))


class History(NamedTuple):
    """Consecutive quarters of one segment's loss rate and of the macro series."""

    rates: Floats  # yearly fractions
    macro: pl.DataFrame
    usable: Bools  # false for a quarter that is left out, or has no rate

    def run_from(self, start: int, most: int) -> int:
        """How many usable quarters follow this row without a break, up to `most`; 0 if it is not usable."""
        usable = np.append(self.usable[start : start + most + 1], False)
        return max(int(usable.argmin()) - 1, 0)

    def can_be_fitted(self) -> bool:
        """Whether it has `LEAST_QUARTERS` usable quarters, of which each but the last has another after it."""
        return bool((self.usable[:-1] & self.usable[1:]).sum() + 1 >= LEAST_QUARTERS)

    def drivers(self, start: int, quarters: int, names: Sequence[str]) -> Floats:
        """The drivers of the path that runs from this row."""
        return driver_values(self.macro[start : start + quarters + 1], names)

    def before(self, row: int) -> "History":
        """The quarters before this row."""
        return History(self.rates[:row], self.macro[:row], self.usable[:row])


def fit_equation(history: History, names: Sequence[str]) -> Equation:
    """Ridge least squares on the probit, over the path of up to `FIT_QUARTERS` from each quarter of the history.

    Each path is simulated from its first rate alone, as a stress test is. A fit one quarter ahead would lean on
    last quarter's rate, which a stress test does not have. The penalty keeps a driver that has hardly moved from
    getting a huge weight, and one that never moved gets none.
    """
    z = probit(np.nan_to_num(history.rates))
    observed = np.full((len(z), FIT_QUARTERS), np.nan)  # by (start, quarter)
    drivers = np.zeros((*observed.shape, len(names)))
    for start in range(len(z)):
        if quarters := history.run_from(start, FIT_QUARTERS):
            observed[start, :quarters] = z[start + 1 : start + quarters + 1]
            drivers[start, :quarters] = history.drivers(start, quarters, names)
    known = np.isfinite(observed)
    largest = np.abs(drivers).max(axis=(0, 1))
    moved = largest > 0
    sizes = np.array([driver(name).severe or seen for name, seen in zip(names, largest, strict=True)])
    scaled = drivers[..., moved] / sizes[moved]

    def errors(parameters: Floats) -> Floats:
        calm, persistence, carry_over = parameters[:3]
        weights = parameters[3:]
        from_start = np.outer(z - calm, persistence ** np.arange(1, FIT_QUARTERS + 1))
        predicted = calm + from_start + _distributed_lag(scaled @ weights, carry_over)
        return np.append((predicted - observed)[known], _RIDGE * weights)

    least_weights = np.array([0.0 if name in DRIVERS else -np.inf for name in names])[moved]
    low = [float(probit(0.0)), 0.0, 0.0, *least_weights]
    high = [float(probit(1.0)), MAX_PERSISTENCE, MAX_PERSISTENCE, *np.full(moved.sum(), np.inf)]
    guess = [np.clip(observed[known].mean(), low[0], high[0]), 0.8, 0.5, *np.full(moved.sum(), 0.01)]
    calm, persistence, carry_over, *fitted = least_squares(errors, guess, bounds=(low, high)).x
    weights = np.zeros(len(names))
    weights[moved] = np.round(fitted, 6) / sizes[moved]
    by_name = dict(zip(names, weights.tolist(), strict=True))
    return Equation(float(ndtr(calm)), float(persistence), float(carry_over), by_name)


def forward_test(history: History, names: Sequence[str]) -> pl.DataFrame:
    """Out of sample: `start, actual, predicted, unchanged`, as shares of the balance lost over `TEST_QUARTERS`.

    Each path is predicted from the real macro series, by an equation fitted only on the quarters up to its start.
    `unchanged` is the forecast that the rate stays where it was. No rows if the history is too short.
    """
    rows = []
    equation = None
    fitted_at = -_REFIT_EVERY
    for start in range(len(history.rates)):
        if history.run_from(start, TEST_QUARTERS) < TEST_QUARTERS:
            continue
        known = history.before(start + 1)
        if start >= fitted_at + _REFIT_EVERY and known.can_be_fitted():
            equation, fitted_at = fit_equation(known, names), start
        if equation is None:
            continue
        today = history.rates[start]
        shift = equation.probit_shift(history.drivers(start, TEST_QUARTERS, names), today)
        actual = history.rates[start + 1 : start + TEST_QUARTERS + 1].sum() / 4
        rows.append((start, actual, ndtr(probit(today) + shift).sum() / 4, today * TEST_QUARTERS / 4))
    figures = dict.fromkeys(("actual", "predicted", "unchanged"), pl.Float64)
    return pl.DataFrame(rows, schema={"start": pl.Int64, **figures}, orient="row")
