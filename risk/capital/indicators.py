"""Indicators of a portfolio: Zaslavska's moments of its PDs, and its concentration."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, numbers
from .._numerics.compiled import Floats, in_parallel, kernel
from .._numerics.normal import cdf, density, probit
from ..losses.books import Books
from ..losses.sweep import Records

_TAIL_FACTOR = -3.090232306167813  # Φ⁻¹(0.001)


class _Moments(NamedTuple):
    """Of the PDs, weighted by balance."""

    mean_pd: float = math.nan
    pd_variance: float = math.nan
    pd_deviation: float = math.nan
    semivariance_below: float = math.nan
    semivariance_above: float = math.nan
    skewness: float = math.nan
    dc: float = math.nan


class _Concentration(NamedTuple):
    segment_herfindahl: float
    borrower_herfindahl: float = math.nan
    top_1_share: float = math.nan
    top_5_share: float = math.nan
    top_10_share: float = math.nan
    top_20_share: float = math.nan
    granularity_adjustment: float = math.nan


def dc(mean: float, below: float, above: float) -> float:
    """Her eq. 15, L·(1 + POS·NEG) / POS, from the semideviations below and above the mean. NaN if POS is 0."""
    return mean * (1 + below * above) / below if below else math.nan


def _moments(balance: Floats, pd: Floats) -> _Moments:
    if not balance.sum() > 0:
        return _Moments()
    weights = balance / balance.sum()
    mean = float((weights * pd).sum())
    gap = np.where(np.abs(pd - mean) > 1e-12 * mean, pd - mean, 0)
    squares = weights * gap**2
    below = float(squares[gap < 0].sum())
    above = float(squares[gap > 0].sum())
    variance = below + above
    skewness = float((squares * gap).sum()) / variance**1.5 if variance > 1e-200 else math.nan
    return _Moments(
        mean_pd=mean,
        pd_variance=variance,
        pd_deviation=math.sqrt(variance),
        semivariance_below=below,
        semivariance_above=above,
        skewness=skewness,
        dc=dc(mean, math.sqrt(below), math.sqrt(above)),
    )


def pd_indicators(balance: ArrayLike, pd: ArrayLike) -> dict[str, float]:
    """Zaslavska's indicators (eqs. 4 to 15), named as in the view `portfolio_indicators`.

    With w a loan's share of the balance: mean = Σ w·PD, variance = Σ w·(PD − mean)², and
    skewness = Σ w·(PD − mean)³ / variance^1.5. The semivariances split the variance at the mean.
    PDs are fractions. An undefined indicator is NaN, and a missing argument raises ValueError.
    """
    balances, pds = columns(balance=numbers("balance", balance, 0), pd=numbers("pd", pd, 0, 1))
    return _moments(balances, pds)._asdict()


@kernel
def granularity_adjustment(loans: Records) -> float:
    """Martin and Wilde's first-order term for the one-factor 99.9% VaR, with a borrower's loans as one:

        −½ · [ (v′ − x·v) / m′ − v·m″ / m′² ]

    m and v are the mean and variance of the loss given the factor x, at its 0.1% point. NaN if
    the VaR would then be more than the book can lose.
    """
    at_risk = np.zeros(len(loans))
    expected = np.zeros(len(loans))
    rho = np.zeros(len(loans))
    for loan in loans:
        if 0 < loan.pd < 1:
            at_risk[loan.borrower] += loan.ead * loan.lgd
            expected[loan.borrower] += loan.ead * loan.lgd * loan.pd
            rho[loan.borrower] = loan.rho
    slope = 0.0
    curvature = 0.0
    variance = 0.0
    variance_slope = 0.0
    most_further_loss = 0.0
    for borrower, amount in enumerate(at_risk):
        if amount > 0:
            noise = math.sqrt(1 - rho[borrower])
            tilt = math.sqrt(rho[borrower]) / noise
            edge = probit(expected[borrower] / amount) / noise - tilt * _TAIL_FACTOR
            pd = cdf(edge)
            change = -tilt * density(edge)
            most_further_loss += amount * (1 - pd)
            slope += amount * change
            curvature += amount * change * tilt * edge
            variance += amount**2 * pd * (1 - pd)
            variance_slope += amount**2 * change * (1 - 2 * pd)
    if not slope:
        return math.nan
    adjustment = -0.5 * ((variance_slope - _TAIL_FACTOR * variance) / slope - variance * curvature / slope**2)
    return adjustment if adjustment <= most_further_loss else math.nan


def _concentration(loans: Records) -> _Concentration:
    balance = loans["ead"]
    total_balance = balance.sum()
    segment_herfindahl = np.square(np.bincount(loans["segment"], balance) / total_balance).sum()
    is_single = loans["borrower"] >= 0
    if not is_single.any():
        return _Concentration(segment_herfindahl)
    owed = np.bincount(loans["borrower"][is_single], balance[is_single])
    shares = np.sort(owed)[::-1] / total_balance
    has_pools = not is_single.all()
    return _Concentration(
        segment_herfindahl=segment_herfindahl,
        borrower_herfindahl=math.nan if has_pools else np.square(shares).sum(),
        top_1_share=min(shares[:1].sum(), 1),
        top_5_share=min(shares[:5].sum(), 1),
        top_10_share=min(shares[:10].sum(), 1),
        top_20_share=min(shares[:20].sum(), 1),
        granularity_adjustment=math.nan if has_pools else granularity_adjustment(loans),
    )


def portfolio_indicators(books: Books) -> pl.DataFrame:
    """One row a bank: `pd_indicators` of its performing loans, and the concentration of all its loans.

    A Herfindahl index is Σ share², with shares as fractions of the bank's balance. Pools hide their
    borrowers: with any, the borrowers' index and the granularity adjustment are null, and with
    nothing else, so are the top shares.
    """
    names = [*_Moments._fields, *_Concentration._fields]
    values = np.empty((len(books), len(names)))

    def work(start: int, stop: int) -> None:
        for bank in range(start, stop):
            loans = books.of(bank).loans
            performing_balance = loans["ead"] * (loans["pd"] < 1)
            values[bank] = (*_moments(performing_balance, loans["pd"]), *_concentration(loans))

    in_parallel(work, len(books))
    return pl.DataFrame(values, names, orient="row").fill_nan(None).with_columns(books.bank_ids)
