"""The chance that several segments default together, under a Gaussian or Student-t copula (Chong Luna, section 3).

Nothing is counted from draws. Where one factor explains the correlations, the number of defaults
is integrated over it by quadrature. Otherwise Genz's method conditions on one segment after
another, down every pattern of defaults, at Sobol points that double until the error is small.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri, stdtrit

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats, in_parallel, kernel
from .._numerics.frames import floats, ints, starts
from .._numerics.normal import cdf, density, probit
from ..losses.correlation import valid_correlation

MAX_SEGMENTS = 12
_TARGET_ERROR = 0.002  # relative standard error, so that 1% is five of them
_NEGLIGIBLE = 1e-30
_SHIFTS, _FIRST_POINTS, _MOST_WORK = 10, 128, 1 << 22  # work is points × patterns
_MOST_LOADING = 0.97
_NODES, _NODE_WEIGHTS = (np.array(np.polynomial.legendre.leggauss(64)) + np.array([[1], [0]])) / 2


def _scales(uniforms: Floats, freedom: float | None) -> tuple[Floats, Floats]:
    """Student's √(χ²/ν) and its weight, drawn mostly from the small values that make joint defaults."""
    if freedom is None:
        return np.ones_like(uniforms), np.ones_like(uniforms)
    return np.sqrt(2 * gammaincinv(freedom / 2, uniforms**4) / freedom), 4 * uniforms**3


@kernel
def _add_counts(pds: Floats, weight: float, chances: Floats, out: Floats) -> None:
    """Add the distribution of the number of independent defaults to `out`."""
    chances[:] = 0
    chances[0] = weight
    for seen, pd in enumerate(pds):
        for count in range(seen + 1, 0, -1):
            chances[count] += pd * (chances[count - 1] - chances[count])
        chances[0] *= 1 - pd
    for count in range(len(out)):
        out[count] += chances[count]


@kernel
def _by_quadrature(limits: Floats, loadings: Floats, scales: Floats, weights: Floats) -> Floats:
    counts, chances, pds = np.zeros(len(limits) + 1), np.empty(len(limits) + 1), np.empty(len(limits))
    step = 0.125 if len(scales) == 1 else 0.25
    for scale, weight in zip(scales, weights):  # noqa: B905
        for point in range(-int(12 / step), int(8 / step)):
            for k, loading in enumerate(loadings):
                pds[k] = cdf((limits[k] * scale - loading * point * step) / math.sqrt(1 - loading**2))
            _add_counts(pds, weight * step * density(point * step), chances, counts)
    return counts


@kernel
def _by_conditioning(
    limits: Floats, lower: Floats, points: Floats, scales: Floats, weights: Floats
) -> Floats:
    """The mean over the points of the chance of each number of defaults. Bit k of a pattern is segment k's default."""
    size = len(limits)
    counts, chance, defaults = np.zeros(size + 1), np.empty(1 << size), np.zeros(1 << size, np.int64)
    room = np.empty((1 << (size - 1), size))  # what is left of each limit, by pattern so far
    for point in range(len(points)):
        chance[0] = weights[point] / len(points)
        for k in range(size):
            room[0, k] = limits[k] * scales[point]
        for k in range(size):
            for survives in range(1 << k):
                fails, edge, before = survives + (1 << k), room[survives, k] / lower[k, k], chance[survives]
                low, high = cdf(edge), cdf(-edge)
                chance[fails], chance[survives], defaults[fails] = (
                    before * low,
                    before * high,
                    defaults[survives] + 1,
                )
                if k + 1 < size:
                    down, up = (
                        probit(max(points[point, k] * low, 1e-290)),
                        -probit(max(points[point, k] * high, 1e-290)),
                    )
                    for later in range(k + 1, size):
                        room[fails, later] = room[survives, later] - lower[later, k] * down
                        room[survives, later] -= lower[later, k] * up
        for pattern in range(1 << size):
            counts[defaults[pattern]] += chance[pattern]
    return counts


