"""The Basel IRB formulas (Basel II, June 2006, paragraphs 272 and 328 to 330), with no scaling factor."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .._numerics.arguments import numbers
from .._numerics.compiled import Floats, Ints

CLASSES = ("corporate", "mortgage", "revolving", "retail")
USUAL_MATURITY_YEARS = 2.5

# By class: ρ at a PD of 0, ρ at a PD of 1, and how fast it moves between them.
_CORRELATIONS = np.array([[0.24, 0.12, 50], [0.15, 0.15, 1], [0.04, 0.04, 1], [0.16, 0.03, 35]]).T
_LEAST_PD = 0.0003  # only in the maturity adjustment, which has a pole below it


def basel_correlation(pd: Floats, kind: Ints) -> Floats:
    """The asset correlation ρ, from the one-year PD as a fraction. `kind` is a position in `CLASSES`.

    ρ = high + (low − high) · (1 − exp(−speed·PD)) / (1 − exp(−speed)). A NaN PD gives NaN.
    """
    high, low, speed = _CORRELATIONS
    return np.asarray(high[kind] + ((low - high) / np.expm1(-speed))[kind] * np.expm1(-speed[kind] * pd))


def granular_default_rate(pd: ArrayLike, asset_correlation: ArrayLike, confidence: float = 0.999) -> Floats:
    """The default rate of countless small loans that is exceeded with probability 1 − confidence (Vasicek).

    rate = Φ((Φ⁻¹(PD) + √ρ·Φ⁻¹(confidence)) / √(1−ρ)), all as fractions.
    A missing argument, or one out of range, raises ValueError.
    """
    rho = numbers("asset_correlation", asset_correlation, 0, 0.999999)
    level = ndtri(numbers("confidence", confidence, 1e-9, 1 - 1e-9))
    return np.asarray(ndtr((ndtri(numbers("pd", pd, 0, 1)) + np.sqrt(rho) * level) / np.sqrt(1 - rho)))


def irb_capital(pd: Floats, lgd: Floats, kind: Ints, maturity_years: Floats) -> Floats:
    """The requirement K for each unit of exposure (paragraph 272). The risk weight is 12.5 times it.

    K = LGD · (default rate at 99.9% − PD) · (1 + (M − 2.5)·b) / (1 − 1.5·b)
    b = (0.11852 − 0.05478·ln PD)²

    M is held from 1 to 5 years, and only corporate loans have the last factor. A NaN PD raises ValueError.
    """
    slope = (0.11852 - 0.05478 * np.log(np.maximum(pd, _LEAST_PD))) ** 2
    adjustment = (1 + (maturity_years.clip(1, 5) - USUAL_MATURITY_YEARS) * slope) / (1 - 1.5 * slope)
    unexpected = np.maximum(granular_default_rate(pd, basel_correlation(pd, kind)) - pd, 0)
    return np.asarray(lgd * unexpected * np.where(kind == 0, adjustment, 1))
