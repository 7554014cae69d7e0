"""Default hazards implied by the price of a loan (Chong Luna, eq. 1, after Duffie and Singleton).

    value = Σ CF(t) · exp(−[z(t) + LGD·h] · t)

The hazard h is constant over the loan's life, and the whole spread over the curve is read as pay
for default. Payments fall at t = k / payments a year; their number is the remaining term in whole
periods, at least one. Prepayment is not modelled.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .._numerics.arguments import columns, number, numbers
from .._numerics.compiled import Floats, Ints, in_parallel, inlined, kernel
from .curve import Curve, LoanCurves

AMORTIZATIONS = ("annuity", "linear", "bullet", "revolving")
_ANNUITY = 0
_LINEAR = 1
_BULLET = 2
_LAST_MOVE = 5e-7  # of Newton's method: the error that it leaves is about its square, times the years to run


class _Schedules(NamedTuple):
    rate: Floats
    per_year: Floats
    payments: Ints
    kind: Ints
    paydown: float
    discount: Floats  # risk-free discount factors of each curve and payment frequency, end to end
    discount_start: Ints


@inlined
def _fill_cash_flows(
    rate: float, per_year: float, count: int, kind: int, paydown: float, out: Floats
) -> None:
    interest = rate / per_year
    if kind == _ANNUITY:
        instalment = interest / -math.expm1(-count * math.log1p(interest)) if interest > 0 else 1 / count
        for k in range(count):
            out[k] = instalment
    elif kind == _LINEAR:
        for k in range(count):
            out[k] = (1 + interest * (count - k)) * (1 / count)
    else:
        repaid = 0.0 if kind == _BULLET else 1 - (1 - paydown) ** (12 / per_year)
        balance = 1.0
        for k in range(count):
            out[k] = balance * (interest + repaid)
            balance *= 1 - repaid
        out[count - 1] += balance


@inlined
def _discounted(loans: _Schedules, i: int, out: Floats) -> int:
    """Fill `out` with loan i's payments at risk-free present value, and return their number."""
    count = loans.payments[i]
    first = loans.discount_start[i]
    _fill_cash_flows(loans.rate[i], loans.per_year[i], count, loans.kind[i], loans.paydown, out)
    for k in range(count):
        out[k] *= loans.discount[np.uint64(first + k)]
    return int(count)


