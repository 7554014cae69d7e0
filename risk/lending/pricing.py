"""Medvedev's inequalities of financial safety. Interest is simple, and nothing is recovered on default.

A loan of S for T years, repaid (Y = 1) after H·T at the rate j with d·j on the delay, loses

    L = S·[1 + i·H·T − Y·(1 + j·T)·(1 + d·j·T·(H − 1)⁺)]

against the base rate i. The tolerated loss is ε = a + b·S. Expected values need only moments. For
probabilities, S, T and H are independent, and follow the laws in `distributions`.

Rates are fractions a year, and losses are in the unit of the amounts. A missing argument, or one
out of range, raises ValueError.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from .._numerics.arguments import number, whole_number
from .._numerics.compiled import Floats
from .distributions import LATE_SHARE, Duration, Gamma

_MAX_RATE = 100.0
_TERM_POINTS = 400  # equally likely terms, over which one loan's probability of a loss is averaged
_CURVE_PROBABILITIES = (0.95, 0.97, 0.99, 1.0)  # of repayment


class NoSafeRateError(ValueError):
    """No rate, or no penalty, meets the inequality."""


class Coefficients(NamedTuple):
    """The rate j is safe if U·j² + V·j ≥ W."""

    u: float
    v: float
    w: float


class DrawnLoans(NamedTuple):
    """Simulated loans."""

    amount: Floats
    years_outstanding: Floats  # H·T
    loss: Floats  # L


def least_root(u: ArrayLike, v: ArrayLike, w: ArrayLike) -> Floats:
    """The j at which U·j² + V·j = W, as 2W / (V + √(V² + 4UW)), which holds for U = 0. NaN stays NaN."""
    discriminant = np.maximum(np.square(v) + 4 * np.multiply(u, w), 0)
    return np.asarray(2 * np.asarray(w) / (v + np.sqrt(discriminant)))


@dataclass(frozen=True)
class Lending:
    """A lender's loans. Rates are fractions a year, and a mean square that is left out means no variance."""

    repayment_probability: float  # p, over the loan's whole term
    base_rate: float  # i
    mean_term_years: float = 1.0  # E[T]
    mean_square_term: float | None = None  # E[T²]
    penalty_multiple: float = 1.0  # d
    mean_delay: float = 0.0  # h₀ = E[(H − 1)⁺]
    mean_duration: float = 1.0  # h = E[H]
    mean_amount: float = 1.0  # E[S]
    mean_square_amount: float | None = None  # E[S²]
    tolerated_loss: float = 0.0  # a
    tolerated_share: float = 0.0  # b

    def __post_init__(self) -> None:
        number("repayment_probability", self.repayment_probability, 0, 1)
        number("base_rate", self.base_rate, -0.1, 20)
        number("mean_term_years", self.mean_term_years, 1e-6, 100)
        number("penalty_multiple", self.penalty_multiple, 0, 1000)
        number("mean_delay", self.mean_delay, 0, 100)
        number("mean_amount", self.mean_amount, 1e-9, 1e18)
        number("tolerated_loss", self.tolerated_loss, -1e18, 1e18)
        number("tolerated_share", self.tolerated_share, -100, 1)
        number("mean_duration", self.mean_duration, self.mean_delay + LATE_SHARE, self.mean_delay + 1 + 1e-9)
        if self.mean_square_term is not None:
            number("mean_square_term", self.mean_square_term, self.mean_term_years**2 * (1 - 1e-9), 1e40)
        if self.mean_square_amount is not None:
            number("mean_square_amount", self.mean_square_amount, self.mean_amount**2 * (1 - 1e-9), 1e40)

    @property
    def _term(self) -> Gamma:
        return Gamma.from_moments(self.mean_term_years, self.mean_square_term)

    @property
    def _amount(self) -> Gamma:
        return Gamma.from_moments(self.mean_amount, self.mean_square_amount)

    @property
    def _duration(self) -> Duration:
        return Duration(self.mean_duration, self.mean_delay)

    @property
    def _outcomes(self) -> dict[bool, float]:
        """The probability that a loan is repaid, and that it is not."""
        return {True: self.repayment_probability, False: 1 - self.repayment_probability}

    @property
    def tolerance(self) -> float:
        """The tolerated loss on a loan of the mean amount: ε = a + b·E[S]."""
        return self.tolerated_loss + self.tolerated_share * self.mean_amount

    def coefficients(self) -> Coefficients:
        """Medvedev's U = d·h₀·E[T²], V = (1 + d·h₀)·E[T] and W = (1 + i·h·E[T] − ε/E[S]) / p − 1.

        Raises NoSafeRateError if p is zero.
        """
        if not self.repayment_probability:
            raise NoSafeRateError("no loan is repaid, so no rate is safe")
        _, mean_term, mean_square_term = self._term.moments(3).tolist()
        penalty = self.penalty_multiple * self.mean_delay
        to_recover = 1 + self.base_rate * self.mean_duration * mean_term - self.tolerance / self.mean_amount
        return Coefficients(
            u=penalty * mean_square_term,
            v=(1 + penalty) * mean_term,
            w=to_recover / self.repayment_probability - 1,
        )

    def least_rate(self) -> float:
        """The least rate, from zero up, at which the expected loss is within ε: the root of U·j² + V·j = W."""
        return max(float(least_root(*self.coefficients())), 0.0)

    def approximate_rate(self) -> float:
        """Medvedev's approximation W/V of the least rate, from zero up. It leaves out U·j²."""
        coefficients = self.coefficients()
        return max(coefficients.w / coefficients.v, 0.0)

    def is_safe(self, rate: float) -> bool:
        """Whether the rate is at least `least_rate`."""
        return rate >= self.least_rate()

    def expected_loss(self, rate: float) -> float:
        """Medvedev's risk on one loan, R = E[L], which is negative for a gain. The inequality is R ≤ `tolerance`."""
        mean, _ = self._unit_loss_moments(rate)
        return self.mean_amount * mean

    def least_penalty(self, rate: float) -> float:
        """The least d, from zero up, at which this rate is safe: (W − j·E[T]) / (h₀·j·(E[T] + j·E[T²])).

        Raises NoSafeRateError if a penalty is needed, but h₀ or j is zero.
        """
        _, mean_term, mean_square_term = self._term.moments(3).tolist()
        shortfall = self.coefficients().w - number("rate", rate, 0, _MAX_RATE) * mean_term
        if shortfall <= 0:
            return 0.0
        if not self.mean_delay * rate:
            raise NoSafeRateError("no penalty makes this rate safe, since no interest is paid late")
        return float(shortfall / (self.mean_delay * rate * (mean_term + rate * mean_square_term)))

    def _unit_loss_polynomial(self, rate: float, duration: Floats, repaid: ArrayLike) -> Floats:
        """L / S as coefficients of 1, T and T², for each H."""
        penalty = self.penalty_multiple * number("rate", rate, 0, _MAX_RATE) * (duration - 1).clip(0)
        paid = np.asarray(repaid, float)
        constant = np.broadcast_to(1 - paid, duration.shape)
        linear = self.base_rate * duration - paid * (rate + penalty)
        quadratic = -paid * rate * penalty
        return np.array([constant, linear, quadratic])

    def _unit_loss_moments(self, rate: float) -> tuple[float, float]:
        """The mean and the mean square of L / S."""
        durations, weights = self._duration.quadrature()
        term_moments = self._term.moments(5)
        product_moments = term_moments[np.add.outer(range(3), range(3))]  # E[Tᵃ·Tᵇ]
        mean = 0.0
        mean_square = 0.0
        for repaid, probability in self._outcomes.items():
            polynomial = self._unit_loss_polynomial(rate, durations, repaid)
            mean += probability * float(term_moments[:3] @ polynomial @ weights)
            square = np.einsum("ah,bh,ab,h->", polynomial, polynomial, product_moments, weights)
            mean_square += probability * float(square)
        return mean, mean_square

    def _one_loan_probability(self, rate: float) -> float:
        """P(S·(L/S − b) > a): exact in S, and summed over Y, H and T."""
        durations, weights = self._duration.quadrature()
        terms = self._term.quantile((np.arange(_TERM_POINTS) + 0.5) / _TERM_POINTS)
        of_loss = 0.0
        for repaid, probability in self._outcomes.items():
            polynomial = self._unit_loss_polynomial(rate, durations, repaid)
            unit_excess = np.polynomial.polynomial.polyval(terms, polynomial) - self.tolerated_share
            divisor = np.where(np.abs(unit_excess) < 1e-14, -1e-14, unit_excess)  # zero counts as a gain
            probability_smaller = self._amount.cdf(self.tolerated_loss / divisor)
            probability_beyond = np.where(unit_excess >= 1e-14, 1 - probability_smaller, probability_smaller)
            of_loss += probability * float(weights @ probability_beyond.mean(axis=1))
        return min(of_loss, 1.0)

    def _many_loans_probability(self, rate: float, loans: int) -> float:
        """Φ((N·E[L − b·S] − a) / √(N·Var[L − b·S]))."""
        mean, mean_square = self._unit_loss_moments(rate)
        _, mean_amount, mean_square_amount = self._amount.moments(3)
        b = self.tolerated_share
        mean_excess = loans * mean_amount * (mean - b) - self.tolerated_loss
        mean_square_excess = mean_square_amount * (mean_square - 2 * b * mean + b * b)
        variance = loans * (mean_square_excess - (mean_amount * (mean - b)) ** 2)
        if variance > 1e-12 * mean_square_amount:
            return float(ndtr(mean_excess / math.sqrt(variance)))
        return float(mean_excess > 1e-12 * mean_amount)

    def loss_probability(self, rate: float, loans: int = 1) -> float:
        """P(ΣL > a + b·ΣS) over so many independent loans. For several it is Medvedev's normal approximation."""
        if whole_number("loans", loans, 1, 10**12) > 1:
            return self._many_loans_probability(rate, loans)
        return self._one_loan_probability(rate)

    def least_rate_for(self, alpha: float, loans: int = 1) -> float:
        """The least rate at which `loss_probability` is at most α. Raises NoSafeRateError if none is."""
        level = number("alpha", alpha, 0, 1) * (1 + 1e-9)

        def excess(rate: float) -> float:
            return self.loss_probability(rate, loans) - level

        grid = [0.0, *np.geomspace(0.01, _MAX_RATE, 30).clip(0, _MAX_RATE).tolist()]
        first_safe = next((at for at, rate in enumerate(grid) if excess(rate) <= 0), None)
        if first_safe is None:
            raise NoSafeRateError(
                f"no rate brings the probability of a loss down to {alpha:g}: too many loans are not repaid"
            )
        if first_safe == 0:
            return 0.0
        return float(brentq(excess, grid[first_safe - 1], grid[first_safe], xtol=1e-9))

    def draw_loans(self, rate: float, count: int, random: np.random.Generator) -> DrawnLoans:
        """Draw independent loans: each one's amount, the years until it ends, and its loss L."""
        amounts = self._amount.draw(random, count)
        terms = self._term.draw(random, count)
        durations = self._duration.quantile(random.random(count))
        repaid = random.random(count) < self.repayment_probability
        constant, linear, quadratic = self._unit_loss_polynomial(rate, durations, repaid)
        unit_loss = constant + terms * (linear + terms * quadratic)
        return DrawnLoans(amounts, durations * terms, amounts * unit_loss)


def least_rate_curves(lending: Lending) -> dict[float, list[tuple[float, float]]]:
    """Medvedev's figure 4: pairs of a base rate and its `least_rate`, for each probability of repayment.

    Base rates run from zero to the lender's, and to 10% at least. The lender's own probability has a curve.
    """
    base_rates = [max(lending.base_rate, 0.1) * step / 20 for step in range(21)]
    curves = {}
    for probability in sorted({*_CURVE_PROBABILITIES, lending.repayment_probability}):
        variants = [
            replace(lending, repayment_probability=probability, base_rate=each) for each in base_rates
        ]
        curves[probability] = [(variant.base_rate, variant.least_rate()) for variant in variants]
    return curves