@lru_cache(maxsize=4096)
def _one_factor(matrix: tuple[tuple[float, ...], ...]) -> Floats | None:
    """Loadings whose products are the correlations, if there are any."""
    apart = np.array(matrix) - np.eye(len(matrix))
    a, b = np.unravel_index(np.abs(apart).argmax(), apart.shape)
    if not apart.any():
        return np.zeros(len(apart))
    c = np.abs(apart[a] * apart[b]).argmax()
    square = apart[a, b] * apart[a, c] / apart[b, c] if apart[a, c] * apart[b, c] else abs(apart[a, b])
    if square <= 0:
        return None
    loadings: Floats = apart[a] / math.sqrt(square)
    loadings[a] = math.sqrt(square)
    fits = np.allclose(np.outer(loadings, loadings) - np.diag(loadings**2), apart, rtol=0, atol=1e-12)
    return loadings if fits and np.abs(loadings).max() <= _MOST_LOADING else None


@lru_cache(maxsize=32)
def _sobol(size: int, count: int, freedom: float | None) -> list[tuple[Floats, Floats, Floats]]:
    from scipy.stats import qmc

    samples = [qmc.Sobol(size, rng=shift).random(count).clip(1e-12, 1 - 1e-12) for shift in range(_SHIFTS)]
    return [(each, *_scales(each[:, -1].copy(), freedom)) for each in samples]


@lru_cache(maxsize=4)
def _scale_nodes(freedom: float | None) -> tuple[Floats, Floats]:
    scales, weights = _scales(_NODES, freedom)
    return (np.ones(1), np.ones(1)) if freedom is None else (scales, weights * _NODE_WEIGHTS)


def _at_least(counts: Floats) -> Floats:
    return np.asarray(np.minimum(counts[..., ::-1].cumsum(axis=-1)[..., -2::-1], 1))


def _limits(pds: Floats, freedom: float | None) -> Floats:
    return np.asarray(ndtri(pds) if freedom is None else stdtrit(freedom, pds.clip(1e-30, 1 - 1e-16))).clip(
        -1e30, 1e30
    )


def _counts(pds: Floats, correlation: Floats, freedom: float | None) -> tuple[Floats, Floats, float]:
    """The chance of at least 1, 2, … defaults; the same if independent; and the largest relative error."""
    independent = np.zeros(len(pds) + 1)
    _add_counts(pds, 1.0, np.empty_like(independent), independent)
    if len(pds) < 2:
        return pds, pds, 0.0
    loadings = _one_factor(tuple(map(tuple, correlation.tolist())))
    if loadings is not None:
        return (
            _at_least(_by_quadrature(_limits(pds, freedom), loadings, *_scale_nodes(freedom))),
            _at_least(independent),
            0.0,
        )
    order = np.argsort(pds, kind="stable")
    lower = np.linalg.cholesky(correlation[np.ix_(order, order)] + 1e-8 * np.eye(len(pds))).astype(np.float64)
    # A nearly singular matrix makes the integrand a step, on which a few points can agree by chance.
    count = _FIRST_POINTS if lower.diagonal().min() > 0.1 else 32 * _FIRST_POINTS
    while True:
        trials = _at_least(
            np.array(
                [
                    _by_conditioning(_limits(pds[order], freedom), lower, *each)
                    for each in _sobol(len(pds), count, freedom)
                ]
            )
        )
        error = float(
            (trials.std(axis=0, ddof=1) / np.maximum(trials.mean(axis=0), _NEGLIGIBLE)).max()
        ) / math.sqrt(_SHIFTS)
        if error < _TARGET_ERROR or count << len(pds) >= _MOST_WORK or count >= 1 << 15:
            return trials.mean(axis=0), _at_least(independent), error
        count *= 2


def both_default(a: Floats, b: Floats, correlation: Floats, freedom: float | None) -> Floats:
    """Plackett's integral over the correlation, from −1, so that a small chance keeps its digits."""
    h, k, reach = _limits(a, freedom), _limits(b, freedom), np.arcsin(correlation) + math.pi / 2
    integral = np.zeros(len(a))
    for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
        angle = reach * node - math.pi / 2
        distance = np.maximum(h * h + k * k - 2 * h * k * np.sin(angle), 0) / np.maximum(
            np.cos(angle) ** 2, 1e-200
        )
        integral += weight * (
            np.exp(-distance / 2) if freedom is None else (1 + distance / freedom) ** (-freedom / 2)
        )
    return np.minimum(np.maximum(a + b - 1, 0) + integral * reach / (2 * math.pi), np.minimum(a, b))


