"""From a hazard to a probability of default, and back. The hazard is constant over the horizon."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import number, numbers
from .._numerics.compiled import Floats


def survival_probability(hazard: ArrayLike, horizon_years: ArrayLike = 1.0) -> Floats:
    """The probability of no default within the horizon, as a fraction (Chong Luna, section 2).

    S = exp(−hazard · horizon). The hazard is a continuous yearly rate: 0.02 means 2% a year.
    A missing or negative argument raises ValueError.
    """
    return np.exp(-numbers("hazard", hazard, 0) * numbers("horizon_years", horizon_years, 0))


def default_probability(hazard: ArrayLike, horizon_years: ArrayLike = 1.0) -> Floats:
    """The probability of default within the horizon, as a fraction (Chong Luna, section 2).

    PD = 1 − exp(−hazard · horizon). The hazard is a continuous yearly rate: 0.02 means 2% a year.
    A missing or negative argument raises ValueError, so a loan without data never looks safe.
    """
    return -np.expm1(-numbers("hazard", hazard, 0) * numbers("horizon_years", horizon_years, 0))


def one_year_pd(hazard: pl.Expr) -> pl.Expr:
    """`default_probability` over one year, for a column. Null stays null."""
    return 1 - (-hazard).exp()


def yearly_hazard(pd: pl.Expr) -> pl.Expr:
    """The hazard at which the one-year PD is `pd`: −ln(1 − PD). Null stays null."""
    return -(-pd).log1p()


def horizon_pd(pd: ArrayLike, quarters: float) -> Floats:
    """The PD over some quarters from the one-year PD, both as fractions (Garbowski, eq. 1).

    PD(h) = 1 − (1 − PD)^(h/4). A missing PD, or one outside 0 to 1, raises ValueError.
    """
    yearly = numbers("pd", pd, 0, 1)
    if quarters == 4:
        return yearly
    return 1 - (1 - yearly) ** (number("quarters", quarters, 0) / 4)
