"""A loan's price and yield, and their variances (Garbowski, eqs. 9 to 11).

An annuity pays 1 a quarter, and a bullet loan 1 at its end. On default the lender gets, at the end
of that quarter, 1 − LGD of the payments still due. Rates are nominal, compounded quarterly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers
from .._numerics.compiled import Floats

_LEAST_RATE, _MOST_RATE = -3.0, 1e4


class Yields(NamedTuple):
    price: Floats
    price_variance: Floats
    break_even_yield: Floats  # eq. 9, solved exactly
    yield_variance: Floats  # eq. 11
    approximate_yield: Floats  # eq. 10 as printed; NaN for a bullet loan
    expected_return: Floats  # at the offered rate; NaN without one
    return_variance: Floats


def _discounts(rate: Floats, quarters: Floats) -> Floats:
    return np.asarray((1 + rate[:, None] / 4) ** -quarters)


def _internal_rate(flows: Floats, price: Floats, quarters: Floats) -> tuple[Floats, Floats]:
    """The rate at which the flows are worth the price, by bisection, and the price's slope in the rate."""
    low, high = (np.full(len(price), np.log1p(rate / 4)) for rate in (_LEAST_RATE, _MOST_RATE))
    for _ in range(60):
        middle = (low + high) / 2
        dear = (flows * np.exp(-middle[:, None] * quarters)).sum(axis=1) > price
        low, high = np.where(dear, middle, low), np.where(dear, high, middle)
    rate = 4 * np.expm1(low)
    return rate, -(flows * quarters / 4 * _discounts(rate, quarters + 1)).sum(axis=1)


def loan_yields(
    pd: ArrayLike,
    term_quarters: ArrayLike,
    lgd: ArrayLike,
    risk_free_rate: float,
    *,
    bullet: ArrayLike = False,
    offered_rate: ArrayLike | None = None,
) -> Yields:
    """`pd` is for one year, and terms are rounded to whole quarters.

    The break-even yield is the rate at which the loan's expected return is `risk_free_rate`. The
    variances of yield and return are by the delta method.
    """
    pds, terms, lgds, bullets, offered = columns(
        pd=numbers("pd", pd, 0, 1),
        term_quarters=np.rint(numbers("term_quarters", term_quarters, 1, 400)),
        lgd=numbers("lgd", lgd, 0, 1),
        bullet=numbers("bullet", bullet, 0, 1),
        offered_rate=np.array(np.nan)
        if offered_rate is None
        else numbers("offered_rate", offered_rate, 0, 10),
    )
    if (hopeless := (pds == 1) & (lgds == 1)).any():
        raise ValueError(f"pd and lgd are both 1 in entry {hopeless.argmax()}, so the loan has no price")
    quarters = np.arange(1, terms.max(initial=1) + 1)
    running = quarters <= terms[:, None]
    due = np.where(bullets[:, None], quarters == terms[:, None], running).astype(np.float64)
    alive = (1 - pds[:, None]) ** (np.append(0, quarters) / 4)
    defaults, recovered = (
        -np.diff(alive) * running,
        (1 - lgds[:, None]) * due[:, ::-1].cumsum(axis=1)[:, ::-1],
    )
    expected = alive[:, 1:] * due + defaults * recovered

    def value(rate: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the present value, over the quarter of default."""
        discounts = _discounts(rate, quarters)
        paid, mean = (due * discounts).cumsum(axis=1), (expected * discounts).sum(axis=1)
        outcomes = paid + (recovered - due) * discounts
        return mean, (defaults * (outcomes - mean[:, None]) ** 2).sum(axis=1) + (1 - pds) ** (terms / 4) * (
            paid[:, -1] - mean
        ) ** 2

    price, variance = value(np.full(len(pds), number("risk_free_rate", risk_free_rate, -0.1, 10)))
    break_even, slope = _internal_rate(due, price, quarters)
    approximate = np.where(bullets, np.nan, 2 * (2 - price / terms) / (terms + price))
    if offered_rate is None:
        return Yields(price, variance, break_even, variance / slope**2, approximate, offered, offered)
    earned, earned_slope = _internal_rate(
        expected, (due * _discounts(offered, quarters)).sum(axis=1), quarters
    )
    return Yields(
        price,
        variance,
        break_even,
        variance / slope**2,
        approximate,
        earned,
        value(earned)[1] / earned_slope**2,
    )
