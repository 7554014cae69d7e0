"""Shocks to a book (Garbowski), and what can be said of them in closed form."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._numerics.arguments import columns, number, numbers
from .._numerics.compiled import Bools, Floats, kernel
from ..losses.correlation import nearest_correlation
from ..losses.engine import NO_SHOCK, SHOCK
from ..losses.sweep import Records

SENSITIVITY_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Variant:
    """A state of the world. Arrays go by segment."""

    shocks: Records
    correlation: Floats
    curve_shift: Floats
    largest: tuple[tuple[Bools, int], ...] = ()  # so many of the largest borrowers in these segments default

    @classmethod
    def calm(cls, correlation: Floats) -> "Variant":
        return cls(np.array([NO_SHOCK] * len(correlation), SHOCK), correlation, np.zeros(len(correlation)))

    def shocked(
        self,
        hit: Bools | None = None,
        *,
        pd_multiplier: float = 1,
        lgd_shift: float = 0,
        lgd_multiplier: float = 1,
        volatility_multiplier: float = 1,
        correlation_shift: float = 0,
        curve_shift_pct: float = 0,
        default_largest: int = 0,
    ) -> "Variant":
        """This state with a further shock to the segments that are `hit`, or to all."""
        hit = np.ones(len(self.shocks), np.bool_) if hit is None else hit
        shocks, correlation = self.shocks.copy(), self.correlation
        shocks["pd_multiplier"][hit] *= pd_multiplier
        shocks["lgd_shift"][hit] += lgd_shift
        shocks["lgd_multiplier"][hit] *= lgd_multiplier
        shocks["volatility"][hit] *= volatility_multiplier
        if correlation_shift:
            correlation = correlation + correlation_shift * np.outer(hit, hit) * (1 - correlation)
            # Some factors cannot draw together while their ties to the others stay as they are.
            correlation = (
                nearest_correlation(correlation)
                if np.linalg.eigvalsh(correlation)[0] < -1e-9
                else correlation
            )
        largest = (*self.largest, (hit, default_largest)) if default_largest else self.largest
        return Variant(shocks, correlation, self.curve_shift + hit * curve_shift_pct / 100, largest)

    def loosened(self, share: float) -> "Variant":
        """With this share taken off every correlation between factors."""
        return replace(
            self, correlation=(1 - share) * self.correlation + share * np.eye(len(self.correlation))
        )

    def forced(self, loans: Records) -> Bools:
        """The loans of the borrowers that are made to default. Pools have no borrowers."""
        owner = loans["borrower"] + 1
        chosen = np.zeros(owner.max(initial=0) + 1, np.bool_)
        for hit, count in self.largest:
            owed = np.bincount(
                owner, loans["ead"] * (hit[loans["segment"]] & (loans["pd"] < 1) & (owner > 0))
            )
            least = max(np.partition(owed, -count)[-count] if count < len(owed) else 0, 1e-300)
            large = np.flatnonzero(owed >= least)
            chosen[large[np.argsort(-owed[large], kind="stable")[:count]]] = True
        return np.asarray(chosen[owner])


def sensitivity_variants(calm: Variant) -> dict[str, Variant]:
    """Each input moved by a tenth. Correlations move down, since they may be unable to rise."""
    more = 1 + SENSITIVITY_STEP
    return {
        "pd": calm.shocked(pd_multiplier=more),
        "lgd": calm.shocked(lgd_multiplier=more),
        "volatility": calm.shocked(volatility_multiplier=more),
        "correlation": calm.loosened(SENSITIVITY_STEP),
        "independent": calm.loosened(1),
    }


@kernel
def breaking_multiple(loans: Records, equity: float) -> float:
    """The multiple of PDs at which a year's expected loss is `equity`; NaN if there is none.

    The loss is concave and piecewise linear in the multiple, so Newton's steps from zero end on it.
    """
    multiple = 0.0
    for _ in range(200):
        loss = slope = 0.0
        for loan in loans:
            lost = loan.pd == 1 or loan.pd * multiple >= 1
            loss += loan.ead * loan.lgd * (1.0 if lost else loan.pd * multiple)
            slope += 0.0 if lost else loan.ead * loan.lgd * loan.pd
        if loss >= equity - 1e-10 * abs(equity):
            return multiple
        if not (slope > 0 and equity > 0):
            break
        multiple += (equity - loss) / slope
    return math.nan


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
    and `specific_variances` that of D. With both λ at 1 it gives `var` back.
    """
    v, specific = columns(
        exposures=numbers("exposures", exposures),
        specific_variances=numbers("specific_variances", specific_variances, 0),
    )
    matrix, deviations = (
        numbers("loadings", loadings),
        np.atleast_1d(numbers("factor_deviations", factor_deviations, 0)),
    )
    if matrix.shape != (len(v), len(deviations)):
        raise ValueError("loadings must have a row for each exposure and a column for each factor")
    deviation = math.sqrt(np.square(v @ matrix * deviations).sum() + specific @ v**2)
    independent = ndtri(number("confidence", confidence, 0.5, 1 - 1e-9)) * deviation
    weight = number("lambda_cor", lambda_cor, 0, 1)
    return number("lambda_d", lambda_d, 0) * float(blended_var(number("var", var, 0), independent, weight))
