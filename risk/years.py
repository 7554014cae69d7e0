"""The simulated years: draws of the systematic factors, aimed at the bad ones.

The sample is made of 16 to 32 independent replicates, whose spread gives the standard error. In
each, the first coordinate has one draw in each of its strata. The strata are narrow in the lower
tail, and a draw weighs exactly its stratum's probability. The other coordinates are Sobol points
under a random digital shift. A book's factors are then laid out so that the first coordinate is
the direction in which its loss grows fastest.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .compiled import Floats, Ints, kernel

_LEAST_REPLICATES = 16
_UNAIMED_SHARE = 0.25


class Aim(NamedTuple):
    """The normal distribution that three quarters of the strata follow."""

    centre: float
    spread: float


FAR_TAIL, NEAR_TAIL, NOWHERE = Aim(-2.6, 0.8), Aim(-1.5, 1.0), Aim(0.0, 1.0)


def sample_shape(scenarios: int) -> tuple[int, int]:
    """Replicates, and the years in each, a power of two. Together they are at least `scenarios`."""
    length = 1 << max(4, (scenarios // _LEAST_REPLICATES).bit_length() - 1)
    return max(_LEAST_REPLICATES, -(-scenarios // length)), length


@lru_cache(maxsize=6)
def normal_draws(scenarios: int, dimensions: int, seed: int, aim: Aim) -> tuple[Floats, Floats]:
    """Independent normals by (dimension, year), replicate after replicate, and the years' weights."""
    replicates, length = sample_shape(scenarios)
    grid = np.linspace(-8, 6, 1401)
    mixture = _UNAIMED_SHARE * ndtr(grid) + (1 - _UNAIMED_SHARE) * ndtr((grid - aim.centre) / aim.spread)
    edges = np.concatenate([[0], ndtr(np.interp(np.arange(1, length) / length, mixture, grid)), [1]])
    random = np.random.default_rng(seed)
    uniforms = np.empty((dimensions, replicates, length))
    uniforms[0] = edges[:-1] + np.diff(edges) * random.random((replicates, length))
    if dimensions > 1:
        from scipy.stats import qmc

        points = (qmc.Sobol(dimensions, scramble=False).random(length) * length).astype(np.int64)
        for dimension, cells in enumerate(points[np.argsort(points[:, 0])].T[1:], 1):
            shifted = cells ^ random.integers(length, size=(replicates, 1))
            uniforms[dimension] = (shifted + random.random((replicates, length))) / length
    normals = ndtri(uniforms.clip(1e-16, 1 - 1e-16)).reshape(dimensions, -1)
    return normals, np.tile(np.diff(edges) / replicates, replicates)


@kernel
def steepest_direction(correlation: Floats, slopes: Floats) -> tuple[Floats, float]:
    """Each factor's correlation with the sum of the factors weighted by `slopes`, and that sum's deviation."""
    pull, variance = np.zeros(len(slopes)), 0.0
    for a in range(len(slopes)):
        for b in range(len(slopes)):
            pull[a] += correlation[a, b] * slopes[b]
        variance += pull[a] * slopes[a]
    deviation = math.sqrt(max(variance, 0.0))
    for a in range(len(slopes)):
        pull[a] = min(max(pull[a] / deviation, -1.0), 1.0) if deviation > 1e-6 * slopes.sum() else 0.0
    return pull, deviation


@kernel
def factor_values(correlation: Floats, direction: Floats, used: Ints, normals: Floats) -> Floats:
    """The `used` factors by (factor, year), with this correlation. The other factors are left unset.

    What the first normal leaves is split by Cholesky's method, in the order of `used`.
    """
    values, loadings = np.empty((len(direction), normals.shape[1])), np.zeros((len(used), len(used)))
    for row, a in enumerate(used):
        out = values[a]
        for year in range(len(out)):
            out[year] = direction[a] * normals[0, year]
        for column in range(row + 1):
            left = correlation[a, used[column]] - direction[a] * direction[used[column]]
            for earlier in range(column):
                left -= loadings[row, earlier] * loadings[column, earlier]
            if column == row and left > 1e-9:
                loadings[row, row] = math.sqrt(left)
            elif loadings[column, column] > 0:
                loadings[row, column] = left / loadings[column, column]
            loading, draws = loadings[row, column], normals[column + 1]
            if loading:
                for year in range(len(out)):
                    out[year] += loading * draws[year]
    return values
