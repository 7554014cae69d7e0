"""A loan's price and yield, and their variances (Garbowski, eqs. 9 to 11).

An annuity pays 1 a quarter, and a bullet loan 1 at its end. On default the lender gets, at the end
of that quarter, 1 − LGD of the payments still due. Rates are nominal, compounded quarterly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers
from .._numerics.compiled import Floats

_MIN_RATE = -3.0
_MAX_RATE = 1e4
_BISECTIONS = 60


class Yields(NamedTuple):
    """One entry for each loan. Prices are for payments of 1, and yields are fractions a year."""

    price: Floats
    price_variance: Floats
    break_even_yield: Floats  # eq. 9, solved exactly
    yield_variance: Floats  # eq. 11
    approximate_yield: Floats  # eq. 10 as printed; NaN for a bullet loan
    expected_return: Floats  # at the offered rate; NaN without one
    return_variance: Floats


class _Payments(NamedTuple):
    """The loans' payments, by (loan, quarter) unless it says otherwise."""

    quarters: Floats  # 1, 2, ... to the longest term
    due: Floats
    recovery: Floats  # what a default in that quarter brings
    default_probability: Floats  # of defaulting in that very quarter
    expected: Floats
    repayment_probability: Floats  # of never defaulting, by loan


def _payments(pd: Floats, terms: Floats, lgd: Floats, bullet: Floats) -> _Payments:
    quarters = np.arange(1, terms.max(initial=1) + 1)
    running = quarters <= terms[:, None]
    due = np.where(bullet[:, None], quarters == terms[:, None], running).astype(np.float64)
    still_due = due[:, ::-1].cumsum(axis=1)[:, ::-1]
    recovery = (1 - lgd[:, None]) * still_due
    survival = (1 - pd[:, None]) ** (np.append(0, quarters) / 4)
    default_probability = -np.diff(survival) * running
    expected = survival[:, 1:] * due + default_probability * recovery
    repayment_probability = (1 - pd) ** (terms / 4)
    return _Payments(quarters, due, recovery, default_probability, expected, repayment_probability)


def _discounts(rate: Floats, quarters: Floats) -> Floats:
    return np.asarray((1 + rate[:, None] / 4) ** -quarters)


def _present_value(payments: _Payments, rate: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the present value, over the quarter of default."""
    discounts = _discounts(rate, payments.quarters)
    mean = (payments.expected * discounts).sum(axis=1)
    paid_so_far = (payments.due * discounts).cumsum(axis=1)
    value_on_default = paid_so_far + (payments.recovery - payments.due) * discounts
    from_defaults = (payments.default_probability * (value_on_default - mean[:, None]) ** 2).sum(axis=1)
    from_repayment = payments.repayment_probability * (paid_so_far[:, -1] - mean) ** 2
    return mean, from_defaults + from_repayment


def _internal_rate(flows: Floats, price: Floats, quarters: Floats) -> tuple[Floats, Floats]:
    """The rate at which the flows are worth the price, and the price's slope in the rate.

    The bisection is on ln(1 + rate/4).
    """
    low = np.full(len(price), np.log1p(_MIN_RATE / 4))
    high = np.full(len(price), np.log1p(_MAX_RATE / 4))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_low = (flows * np.exp(-middle[:, None] * quarters)).sum(axis=1) > price
        low = np.where(too_low, middle, low)
        high = np.where(too_low, high, middle)
    rate = 4 * np.expm1(low)
    slope = -(flows * quarters / 4 * _discounts(rate, quarters + 1)).sum(axis=1)
    return rate, slope


def _return_at(payments: _Payments, offered_rate: Floats) -> tuple[Floats, Floats]:
    """The rate at which the expected payments are worth what is lent at the offered rate, and its variance."""
    principal = (payments.due * _discounts(offered_rate, payments.quarters)).sum(axis=1)
    expected_return, slope = _internal_rate(payments.expected, principal, payments.quarters)
    _, value_variance = _present_value(payments, expected_return)
    return expected_return, value_variance / slope**2


def loan_yields(
    pd: ArrayLike,
    term_quarters: ArrayLike,
    lgd: ArrayLike,
    risk_free_rate: float,
    *,
    bullet: ArrayLike = False,
    offered_rate: ArrayLike | None = None,
) -> Yields:
    """Each loan's price, yield and expected return, with their variances (Garbowski, eqs. 9 to 11).

        price            = Σ expected payment in quarter k / (1 + risk_free_rate/4)ᵏ
        break-even yield = the y at which Σ payment due in quarter k / (1 + y/4)ᵏ is that price
        its variance     = the price's variance / (∂price/∂y)², by the delta method

    `pd` is for one year, rates are fractions a year, and terms are rounded to whole quarters.
    Without `offered_rate` the return and its variance are NaN. A missing value raises ValueError.
    """
    no_offer = np.array(np.nan)
    pds, terms, lgds, bullets, offered = columns(
        pd=numbers("pd", pd, 0, 1),
        term_quarters=np.rint(numbers("term_quarters", term_quarters, 1, 400)),
        lgd=numbers("lgd", lgd, 0, 1),
        bullet=numbers("bullet", bullet, 0, 1),
        offered_rate=no_offer if offered_rate is None else numbers("offered_rate", offered_rate, 0, 10),
    )
    worthless = (pds == 1) & (lgds == 1)
    if worthless.any():
        raise ValueError(f"pd and lgd are both 1 in entry {worthless.argmax()}, so the loan has no price")
    payments = _payments(pds, terms, lgds, bullets)
    discount_rate = np.full(len(pds), number("risk_free_rate", risk_free_rate, -0.1, 10))
    price, price_variance = _present_value(payments, discount_rate)
    break_even_yield, slope = _internal_rate(payments.due, price, payments.quarters)
    if offered_rate is None:
        expected_return = np.full(len(pds), np.nan)
        return_variance = np.full(len(pds), np.nan)
    else:
        expected_return, return_variance = _return_at(payments, offered)
    return Yields(
        price=price,
        price_variance=price_variance,
        break_even_yield=break_even_yield,
        yield_variance=price_variance / slope**2,
        approximate_yield=np.where(bullets, np.nan, 2 * (2 - price / terms) / (terms + price)),
        expected_return=expected_return,
        return_variance=return_variance,
    )