@dataclass(frozen=True, eq=False)
class JointDefault:
    """`at_least[k - 1]` is the chance of k defaults or more, and `pairs[a, b]` that of both."""

    p_all: float
    p_all_independent: float
    p_any: float
    at_least: Floats
    at_least_independent: Floats
    pairs: Floats
    relative_error: float


def joint_default(
    pd: ArrayLike, correlation: ArrayLike, degrees_of_freedom: float | None = None
) -> JointDefault:
    """Joint default of the segments whose PD is above zero. With `degrees_of_freedom` the copula is Student's."""
    pds, matrix = numbers("pd", pd, 0, 1), valid_correlation(correlation)
    freedom = (
        None if degrees_of_freedom is None else number("degrees_of_freedom", degrees_of_freedom, 1, 1000)
    )
    if pds.shape != matrix.shape[:1] or not 0 < (pds > 0).sum() <= MAX_SEGMENTS:
        raise ValueError(
            f"pd must have an entry for each row of correlation, 1 to {MAX_SEGMENTS} of them above zero"
        )
    at_least, independent, error = _counts(pds[pds > 0], matrix[np.ix_(pds > 0, pds > 0)], freedom)
    pairs = both_default(np.repeat(pds, len(pds)), np.tile(pds, len(pds)), matrix.ravel(), freedom).reshape(
        matrix.shape
    )
    np.fill_diagonal(pairs, pds)
    return JointDefault(
        float(at_least[-1]), float(independent[-1]), float(at_least[0]), at_least, independent, pairs, error
    )


def joint_default_tables(
    segment_risk: pl.DataFrame, segments: list[str], correlation: Floats, freedom: float | None
) -> dict[str, pl.DataFrame]:
    """The three tables on joint default, from each bank's segments in order of bank."""
    col = pl.col
    live = segment_risk.filter(col("pd") > 0).filter(
        col("balance").rank("ordinal", descending=True).over("bank_id") <= MAX_SEGMENTS
    )
    live = live.select("bank_id", "segment", "pd", row=col("segment").cast(pl.Enum(segments)).to_physical())
    pds, rows = floats(live, "pd"), ints(live, "row")
    bounds = list(itertools.pairwise(starts(ints(live, col("bank_id").rle_id()), live["bank_id"].n_unique())))
    found = np.empty((3, len(live)))

    def work(first: int, last: int) -> None:
        for start, stop in bounds[first:last]:
            matrix = correlation[rows[start:stop, None], rows[start:stop]]
            found[0, start:stop], found[1, start:stop], found[2, start:stop] = _counts(
                pds[start:stop], matrix, freedom
            )

    in_parallel(work, len(bounds))
    counts = live.select("bank_id", at_least=pl.int_range(1, pl.len() + 1).over("bank_id"))
    counts = counts.with_columns(probability=found[0], independent=found[1], relative_error=found[2])
    summary = counts.group_by("bank_id").agg(
        col("relative_error").first(),
        p_all=col("probability").last(),
        p_all_independent=col("independent").last(),
        p_any=col("probability").first(),
        p_any_independent=col("independent").first(),
        segments=pl.len(),
    )
    banks = (
        segment_risk.select("bank_id")
        .unique(maintain_order=True)
        .join(summary, on="bank_id", how="left", maintain_order="left")
    )
    pairs = live.join(live, on="bank_id", suffix="_b", maintain_order="left_right").filter(
        col("segment") < col("segment_b")
    )
    both = both_default(
        floats(pairs, "pd"),
        floats(pairs, "pd_b"),
        correlation[ints(pairs, "row"), ints(pairs, "row_b")],
        freedom,
    )
    return {
        "joint_default": banks.with_columns(col("segments").fill_null(0)),
        "joint_default_counts": counts.drop("relative_error"),
        "joint_default_pairs": pairs.select(
            "bank_id", "segment_b", segment_a="segment", probability=both, independent=col("pd") * col("pd_b")
        ),
    }