@inlined
def _value_and_duration(flows: Floats, count: int, step: float, spread: float) -> tuple[float, float]:
    """Horner's rule in q = exp(−spread·step), on the odd and even payments side by side."""
    q = math.exp(-spread * step)
    square = q * q
    even = flows[count - 1] if count % 2 else 0.0
    odd = 0.0
    even_slope = 0.0
    odd_slope = 0.0
    for pair in range(count // 2 - 1, -1, -1):
        even_slope = even_slope * square + even
        odd_slope = odd_slope * square + odd
        even = even * square + flows[np.uint64(2 * pair)]
        odd = odd * square + flows[np.uint64(2 * pair + 1)]
    value = q * even + square * odd
    duration = step * (value + square * (odd + 2 * (q * even_slope + square * odd_slope))) / value
    return value, duration


@inlined
def _rough_spread(loans: _Schedules, i: int) -> float:
    """Loan i's rate less the curve's forward rate a third of the way through its term, and at least 0."""
    period = loans.payments[i] // 3
    at = loans.discount_start[i] + period
    forward_discount = loans.discount[at] / (loans.discount[at - 1] if period else 1.0)
    growth = (1 + loans.rate[i] / loans.per_year[i]) * forward_discount
    return float(loans.per_year[i] * math.log(growth)) if growth > 1 else 0.0


@kernel
def _solve(loans: _Schedules, price: Floats, buckets: bool, start: int, stop: int, out: Floats) -> None:
    longest = loans.payments[start:stop].max() if stop > start else 1
    flows = np.empty(longest)
    half_years = np.empty(404)  # enough for the longest term
    for i in range(start, stop):
        count = _discounted(loans, i, flows)
        step = 1 / loans.per_year[i]
        payments = flows
        if buckets:
            # Rolling a payment forward at the risk-free rate leaves its present value as it is.
            half_years[:] = 0
            for k in range(count):
                half_years[math.ceil(2 * (k + 1) * step - 1e-9) - 1] += flows[k]
            count = math.ceil(2 * count * step - 1e-9)
            step = 0.5
            payments = half_years
        # The log of the value is convex in the spread, so after Newton's first step none overshoots.
        spread = _rough_spread(loans, i)
        for _ in range(100):
            value, duration = _value_and_duration(payments, count, step, spread)
            move = math.log(value / price[i]) / duration
            if spread == 0 and move <= 0:
                break
            spread = max(spread + move, 0.0)
            if abs(move) < _LAST_MOVE:
                break
        out[i] = spread if spread > 1e-12 else 0.0


@kernel
def _price(loans: _Schedules, spread: Floats, start: int, stop: int, out: Floats) -> None:
    flows = np.empty(loans.payments[start:stop].max() if stop > start else 1)
    for i in range(start, stop):
        count = _discounted(loans, i, flows)
        out[i] = _value_and_duration(flows, count, 1 / loans.per_year[i], spread[i])[0]


def _kinds(amortization: str | Sequence[str] | pl.Series) -> Floats:
    single = isinstance(amortization, str)
    words = pl.Series([amortization] if single else amortization)
    kinds = words.cast(pl.String).cast(pl.Enum(AMORTIZATIONS), strict=False).to_physical()
    if kinds.has_nulls():
        raise ValueError(f"amortization must be one of {', '.join(AMORTIZATIONS)}")
    codes = kinds.to_numpy().astype(np.float64)
    return codes.reshape(()) if single else codes


def _discount_factors(curve: Curve | LoanCurves, per_year: Floats, payments: Ints) -> tuple[Floats, Ints]:
    """A run of factors for each curve and frequency, as long as its longest loan; and where each loan's begins."""
    curves, position = ([curve], 0) if isinstance(curve, Curve) else curve
    frequencies = pl.Series(per_year).unique().sort().to_numpy()
    run = position * len(frequencies) + np.searchsorted(frequencies, per_year)
    longest = np.zeros(len(curves) * len(frequencies), np.int64)
    np.maximum.at(longest, run, payments)
    first = np.cumsum(longest) - longest
    of_curve, of_frequency = np.divmod(np.repeat(np.arange(len(longest)), longest), max(len(frequencies), 1))
    times = (np.arange(longest.sum()) - np.repeat(first, longest) + 1) / frequencies[of_frequency]
    return np.exp(-LoanCurves(curves, of_curve).zero_rate(times) * times), first[run]


def _schedules(
    rate: ArrayLike,
    term_years: ArrayLike,
    payments_per_year: ArrayLike,
    amortization: str | Sequence[str] | pl.Series,
    revolving_paydown: float,
    curve: Curve | LoanCurves,
    **others: Floats,
) -> tuple[_Schedules, list[Floats]]:
    rates, terms, per_year, kind, *rest = columns(
        rate=numbers("rate", rate, 0, 20),
        term_years=numbers("term_years", term_years, 0, 100),
        payments_per_year=numbers("payments_per_year", payments_per_year, 0.01, 366),
        amortization=_kinds(amortization),
        **others,
    )
    payments = np.maximum(np.floor(terms * per_year + 0.5), 1).astype(np.int64)
    discount, discount_start = _discount_factors(curve, per_year, payments)
    paydown = number("revolving_paydown", revolving_paydown, 0, 1)
    return _Schedules(
        rates, per_year, payments, kind.astype(np.int64), paydown, discount, discount_start
    ), rest


def cash_flows(
    rate: float,
    term_years: float,
    payments_per_year: float = 12,
    amortization: str = "annuity",
    revolving_paydown: float = 0.03,
) -> tuple[Floats, Floats]:
    """The times in years, and the amounts for a balance of 1, of one loan's contractual payments.

    `rate` is nominal annual, as a fraction. A revolving loan repays `revolving_paydown` of its
    balance a month, and the rest at maturity.
    """
    loans, _ = _schedules(rate, term_years, payments_per_year, amortization, revolving_paydown, Curve.flat(0))
    amounts = np.empty(loans.payments[0])
    return np.arange(1, _discounted(loans, 0, amounts) + 1) / payments_per_year, amounts


def implied_hazard(
    rate: ArrayLike,
    term_years: ArrayLike,
    lgd: ArrayLike,
    curve: Curve | LoanCurves,
    *,
    payments_per_year: ArrayLike = 12,
    amortization: str | Sequence[str] | pl.Series = "annuity",
    price: ArrayLike = 1.0,
    half_year_buckets: bool = False,
    revolving_paydown: float = 0.03,
) -> Floats:
    """The yearly hazard at which each loan's cash flows are worth `price` times its balance.

    price = Σ CF(t) · exp(−[z(t) + LGD·h] · t), solved for h (Chong Luna, eq. 1).

    `rate` is nominal annual; it, `lgd` and the hazard are fractions. The hazard is 0 for a loan that
    yields no more than the curve, or whose LGD is 0. A missing value raises ValueError.
    """
    given = {"lgd": numbers("lgd", lgd, 0, 1), "price": numbers("price", price, 1e-6)}
    loans, (lgds, prices) = _schedules(
        rate, term_years, payments_per_year, amortization, revolving_paydown, curve, **given
    )
    spread = np.empty(len(prices))
    in_parallel(lambda a, b: _solve(loans, prices, half_year_buckets, a, b, spread), len(spread), 5000)
    return np.divide(spread, lgds, out=np.zeros_like(spread), where=lgds > 0)


def loan_spreads(loans: pl.DataFrame, curve: Curve | LoanCurves, revolving_paydown: float) -> Floats:
    """The continuous spread over the curve at which each loan is worth its balance; 0 if there is none.

    `loans` has `rate, term_years, payments_per_year, amortization`, none of them null.
    """
    return implied_hazard(
        loans["rate"],
        loans["term_years"],
        1.0,
        curve,
        payments_per_year=loans["payments_per_year"],
        amortization=loans["amortization"],
        revolving_paydown=revolving_paydown,
    )


def loan_prices(loans: pl.DataFrame, curve: Curve, spreads: Floats, revolving_paydown: float) -> Floats:
    """Each loan's value for a balance of 1: Σ CF(t) · exp(−[z(t) + spread] · t). `loans` is as above."""
    terms = loans["rate"], loans["term_years"], loans["payments_per_year"], loans["amortization"]
    schedules, (spread,) = _schedules(*terms, revolving_paydown, curve, spread=spreads)
    prices = np.empty(len(spread))
    in_parallel(lambda a, b: _price(schedules, spread, a, b, prices), len(prices), 5000)
    return prices
