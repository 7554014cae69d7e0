"""The Cox-Ingersoll-Ross process, dr = κ·(θ − r)·dt + σ·√r·dW, for the short rate and for hazards."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats

_LEAST_NOISE = 1e-16  # a step whose gamma scale is no larger is taken at its mean


def bond_terms(reversion: float, volatility: float, years: Floats) -> tuple[Floats, Floats]:
    """a and b, both in years, of the bond price exp(−θ·a − r·b) (Cox, Ingersoll and Ross, 1985).

    With γ = √(κ² + 2σ²) and g = 1 − exp(−γ·t):

        b = 2g / (2γ − (γ − κ)·g)
        a = 4κ / (γ + κ) · [t/2 + ln(1 − (γ − κ)·g / 2γ) / (γ − κ)]

    This arrangement keeps its precision as σ goes to zero. No argument is checked.
    """
    gamma = math.hypot(reversion, math.sqrt(2) * volatility)
    excess = 2 * volatility**2 / (gamma + reversion)  # γ − κ, without cancellation
    g = -np.expm1(-gamma * years)
    b = 2 * g / (2 * gamma - excess * g)
    log_term = np.log1p(-excess * g / (2 * gamma)) / excess if excess else -g / (2 * gamma)
    a = 4 * reversion / (gamma + reversion) * (years / 2 + log_term)
    return a, b


@dataclass(frozen=True)
class Cir:
    """Rates are continuous and yearly. With no volatility and `long_run_rate` at `short_rate`, the curve is flat."""

    short_rate: float  # r, today
    long_run_rate: float  # θ
    reversion: float  # κ, a year
    volatility: float  # σ

    def __post_init__(self) -> None:
        number("short_rate", self.short_rate, 0)
        number("long_run_rate", self.long_run_rate, 0)
        number("reversion", self.reversion, 1e-9)
        number("volatility", self.volatility, 0)

    def bond_price(self, years: ArrayLike) -> Floats:
        """Today's price of 1 paid in so many years: v = exp(−θ·a − r·b), with a and b of `bond_terms`.

        A missing or negative term raises ValueError.
        """
        a, b = bond_terms(self.reversion, self.volatility, numbers("years", years, 0))
        return np.exp(-self.long_run_rate * a - self.short_rate * b)

    def simulate(self, years: float, steps: int, paths: int, seed: int) -> Floats:
        """The rate by (path, time), from today's. Each step is drawn from its exact law, so none is negative.

        With p = exp(−κ·Δt) and c = σ²·(1 − p) / 2κ, the next rate is c times a gamma variable of
        shape θ·(1 − p)/c + Poisson(r·p/c): the non-central chi-square of Cox, Ingersoll and Ross (1985).
        """
        random = np.random.default_rng(seed)
        persistence = math.exp(-self.reversion * years / steps)
        scale = self.volatility**2 * (1 - persistence) / (2 * self.reversion)
        from_long_run = self.long_run_rate * (1 - persistence)
        rates = np.full((paths, steps + 1), float(self.short_rate))
        for step in range(steps):
            from_last = rates[:, step] * persistence
            if scale > _LEAST_NOISE:
                shape = from_long_run / scale + random.poisson(from_last / scale)
                rates[:, step + 1] = random.gamma(shape, scale)
            else:
                rates[:, step + 1] = from_last + from_long_run
        return rates
