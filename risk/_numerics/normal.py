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


@kernel
def density(z: float) -> float:
    """The standard normal density, φ(z) = exp(−z²/2) / √(2π)."""
    return math.exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))


@kernel
def cdf(z: float) -> float:
    """The standard normal distribution, Φ(z) = erfc(−z/√2) / 2."""
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def probit(p: float) -> float:
    """Φ⁻¹ to 1e-9: Abramowitz and Stegun's 26.2.23, and one step of Halley's method."""
    tail = min(p, 1 - p)
    if tail < 1e-300:
        return -math.inf if p < 0.5 else math.inf
    t = math.sqrt(-2 * math.log(tail))
    z = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    step = (cdf(z) - tail) / density(z)
    z -= step / (1 + z * step / 2)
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
