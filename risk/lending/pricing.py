"""Medvedev's inequalities of financial safety. Interest is simple, and nothing is recovered on default.

A loan of S for T years, repaid (Y = 1) after H·T at the rate j with d·j on the delay, loses

    L = S·[1 + i·H·T − Y·(1 + j·T)·(1 + d·j·T·(H − 1)⁺)]

against the base rate i. The tolerated loss is ε = a + b·S. Expected values need only moments. For
probabilities, S and T are gamma-distributed with those moments, and H is his mixture: a tenth of
loans late, a tenth early, each by a uniform amount, and the rest on time.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv, ndtr

from .._numerics.arguments import columns, number, numbers, whole_number
from .._numerics.compiled import Floats

_OFF_TIME, _MOST_RATE = 0.1, 100.0
_NODES, _NODE_WEIGHTS = (np.array(np.polynomial.legendre.leggauss(24)) + np.array([[1], [0]])) / 2


class NoSafeRateError(ValueError):
    """No rate, or no penalty, meets the inequality."""


def least_root(u: ArrayLike, v: ArrayLike, w: ArrayLike) -> Floats:
    """The j at which U·j² + V·j = W, in a form that holds for U = 0."""
    return np.asarray(2 * np.asarray(w) / (v + np.sqrt(np.maximum(np.square(v) + 4 * np.multiply(u, w), 0))))


class _Gamma(NamedTuple):
    mean: float
    scale: float

    @classmethod
    def of(cls, mean: float, mean_square: float) -> "_Gamma":
        return cls(mean, mean_square / mean - mean if mean_square > mean**2 * (1 + 1e-9) else 0.0)

    def moments(self, count: int) -> Floats:
        return np.cumprod([1, *(self.mean + k * self.scale for k in range(count - 1))], dtype=np.float64)

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        return (
            random.gamma(self.mean / self.scale, self.scale, count)
            if self.scale
            else np.full(count, self.mean)
        )

    def quantile(self, share: Floats) -> Floats:
        return np.asarray(
            gammaincinv(self.mean / self.scale, share) * self.scale if self.scale else self.mean + 0 * share
        )

    def cdf(self, value: Floats) -> Floats:
        return np.asarray(
            gammainc(self.mean / self.scale, value.clip(0) / self.scale)
            if self.scale
            else 1.0 * (value >= self.mean)
        )


@dataclass(frozen=True)
class Lending:
    """A lender's loans. Rates are fractions a year, and a mean square that is left out means no variance."""

    repayment_probability: float  # p, over the loan's whole term
    base_rate: float  # i
    mean_term_years: float = 1.0
    mean_square_term: float | None = None
    penalty_multiple: float = 1.0  # d
    mean_delay: float = 0.0  # E[(H − 1)⁺]
    mean_duration: float = 1.0  # E[H]
    mean_amount: float = 1.0
    mean_square_amount: float | None = None
    tolerated_loss: float = 0.0  # a
    tolerated_share: float = 0.0  # b

    def __post_init__(self) -> None:
        bounds: dict[str, tuple[float, float]] = {
            "repayment_probability": (0, 1),
            "base_rate": (-0.1, 20),
            "mean_term_years": (1e-6, 100),
            "penalty_multiple": (0, 1000),
        }
        bounds |= {
            "mean_delay": (0, 100),
            "mean_amount": (1e-9, 1e18),
            "tolerated_loss": (-1e18, 1e18),
            "tolerated_share": (-100, 1),
        }
        for name, (low, high) in bounds.items():
            number(name, getattr(self, name), low, high)
        number("mean_duration", self.mean_duration, self.mean_delay + _OFF_TIME, self.mean_delay + 1 + 1e-9)
        for name, mean in (
            ("mean_square_term", self.mean_term_years),
            ("mean_square_amount", self.mean_amount),
        ):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), mean**2 * (1 - 1e-9), 1e40)

    @property
    def _term(self) -> _Gamma:
        return _Gamma.of(self.mean_term_years, self.mean_square_term or 0)

    @property
    def _amount(self) -> _Gamma:
        return _Gamma.of(self.mean_amount, self.mean_square_amount or 0)

    @property
    def tolerance(self) -> float:
        """ε for a loan of the mean amount."""
        return self.tolerated_loss + self.tolerated_share * self.mean_amount

    def coefficients(self) -> tuple[float, float, float]:
        """His U, V and W."""
        if not self.repayment_probability:
            raise NoSafeRateError("no loan is repaid, so no rate is safe")
        late, (_, term, square) = self.penalty_multiple * self.mean_delay, self._term.moments(3).tolist()
        owed = 1 + self.base_rate * self.mean_duration * term - self.tolerance / self.mean_amount
        return late * square, (1 + late) * term, owed / self.repayment_probability - 1

    def least_rate(self) -> float:
        """The least rate, from zero up, at which the expected loss is within ε."""
        return max(float(least_root(*self.coefficients())), 0.0)

    def approximate_rate(self) -> float:
        """His W/V."""
        _, v, w = self.coefficients()
        return max(w / v, 0.0)

    def expected_loss(self, rate: float) -> float:
        """His risk R on one loan. The inequality is R ≤ `tolerance`."""
        return self.mean_amount * self._unit_moments(rate)[0]

    def least_penalty(self, rate: float) -> float:
        """The least d at which this rate is safe."""
        _, term, square = self._term.moments(3).tolist()
        short = self.coefficients()[2] - number("rate", rate, 0, _MOST_RATE) * term
        if short > 0 and not self.mean_delay * rate:
            raise NoSafeRateError("no penalty makes this rate safe, since no interest is paid late")
        return short / (self.mean_delay * rate * (term + rate * square)) if short > 0 else 0.0

    def _durations(self, share: Floats) -> Floats:
        """The quantiles of H."""
        early = max(1 + self.mean_delay - self.mean_duration, 0)
        who = min(max(_OFF_TIME, 2 * early), 1 - _OFF_TIME)
        reach = min(early / who, 1 - early / who)
        late = 2 * self.mean_delay / _OFF_TIME**2 * (share - 1 + _OFF_TIME).clip(0)
        return np.asarray(np.where(share < who, 1 - early / who + reach * (2 * share / who - 1), 1 + late))

    def _duration_nodes(self) -> tuple[Floats, Floats]:
        edges = np.array(
            [
                0,
                min(max(_OFF_TIME, 2 * (1 + self.mean_delay - self.mean_duration)), 1 - _OFF_TIME),
                1 - _OFF_TIME,
                1,
            ]
        )
        widths = np.diff(edges)[:, None]
        return self._durations((edges[:-1, None] + widths * _NODES).ravel()), (widths * _NODE_WEIGHTS).ravel()

    def _polynomial(self, rate: float, duration: Floats, repaid: ArrayLike) -> Floats:
        """L / S as coefficients of 1, T and T²."""
        penalty, paid = (
            self.penalty_multiple * number("rate", rate, 0, _MOST_RATE) * (duration - 1).clip(0),
            np.asarray(repaid, float),
        )
        return np.array(
            [
                1 - paid + 0 * duration,
                self.base_rate * duration - paid * (rate + penalty),
                -paid * rate * penalty,
            ]
        )

    def _unit_moments(self, rate: float) -> tuple[float, float]:
        """The mean and the mean square of L / S."""
        (durations, weights), moments, mean, square = self._duration_nodes(), self._term.moments(5), 0.0, 0.0
        for repaid, chance in ((1, self.repayment_probability), (0, 1 - self.repayment_probability)):
            terms = self._polynomial(rate, durations, repaid)
            mean += chance * float(moments[:3] @ terms @ weights)
            square += chance * float(
                np.einsum("ah,bh,ab,h->", terms, terms, moments[np.add.outer(range(3), range(3))], weights)
            )
        return mean, square

    def loss_probability(self, rate: float, loans: int = 1) -> float:
        """The chance that so many loans lose more than a + b·ΣS. For several it is the normal approximation."""
        a, b = self.tolerated_loss, self.tolerated_share
        if whole_number("loans", loans, 1, 10**12) > 1:
            (mean, square), (_, amount, amount_square) = self._unit_moments(rate), self._amount.moments(3)
            excess = loans * amount * (mean - b) - a
            variance = loans * (amount_square * (square - 2 * b * mean + b * b) - (amount * (mean - b)) ** 2)
            return (
                float(ndtr(excess / math.sqrt(variance)))
                if variance > 1e-12 * amount_square
                else float(excess > 1e-12 * amount)
            )
        (durations, weights), terms, found = (
            self._duration_nodes(),
            self._term.quantile((np.arange(400) + 0.5) / 400),
            0.0,
        )
        for repaid, chance in ((1, self.repayment_probability), (0, 1 - self.repayment_probability)):
            over = np.polynomial.polynomial.polyval(terms, self._polynomial(rate, durations, repaid)) - b
            smaller = self._amount.cdf(a / np.where(np.abs(over) < 1e-14, -1e-14, over))
            found += chance * float(weights @ np.where(over >= 1e-14, 1 - smaller, smaller).mean(axis=1))
        return min(found, 1.0)

    def least_rate_for(self, alpha: float, loans: int = 1) -> float:
        """The least rate at which `loss_probability` is at most α."""
        level = number("alpha", alpha, 0, 1) * (1 + 1e-9)

        def excess(rate: float) -> float:
            return self.loss_probability(rate, loans) - level

        rates = [0.0, *np.geomspace(0.01, _MOST_RATE, 30).clip(0, _MOST_RATE).tolist()]
        safe = next((at for at, rate in enumerate(rates) if excess(rate) <= 0), None)
        if safe is None:
            raise NoSafeRateError(
                f"no rate brings the chance of a loss down to {alpha:g}: too many loans are not repaid"
            )
        return float(brentq(excess, rates[safe - 1], rates[safe], xtol=1e-9)) if safe else 0.0

    def draw_loans(
        self, rate: float, count: int, random: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """Each loan's amount, the years until it ends, and its loss."""
        amounts, terms = self._amount.draw(random, count), self._term.draw(random, count)
        durations, repaid = (
            self._durations(random.random(count)),
            random.random(count) < self.repayment_probability,
        )
        constant, linear, square = self._polynomial(rate, durations, repaid)
        return amounts, durations * terms, amounts * (constant + terms * (linear + terms * square))


def lending_moments(
    amount: ArrayLike, term_years: ArrayLike, repaid: ArrayLike, actual_term_years: ArrayLike = np.nan
) -> dict[str, float]:
    """Arguments of `Lending`, from past loans. Delays come from the repaid loans whose actual term is not NaN."""
    amounts, terms, paid, actual = columns(
        amount=numbers("amount", amount, 0),
        term_years=numbers("term_years", term_years, 1e-6),
        repaid=numbers("repaid", repaid, 0, 1),
        actual_term_years=np.asarray(actual_term_years, np.float64),
    )
    if not len(amounts):
        raise ValueError("amount must have at least one entry")
    means = {"repayment_probability": paid, "mean_term_years": terms, "mean_square_term": terms**2}
    means |= {"mean_amount": amounts, "mean_square_amount": amounts**2}
    if len(durations := (actual / terms)[(paid == 1) & ~np.isnan(actual)]):
        means |= {"mean_delay": (durations - 1).clip(0), "mean_duration": durations}
    return {name: float(values.mean()) for name, values in means.items()}
