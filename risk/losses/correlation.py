"""Correlation matrices: checking one, and finding the nearest valid one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import numbers
from .._numerics.compiled import Floats

_ROUNDING = 1e-9


def nearest_correlation(matrix: Floats, least_eigenvalue: float = 0.0) -> Floats:
    """The nearest correlation matrix in the Frobenius norm, by Higham's alternating projections (2002)."""
    nearest = matrix.copy()
    correction = np.zeros_like(matrix)
    for _ in range(2000):
        shifted = nearest - correction
        values, vectors = np.linalg.eigh(shifted)
        positive = (vectors * np.maximum(values, least_eigenvalue)) @ vectors.T
        correction = positive - shifted
        nearest = positive.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - positive).max() < 1e-10:
            break
    return nearest


def valid_correlation(matrix: ArrayLike, name: str = "correlation", labels: Sequence[str] = ()) -> Floats:
    """The matrix, if it is a correlation matrix. The error for one that is not shows the nearest that is."""
    values = numbers(name, matrix, -1, 1)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise ValueError(f"{name} must be a square matrix")
    if np.abs(values - values.T).max() > _ROUNDING or np.abs(np.diag(values) - 1).max() > _ROUNDING:
        raise ValueError(f"{name} must be symmetric, with ones on its diagonal")
    if (least := np.linalg.eigvalsh(values)[0]) < -_ROUNDING:
        # With this margin the matrix stays valid when it is copied at the four decimals shown.
        nearest = nearest_correlation(values, 5e-5 * len(values))
        width = max(map(len, labels), default=0)
        rows = [
            f"  {labels[k] if labels else '':<{width}} " + " ".join(f"{each:7.4f}" for each in row)
            for k, row in enumerate(nearest)
        ]
        raise ValueError(
            f"{name} is not positive semi-definite (least eigenvalue {least:.4f}). The nearest valid matrix is:\n"
            + "\n".join(rows)
        )
    return values
