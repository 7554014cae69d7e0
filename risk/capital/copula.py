"""The integrals of joint default under a Gaussian copula, or Student's with `degrees_of_freedom`.

Nothing is counted from draws. Where one factor explains the correlations, the number of defaults
is integrated over it by quadrature. Otherwise Genz's method conditions on one segment after
another, following every pattern of defaults, at Sobol points that double until the error is small.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from .._numerics.compiled import Floats, kernel
from .._numerics.normal import cdf, density, probit

_TARGET_ERROR = 0.002  # relative standard error, so that 1% is five of them
_NEGLIGIBLE = 1e-30
_SHIFTS = 10  # independent sets of Sobol points, whose spread gives the error
_FIRST_POINTS = 128
_MOST_POINTS = 1 << 15
_MOST_WORK = 1 << 22  # points × patterns
_MOST_LOADING = 0.97
_NODES, _NODE_WEIGHTS = (np.array(np.polynomial.legendre.leggauss(64)) + np.array([[1], [0]])) / 2


def _scales(uniforms: Floats, degrees_of_freedom: float | None) -> tuple[Floats, Floats]:
    """Student's √(χ²/ν) and its weight, drawn mostly from the small values that make joint defaults."""
    if degrees_of_freedom is None:
        return np.ones_like(uniforms), np.ones_like(uniforms)
    return np.sqrt(2 * gammaincinv(degrees_of_freedom / 2, uniforms**4) / degrees_of_freedom), 4 * uniforms**3


@kernel
def _add_counts(pds: Floats, weight: float, probabilities: Floats, out: Floats) -> None:
    """Add the distribution of the number of independent defaults to `out`."""
    probabilities[:] = 0
    probabilities[0] = weight
    for seen, pd in enumerate(pds):
        for count in range(seen + 1, 0, -1):
            probabilities[count] += pd * (probabilities[count - 1] - probabilities[count])
        probabilities[0] *= 1 - pd
    for count in range(len(out)):
        out[count] += probabilities[count]


@kernel
def _by_quadrature(limits: Floats, loadings: Floats, scales: Floats, weights: Floats) -> Floats:
    counts = np.zeros(len(limits) + 1)
    probabilities = np.empty(len(limits) + 1)
    pds = np.empty(len(limits))
    step = 0.125 if len(scales) == 1 else 0.25
    for scale, weight in zip(scales, weights):  # noqa: B905
        for point in range(-int(12 / step), int(8 / step)):
            for k, loading in enumerate(loadings):
                pds[k] = cdf((limits[k] * scale - loading * point * step) / math.sqrt(1 - loading**2))
            _add_counts(pds, weight * step * density(point * step), probabilities, counts)
    return counts


@kernel
def _by_conditioning(
    limits: Floats, cholesky: Floats, points: Floats, scales: Floats, weights: Floats
) -> Floats:
    """Each number of defaults' probability, summed over the points. Bit k of a pattern is segment k's default."""
    size = len(limits)
    counts = np.zeros(size + 1)
    probability = np.empty(1 << size)
    defaults = np.zeros(1 << size, np.int64)
    room = np.empty((1 << (size - 1), size))  # what is left of each limit, by pattern so far
    for point in range(len(points)):
        probability[0] = weights[point]
        for k in range(size):
            room[0, k] = limits[k] * scales[point]
        for k in range(size):
            for survives in range(1 << k):
                fails = survives + (1 << k)
                edge = room[survives, k] / cholesky[k, k]
                before = probability[survives]
                lesser = cdf(-abs(edge))  # which keeps its digits, however small
                p_default, p_survival = (lesser, 1 - lesser) if edge < 0 else (1 - lesser, lesser)
                probability[fails] = before * p_default
                probability[survives] = before * p_survival
                defaults[fails] = defaults[survives] + 1
                if k + 1 < size:
                    draw_if_default = probit(max(points[point, k] * p_default, 1e-290))
                    draw_if_survival = -probit(max(points[point, k] * p_survival, 1e-290))
                    for later in range(k + 1, size):
                        room[fails, later] = room[survives, later] - cholesky[later, k] * draw_if_default
                        room[survives, later] -= cholesky[later, k] * draw_if_survival
        for pattern in range(1 << size):
            counts[defaults[pattern]] += probability[pattern]
    return counts


@lru_cache(maxsize=4096)
def _one_factor(matrix: tuple[tuple[float, ...], ...]) -> Floats | None:
    """Loadings whose products are the correlations, if there are any."""
    off_diagonal = np.array(matrix) - np.eye(len(matrix))
    a, b = np.unravel_index(np.abs(off_diagonal).argmax(), off_diagonal.shape)
    if not off_diagonal.any():
        return np.zeros(len(off_diagonal))
    c = np.abs(off_diagonal[a] * off_diagonal[b]).argmax()
    square = (
        off_diagonal[a, b] * off_diagonal[a, c] / off_diagonal[b, c]
        if off_diagonal[a, c] * off_diagonal[b, c]
        else abs(off_diagonal[a, b])
    )
    if square <= 0:
        return None
    loadings: Floats = off_diagonal[a] / math.sqrt(square)
    loadings[a] = math.sqrt(square)
    fits = np.allclose(np.outer(loadings, loadings) - np.diag(loadings**2), off_diagonal, rtol=0, atol=1e-12)
    return loadings if fits and np.abs(loadings).max() <= _MOST_LOADING else None


