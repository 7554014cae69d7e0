"""Indicators of a portfolio: Zaslavska's moments of its PDs, and its concentration."""

import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, numbers
from .._numerics.compiled import Floats, in_parallel, kernel
from .._numerics.normal import cdf, density, probit
from ..losses.books import Books
from ..losses.sweep import Records

_TOP = (1, 5, 10, 20)
_BAD_YEAR = -3.090232306167813  # Φ⁻¹(0.001)
_MOMENTS = (
    "mean_pd",
    "pd_variance",
    "pd_deviation",
    "semivariance_below",
    "semivariance_above",
    "skewness",
    "dc",
)
_CONCENTRATION = ("borrower_herfindahl", *(f"top_{count}_share" for count in _TOP), "granularity_adjustment")


def dc(mean: float, below: float, above: float) -> float:
    """Her eq. 15, L·(1 + POS·NEG) / POS, from the semideviations below and above the mean. NaN if POS is 0."""
    return mean * (1 + below * above) / below if below else math.nan


def _moments(balance: Floats, pd: Floats) -> list[float]:
    if not balance.sum() > 0:
        return [math.nan] * len(_MOMENTS)
    weights = balance / balance.sum()
    mean = float((weights * pd).sum())
    gap = np.where(np.abs(pd - mean) > 1e-12 * mean, pd - mean, 0)
    squares = weights * gap**2
    below, above = float(squares[gap < 0].sum()), float(squares[gap > 0].sum())
    variance = below + above
    skewness = float((squares * gap).sum()) / variance**1.5 if variance > 1e-200 else math.nan
    return [
        mean,
        variance,
        math.sqrt(variance),
        below,
        above,
        skewness,
        dc(mean, math.sqrt(below), math.sqrt(above)),
    ]


def pd_indicators(balance: ArrayLike, pd: ArrayLike) -> dict[str, float]:
    """Zaslavska's indicators (eqs. 4 to 15), named as in the view `portfolio_indicators`. NaN where undefined."""
    return dict(
        zip(
            _MOMENTS,
            _moments(*columns(balance=numbers("balance", balance, 0), pd=numbers("pd", pd, 0, 1))),
            strict=True,
        )
    )


@kernel
def granularity_adjustment(loans: Records) -> float:
    """Martin and Wilde's first-order term for the one-factor 99.9% VaR, with a borrower's loans as one:

        −½ · [ (v′ − x·v) / m′ − v·m″ / m′² ]

    m and v are the mean and variance of the loss given the factor x, at its 0.1% point. NaN if
    the VaR would then be more than the book can lose.
    """
    at_risk, expected, rho = np.zeros(len(loans)), np.zeros(len(loans)), np.zeros(len(loans))
    for loan in loans:
        if 0 < loan.pd < 1:
            at_risk[loan.borrower] += loan.ead * loan.lgd
            expected[loan.borrower] += loan.ead * loan.lgd * loan.pd
            rho[loan.borrower] = loan.rho
    slope = bend = variance = variance_slope = room = 0.0
    for borrower, amount in enumerate(at_risk):
        if amount > 0:
            noise = math.sqrt(1 - rho[borrower])
            tilt = math.sqrt(rho[borrower]) / noise
            edge = probit(expected[borrower] / amount) / noise - tilt * _BAD_YEAR
            pd, change = cdf(edge), -tilt * density(edge)
            room += amount * (1 - pd)
            slope, bend = slope + amount * change, bend + amount * change * tilt * edge
            variance, variance_slope = (
                variance + amount**2 * pd * (1 - pd),
                variance_slope + amount**2 * change * (1 - 2 * pd),
            )
    if not slope:
        return math.nan
    adjustment = -0.5 * ((variance_slope - _BAD_YEAR * variance) / slope - variance * bend / slope**2)
    return adjustment if adjustment <= room else math.nan


def _indicators(loans: Records) -> list[float]:
    balance, whole = loans["ead"], loans["ead"].sum()
    found = _moments(balance * (loans["pd"] < 1), loans["pd"])
    found.append(np.square(np.bincount(loans["segment"], balance) / whole).sum())
    named = loans["borrower"] >= 0
    if not named.any():
        return found + [math.nan] * len(_CONCENTRATION)
    shares = np.sort(np.bincount(loans["borrower"][named], balance[named]))[::-1] / whole
    top = [min(shares[:count].sum(), 1) for count in _TOP]
    if not named.all():
        return [*found, math.nan, *top, math.nan]
    return [*found, np.square(shares).sum(), *top, granularity_adjustment(loans)]


def portfolio_indicators(books: Books) -> pl.DataFrame:
    """One row a bank. The moments are over performing loans; concentration is over all."""
    names = [*_MOMENTS, "segment_herfindahl", *_CONCENTRATION]
    values = np.empty((len(books), len(names)))

    def work(start: int, stop: int) -> None:
        values[start:stop] = [_indicators(books.of(bank)[0]) for bank in range(start, stop)]

    in_parallel(work, len(books))
    return pl.DataFrame(values, names, orient="row").fill_nan(None).with_columns(books.bank_ids)
