"""Shocks to a book (Garbowski), and what can be said of them in closed form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._numerics.arguments import columns, number, numbers
from .._numerics.compiled import Bools, Floats
from ..losses.correlation import nearest_correlation
from ..losses.shocks import NO_SHOCK, SHOCK
from ..losses.sweep import Records

BASELINE = "baseline"


@dataclass(frozen=True)
class Shock:
    """One shock of a stress scenario. Each default leaves the book as it is."""

    segments: Sequence[str] | None = None  # that are hit; with None, all
    pd_multiplier: float = 1
    lgd_shift: float = 0
    lgd_multiplier: float = 1
    volatility_multiplier: float = 1
    correlation_shift: float = 0  # the share of the way to 1 that correlations between factors move
    curve_shift_pct: float = 0
    default_largest: int = 0  # borrowers
    loss_rate: float = 0  # the least yearly loss, as a share of the performing balance


class LargestDefaults(NamedTuple):
    """The default of a number of the largest borrowers in some segments."""

    segments: Bools
    borrowers: int


@dataclass(frozen=True, eq=False)
class Variant:
    """A state of the world. Arrays go by segment."""

    shocks: Records
    correlation: Floats
    curve_shift: Floats
    largest: tuple[LargestDefaults, ...] = ()
    bond_shift: float = 0.0  # the part of the curve's shift that is not confined to some segments
    horizon_years: float | None = None  # with None, the model's

    @classmethod
    def baseline(cls, correlation: Floats) -> "Variant":
        """The state with no shock."""
        return cls(np.array([NO_SHOCK] * len(correlation), SHOCK), correlation, np.zeros(len(correlation)))

    def shocked(self, shock: Shock, segments: list[str]) -> "Variant":
        """The state after one further shock. Multipliers multiply, shifts add, and the higher loss rate stands.

        Between two segments that are hit, the correlation c becomes c + shift · (1 − c).
        """
        hit = np.isin(segments, shock.segments or segments)
        shocks = self.shocks.copy()
        shocks["pd_multiplier"][hit] *= shock.pd_multiplier
        shocks["lgd_shift"][hit] += shock.lgd_shift
        shocks["lgd_multiplier"][hit] *= shock.lgd_multiplier
        shocks["volatility"][hit] *= shock.volatility_multiplier
        shocks["loss_rate"][hit] = np.maximum(shocks["loss_rate"][hit], shock.loss_rate)
        correlation = self.correlation
        if shock.correlation_shift:
            correlation = correlation + shock.correlation_shift * np.outer(hit, hit) * (1 - correlation)
            # Some factors cannot draw together while their ties to the others stay as they are.
            if np.linalg.eigvalsh(correlation)[0] < -1e-9:
                correlation = nearest_correlation(correlation)
        curve_shift = self.curve_shift + hit * shock.curve_shift_pct / 100
        largest = self.largest
        if shock.default_largest:
            largest = (*largest, LargestDefaults(hit, shock.default_largest))
        bond_shift = self.bond_shift + (shock.segments is None) * shock.curve_shift_pct / 100
        return Variant(shocks, correlation, curve_shift, largest, bond_shift, self.horizon_years)

    def after(self, shocks: Sequence[Shock], segments: list[str]) -> "Variant":
        """The state after each of the shocks in turn."""
        variant = self
        for shock in shocks:
            variant = variant.shocked(shock, segments)
        return variant

    def loosened(self, share: float) -> "Variant":
        """With this share taken off every correlation between factors."""
        return replace(
            self, correlation=(1 - share) * self.correlation + share * np.eye(len(self.correlation))
        )

    def forced(self, loans: Records) -> Bools:
        """The loans of the borrowers that are made to default: those on whom most can be lost.

        Pools have no borrowers.
        """
        owner = loans["borrower"] + 1
        chosen = np.zeros(owner.max(initial=0) + 1, np.bool_)
        for hit, count in self.largest:
            can_default = hit[loans["segment"]] & (loans["pd"] < 1) & (owner > 0)
            owed = np.bincount(owner, loans["ead"] * loans["lgd"] * can_default)
            least = max(np.partition(owed, -count)[-count] if count < len(owed) else 0, 1e-300)
            large = np.flatnonzero(owed >= least)
            chosen[large[np.argsort(-owed[large], kind="stable")[:count]]] = True
        return np.asarray(chosen[owner])


def blended_var(var: ArrayLike, independent_var: ArrayLike, weight: float) -> Floats:
    """√(λ·VaR² + (1−λ)·VaR₀²), where VaR₀ is that under independent factors."""
    return np.asarray(np.sqrt(weight * np.square(var) + (1 - weight) * np.square(independent_var)))


def stressed_var(
    var: float,
    exposures: ArrayLike,
    loadings: ArrayLike,
    factor_deviations: ArrayLike,
    specific_variances: ArrayLike = 0.0,
    *,
    confidence: float = 0.999,
    lambda_cor: float = 1.0,
    lambda_d: float = 1.0,
) -> float:
    """Garbowski's eq. 3, with its undefined K taken as 1:

        √( λ_cor·λ_d²·VaR² + (λ_d·Φ⁻¹(α))²·(1 − λ_cor)·v'(F·Λ²·F' + D)·v )

    `exposures` is v, `loadings` is F by (asset, factor), `factor_deviations` is the diagonal of Λ
    and `specific_variances` that of D. With both λ at 1 it gives `var` back. The result is in the
    units of `var` and `exposures`. A missing value raises ValueError.
    """
    v, specific = columns(
        exposures=numbers("exposures", exposures),
        specific_variances=numbers("specific_variances", specific_variances, 0),
    )
    matrix = numbers("loadings", loadings)
    deviations = np.atleast_1d(numbers("factor_deviations", factor_deviations, 0))
    if matrix.shape != (len(v), len(deviations)):
        raise ValueError("loadings must have a row for each exposure and a column for each factor")
    deviation = math.sqrt(np.square(v @ matrix * deviations).sum() + specific @ v**2)
    independent = ndtri(number("confidence", confidence, 0.5, 1 - 1e-9)) * deviation
    weight = number("lambda_cor", lambda_cor, 0, 1)
    return number("lambda_d", lambda_d, 0) * float(blended_var(number("var", var, 0), independent, weight))