@lru_cache(maxsize=32)
def _sobol(size: int, count: int, degrees_of_freedom: float | None) -> list[tuple[Floats, Floats, Floats]]:
    from scipy.stats import qmc

    samples = [qmc.Sobol(size, rng=shift).random(count).clip(1e-12, 1 - 1e-12) for shift in range(_SHIFTS)]
    return [(each, *_scales(each[:, -1].copy(), degrees_of_freedom)) for each in samples]


@lru_cache(maxsize=4)
def _scale_nodes(degrees_of_freedom: float | None) -> tuple[Floats, Floats]:
    scales, weights = _scales(_NODES, degrees_of_freedom)
    return (np.ones(1), np.ones(1)) if degrees_of_freedom is None else (scales, weights * _NODE_WEIGHTS)


def _at_least(counts: Floats) -> Floats:
    """The probabilities of at least 1, 2, … defaults, from those of exactly 0, 1, 2, …"""
    from_the_top = counts[..., ::-1].cumsum(axis=-1)
    return np.asarray(np.minimum(from_the_top[..., -2::-1], 1))


def _limits(pds: Floats, degrees_of_freedom: float | None) -> Floats:
    """F⁻¹(PD), under which a segment defaults."""
    limits = (
        ndtri(pds) if degrees_of_freedom is None else stdtrit(degrees_of_freedom, pds.clip(1e-30, 1 - 1e-16))
    )
    return np.asarray(limits).clip(-1e30, 1e30)


def _by_genz(pds: Floats, correlation: Floats, degrees_of_freedom: float | None) -> tuple[Floats, float]:
    """The probability of at least 1, 2, … defaults, and the largest relative standard error."""
    order = np.argsort(pds, kind="stable")
    limits = _limits(pds[order], degrees_of_freedom)
    positive_definite = correlation[np.ix_(order, order)] + 1e-8 * np.eye(len(pds))
    cholesky = np.linalg.cholesky(positive_definite).astype(np.float64)
    # A nearly singular matrix makes the integrand a step, on which a few points can agree by chance.
    points = _FIRST_POINTS if cholesky.diagonal().min() > 0.1 else 32 * _FIRST_POINTS
    sums = np.zeros((_SHIFTS, len(pds) + 1))
    done = 0  # a longer Sobol sequence begins with the shorter one
    while True:
        for shift, sample in enumerate(_sobol(len(pds), points, degrees_of_freedom)):
            sums[shift] += _by_conditioning(limits, cholesky, *(each[done:] for each in sample))
        trials = _at_least(sums / points)
        mean = trials.mean(axis=0)
        relative_sd = trials.std(axis=0, ddof=1) / np.maximum(mean, _NEGLIGIBLE)
        error = float(relative_sd.max()) / math.sqrt(_SHIFTS)
        if error < _TARGET_ERROR or points << len(pds) >= _MOST_WORK or points >= _MOST_POINTS:
            return mean, error
        done = points
        points *= 2


class DefaultCounts(NamedTuple):
    """The probabilities of at least 1, 2, … defaults."""

    at_least: Floats
    at_least_independent: Floats
    relative_error: float  # the largest standard error; 0 where nothing is sampled


def default_counts(pds: Floats, correlation: Floats, degrees_of_freedom: float | None) -> DefaultCounts:
    """How many of the segments default, from their PDs: fractions above zero, with none missing."""
    if len(pds) < 2:
        return DefaultCounts(pds, pds, 0.0)
    independent = np.zeros(len(pds) + 1)
    _add_counts(pds, 1.0, np.empty_like(independent), independent)
    loadings = _one_factor(tuple(map(tuple, correlation.tolist())))
    if loadings is None:
        at_least, error = _by_genz(pds, correlation, degrees_of_freedom)
        return DefaultCounts(at_least, _at_least(independent), error)
    counts = _by_quadrature(_limits(pds, degrees_of_freedom), loadings, *_scale_nodes(degrees_of_freedom))
    return DefaultCounts(_at_least(counts), _at_least(independent), 0.0)


def both_default(pd_a: Floats, pd_b: Floats, correlation: Floats, degrees_of_freedom: float | None) -> Floats:
    """The probability that both of each pair default, as a fraction. A NaN gives NaN.

        P = max(PDa + PDb − 1, 0) + 1/2π · ∫ g((h² + k² − 2hk·sin θ) / cos² θ) dθ

    This is Plackett's integral, from θ = −π/2 to arcsin ρ so that a small probability keeps its digits.
    h and k are F⁻¹ of the PDs, and g(d) is exp(−d/2), or (1 + d/ν)^(−ν/2) for Student's copula.
    """
    h = _limits(pd_a, degrees_of_freedom)
    k = _limits(pd_b, degrees_of_freedom)
    reach = np.arcsin(correlation) + math.pi / 2
    integral = np.zeros(len(pd_a))
    for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
        angle = reach * node - math.pi / 2
        distance = np.maximum(h * h + k * k - 2 * h * k * np.sin(angle), 0)
        distance /= np.maximum(np.cos(angle) ** 2, 1e-200)
        height = (
            np.exp(-distance / 2)
            if degrees_of_freedom is None
            else (1 + distance / degrees_of_freedom) ** (-degrees_of_freedom / 2)
        )
        integral += weight * height
    least = np.maximum(pd_a + pd_b - 1, 0)
    most = np.minimum(pd_a, pd_b)
    return np.minimum(least + integral * reach / (2 * math.pi), most)
