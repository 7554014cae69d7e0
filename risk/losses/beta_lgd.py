"""An LGD that is beta-distributed, and higher in scenarios with many defaults.

    LGD = B⁻¹(Φ(√r·Y + √(1−r)·ε))

B is the beta distribution with the loan's mean LGD and α + β = `concentration`. Y is the loan's
factor, turned so that high is bad, and standardised over the scenarios in which the loan defaults.
The mean LGD given default is therefore the loan's own, and the expected loss does not move.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr

from .._numerics.arguments import number
from .._numerics.compiled import Floats, kernel

_MEANS = 100  # steps of the mean LGD from 0 to 1
_REACH = 6  # standard deviations of the latent normal on each side
_STEPS = 16  # for each standard deviation


@dataclass(frozen=True)
class BetaLgd:
    """`concentration` is α + β. `correlation` is r, the share of the LGD's variance that the factor explains."""

    concentration: float = 4.0
    correlation: float = 0.2

    def __post_init__(self) -> None:
        number("concentration", self.concentration, 0.5, 1000)
        number("correlation", self.correlation, 0, 1)


class LgdTables(NamedTuple):
    random: bool
    variance: float  # as a share of mean·(1 − mean)
    loading: float
    single: Floats  # by (mean, latent normal)
    pooled: Floats  # by (mean, the factor's part of the latent normal)


@lru_cache(maxsize=4)
def lgd_tables(beta: BetaLgd | None) -> LgdTables:
    """B⁻¹(Φ(latent)) for single loans, and its mean over ε for pools. Without `beta`, LGDs are fixed."""
    if beta is None:
        return LgdTables(False, 0.0, 0.0, np.zeros((1, 1)), np.zeros((1, 1)))
    means = np.arange(1, _MEANS)[:, None] / _MEANS
    latent = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 2) / _STEPS
    inner = betaincinv(means * beta.concentration, (1 - means) * beta.concentration, ndtr(latent))
    single = np.vstack([0 * latent, inner, 0 * latent + 1, 0 * latent + 1])
    noise = np.linspace(-6, 6, 121)
    weights = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    spread = latent[:, None] + math.sqrt(1 - beta.correlation) * noise
    pooled = np.array([(np.interp(spread, latent, row) * weights).sum(axis=1) for row in single])
    return LgdTables(True, 1 / (beta.concentration + 1), math.sqrt(beta.correlation), single, pooled)


@kernel
def looked_up(table: Floats, mean: float, latent: float) -> float:
    """An LGD, as a fraction, by bilinear interpolation in one of the `LgdTables`."""
    across = mean * _MEANS
    along = (min(max(latent, -_REACH), _REACH) + _REACH) * _STEPS
    row = int(across)
    column = int(along)
    up = across - row
    right = along - column
    low = (1 - right) * table[row, column] + right * table[row, column + 1]
    high = (1 - right) * table[row + 1, column] + right * table[row + 1, column + 1]
    return float(low + up * (high - low))
