"""The scenarios: draws of the systematic factors, aimed at the bad ones.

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

from .._numerics.compiled import Floats, Ints, kernel

_LEAST_REPLICATES = 16
_UNAIMED_SHARE = 0.25


# The centre and spread of the normal distribution that the other strata follow: for a book whose
# loss is the factor's doing, for one in which idiosyncratic risk matters too, and for one that it decides.
AIMS = ((-2.6, 0.8), (-1.5, 1.0), (0.0, 1.0))
AIM_FOR_POOLS = 0  # since they have no idiosyncratic risk


def sample_shape(scenarios: int) -> tuple[int, int]:
    """Replicates, and the scenarios in each, a power of two. Together they are at least `scenarios`."""
    length = 1 << max(4, (scenarios // _LEAST_REPLICATES).bit_length() - 1)
    return max(_LEAST_REPLICATES, -(-scenarios // length)), length


class Draws(NamedTuple):
    """Independent normals for each scenario, replicate after replicate."""

    first: Floats  # by (aim, scenario)
    weights: Floats  # by (aim, scenario)
    others: Floats  # by (dimension, scenario)


@lru_cache(maxsize=4)
def normal_draws(scenarios: int, dimensions: int, seed: int) -> Draws:
    """The draws that the module describes. `dimensions` counts the coordinates after the first."""
    (replicates, length) = sample_shape(scenarios)
    grid = np.linspace(-8, 6, 1401)
    random = np.random.default_rng(seed)
    first = []
    weights = []
    within = random.random((replicates, length))
    for centre, spread in AIMS:
        mixture = _UNAIMED_SHARE * ndtr(grid) + (1 - _UNAIMED_SHARE) * ndtr((grid - centre) / spread)
        edges = np.concatenate([[0], ndtr(np.interp(np.arange(1, length) / length, mixture, grid)), [1]])
        first.append(edges[:-1] + np.diff(edges) * within)
        weights.append(np.tile(np.diff(edges) / replicates, replicates))
    others = np.empty((dimensions, replicates, length))
    if dimensions:
        from scipy.stats import qmc

        points = (qmc.Sobol(dimensions + 1, scramble=False).random(length) * length).astype(np.int64)
        for dimension, cells in enumerate(points[np.argsort(points[:, 0])].T[1:]):
            shifted = cells ^ random.integers(length, size=(replicates, 1))
            others[dimension] = (shifted + random.random((replicates, length))) / length
    normals = ndtri(np.concatenate([first, others]).clip(1e-16, 1 - 1e-16)).reshape(-1, replicates * length)
    return Draws(normals[: len(AIMS)], np.array(weights), normals[len(AIMS) :])


@kernel
def steepest_direction(correlation: Floats, slopes: Floats) -> tuple[Floats, float]:
    """Each factor's correlation with the sum of the factors weighted by `slopes`, and that sum's deviation."""
    covariance = np.zeros(len(slopes))
    variance = 0.0
    for a in range(len(slopes)):
        for b in range(len(slopes)):
            covariance[a] += correlation[a, b] * slopes[b]
        variance += covariance[a] * slopes[a]
    deviation = math.sqrt(max(variance, 0.0))
    for a in range(len(slopes)):
        covariance[a] = (
            min(max(covariance[a] / deviation, -1.0), 1.0) if deviation > 1e-6 * slopes.sum() else 0.0
        )
    return covariance, deviation


@kernel
def factor_values(
    correlation: Floats, direction: Floats, used: Ints, first: Floats, others: Floats
) -> Floats:
    """The `used` factors by (factor, scenario), with this correlation. The other factors are left unset.

    What the first normal leaves is split by Cholesky's method, in the order of `used`.
    """
    values = np.empty((len(direction), len(first)))
    loadings = np.zeros((len(used), len(used)))
    for row, a in enumerate(used):
        out = values[a]
        for scenario in range(len(out)):
            out[scenario] = (direction[a] if len(used) > 1 else 1.0) * first[scenario]
        for column in range(row + 1 if len(used) > 1 else 0):
            residual = correlation[a, used[column]] - direction[a] * direction[used[column]]
            for earlier in range(column):
                residual -= loadings[row, earlier] * loadings[column, earlier]
            if column == row and residual > 1e-9:
                loadings[row, row] = math.sqrt(residual)
            elif loadings[column, column] > 0:
                loadings[row, column] = residual / loadings[column, column]
            loading = loadings[row, column]
            draws = others[column]
            if loading:
                for scenario in range(len(out)):
                    out[scenario] += loading * draws[scenario]
    return values
