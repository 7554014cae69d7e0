"""Integrals over the unit interval."""

import numpy as np

from .compiled import Floats


def unit_quadrature(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights, with which ∫₀¹ f(x) dx ≈ Σ weight · f(node)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
