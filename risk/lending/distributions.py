"""The distributions of a loan's amount, term and time to repayment, for Medvedev's probabilities."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv

from .._numerics.compiled import Floats
from .._numerics.quadrature import unit_quadrature

LATE_SHARE = 0.1  # of loans; at least as many are early
_NODES, _NODE_WEIGHTS = unit_quadrature(24)


class Gamma(NamedTuple):
    """A gamma distribution of shape mean / scale. With a scale of zero, every value is the mean."""

    mean: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, mean_square: float | None) -> "Gamma":
        """scale = E[X²] / E[X] − E[X]. With no mean square there is no variance."""
        if mean_square is not None and mean_square > mean**2 * (1 + 1e-9):
            return cls(mean, mean_square / mean - mean)
        return cls(mean, 0.0)

    def moments(self, count: int) -> Floats:
        """E[X⁰], E[X¹] and so on, by E[Xᵏ⁺¹] = E[Xᵏ]·(mean + k·scale)."""
        factors = [self.mean + k * self.scale for k in range(count - 1)]
        return np.cumprod([1, *factors], dtype=np.float64)

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Draw `count` independent values."""
        if not self.scale:
            return np.full(count, self.mean)
        return random.gamma(self.mean / self.scale, self.scale, count)

    def quantile(self, share: Floats) -> Floats:
        """The value below which each share of the distribution lies."""
        if not self.scale:
            return np.full_like(share, self.mean)
        return np.asarray(gammaincinv(self.mean / self.scale, share) * self.scale)

    def cdf(self, value: Floats) -> Floats:
        """P(X ≤ value)."""
        if not self.scale:
            return np.asarray(1.0 * (value >= self.mean))
        return np.asarray(gammainc(self.mean / self.scale, value.clip(0) / self.scale))


class Duration(NamedTuple):
    """Medvedev's H, the time to repayment over the term.

    A tenth of loans are late and a tenth early, each by a uniform amount, and the rest are on time.
    More are early where a tenth could not give the mean.
    """

    mean: float  # E[H]
    mean_delay: float  # E[(H − 1)⁺]

    @property
    def _mean_advance(self) -> float:
        """E[(1 − H)⁺]."""
        return max(1 + self.mean_delay - self.mean, 0)

    @property
    def _early_share(self) -> float:
        return min(max(LATE_SHARE, 2 * self._mean_advance), 1 - LATE_SHARE)

    def quantile(self, share: Floats) -> Floats:
        """The H below which each share of loans lies."""
        advance_if_early = self._mean_advance / self._early_share
        half_range = min(advance_if_early, 1 - advance_if_early)
        early = 1 - advance_if_early + half_range * (2 * share / self._early_share - 1)
        delay = 2 * self.mean_delay / LATE_SHARE**2 * (share - 1 + LATE_SHARE).clip(0)
        return np.asarray(np.where(share < self._early_share, early, 1 + delay))

    def quadrature(self) -> tuple[Floats, Floats]:
        """Values of H and their probabilities: Gauss-Legendre over the early, punctual and late loans."""
        edges = np.array([0, self._early_share, 1 - LATE_SHARE, 1])
        widths = np.diff(edges)[:, None]
        shares = (edges[:-1, None] + widths * _NODES).ravel()
        weights = (widths * _NODE_WEIGHTS).ravel()
        return self.quantile(shares), weights
