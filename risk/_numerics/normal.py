"""The normal distribution inside kernels: exactly, and from tables where a loop is hot."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from .compiled import kernel

_CDF_REACH = 9  # standard deviations on each side
_CDF_STEPS = 256  # steps a standard deviation; the relative error is under 2e-6·z²
_CDF = ndtr(np.arange(-_CDF_REACH * _CDF_STEPS, _CDF_REACH * _CDF_STEPS + 2) / _CDF_STEPS)
_CDF[0] = 0.0
_PROBIT_STEPS = 4096
_PROBIT_EDGE = 16  # so many steps at each end are too curved for the table
_PROBIT = ndtri(np.arange(_PROBIT_STEPS + 1) / _PROBIT_STEPS)
# The coefficients of a numerator and of a denominator, from the highest power down.
_ACKLAM_CENTRE = (
    (-39.69683028665376, -54.47609879822406),
    (220.9460984245205, 161.5858368580409),
    (-275.9285104469687, -155.6989798598866),
    (138.357751867269, 66.80131188771972),
    (-30.66479806614716, -13.28068155288572),
    (2.506628277459239, 1.0),
)
_ACKLAM_TAIL = (
    (-0.007784894002430293, 0.0),
    (-0.3223964580411365, 0.007784695709041462),
    (-2.400758277161838, 0.3224671290700398),
    (-2.549732539343734, 2.445134137142996),
    (4.374664141464968, 3.754408661907416),
    (2.938163982698783, 1.0),
)
_ACKLAM_EDGE = 0.02425  # the probability at which the two meet


@kernel
def density(z: float) -> float:
    """The standard normal density, φ(z) = exp(−z²/2) / √(2π)."""
    return math.exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))


@kernel
def cdf(z: float) -> float:
    """The standard normal distribution, Φ(z) = erfc(−z/√2) / 2."""
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def _ratio_of_polynomials(coefficients: tuple[tuple[float, float], ...], x: float) -> float:
    numerator = 0.0
    denominator = 0.0
    for above, below in coefficients:
        numerator = numerator * x + above
        denominator = denominator * x + below
    return numerator / denominator


@kernel
def probit(p: float) -> float:
    """Φ⁻¹ by Acklam's rational approximation, with a relative error under 1.2e-9."""
    tail = min(p, 1 - p)
    if tail < 1e-300:
        return -math.inf if p < 0.5 else math.inf
    if tail > _ACKLAM_EDGE:
        return (p - 0.5) * _ratio_of_polynomials(_ACKLAM_CENTRE, (p - 0.5) ** 2)
    z = _ratio_of_polynomials(_ACKLAM_TAIL, math.sqrt(-2 * math.log(tail)))
    return z if p < 0.5 else -z


@kernel
def tabled_cdf(z: float) -> float:
    """Φ(z), linear between the points of a table, and flat beyond 9 standard deviations."""
    at = (min(max(z, -_CDF_REACH), _CDF_REACH) + _CDF_REACH) * _CDF_STEPS
    below = np.uint32(at)
    return float(_CDF[below] + (at - below) * (_CDF[below + np.uint32(1)] - _CDF[below]))


@kernel
def tabled_probit(p: float) -> float:
    """Φ⁻¹(p), linear between the points of a table, and from `probit` near 0 and 1."""
    at = p * _PROBIT_STEPS
    if not _PROBIT_EDGE <= at < _PROBIT_STEPS - _PROBIT_EDGE:
        return probit(p)
    below = np.uint32(at)
    return float(_PROBIT[below] + (at - below) * (_PROBIT[below + np.uint32(1)] - _PROBIT[below]))
