import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from loanwatch.risk import (
    Curve,
    cash_flows,
    implied_hazard,
)

FLAT = Curve.flat(0.05)
KINDS = ("annuity", "linear", "bullet", "revolving")


@pytest.mark.parametrize("amortization", KINDS)
@pytest.mark.parametrize("term_years", [0.01, 1, 3, 30])
def test_a_loan_at_par_has_the_same_hazard_at_any_term_and_amortization(amortization, term_years):
    # (12·ln 1.01 − ln 1.05) / 0.6
    assert implied_hazard(0.12, term_years, 0.6, FLAT, amortization=amortization) == pytest.approx(
        0.11768968, abs=5e-9
    )


def test_a_discount_raises_the_hazard():
    # A regression value. `test_the_solver_agrees_with_brentq` checks such prices against SciPy.
    assert implied_hazard(0.12, 3, 0.6, FLAT, price=0.95) == pytest.approx(0.17709315, abs=5e-9)


def test_a_sloping_curve_is_linear_in_the_continuous_rate():
    # A regression value. `test_the_solver_agrees_with_brentq` checks a sloping curve against SciPy.
    hazard = implied_hazard(
        0.10, 5, 0.6, Curve((0.5, 5), (0.03, 0.06)), payments_per_year=2, amortization="bullet"
    )
    assert hazard == pytest.approx(0.06985052, abs=5e-9)


def test_full_recovery_or_a_rate_below_the_curve_gives_no_hazard():
    assert implied_hazard([0.12, 0.03, 0.0], 3, [0.0, 0.6, 0.6], FLAT).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("amortization", "expected"),
    [
        ("annuity", [0.57619048, 0.57619048]),
        ("linear", [0.6, 0.55]),
        ("bullet", [0.1, 1.1]),
        ("revolving", [0.1 + 1 - 0.97**12, 0.97**12 * 1.1]),
    ],
)
def test_cash_flows_of_two_yearly_payments(amortization, expected):
    # By hand. The annuity pays 0.1 / (1 − 1.1⁻²), and the revolving loan keeps 0.97 of its balance a month.
    times, amounts = cash_flows(0.10, 2, 1, amortization)
    assert times.tolist() == [1, 2]
    assert amounts == pytest.approx(expected)


def test_the_term_is_rounded_to_whole_periods_and_at_least_one():
    # By hand: the terms are 0, 0.48, 2.52, 3.48 and 3.6 months.
    assert [len(cash_flows(0.1, years)[0]) for years in (0, 0.04, 0.21, 0.29, 0.3)] == [1, 1, 3, 3, 4]


@given(
    rate=st.floats(0.08, 1.5),
    term=st.floats(0.05, 30),
    per_year=st.sampled_from([1, 4, 12, 52]),
    kind=st.sampled_from(KINDS),
    price=st.floats(0.3, 1),
)
def test_the_solver_agrees_with_brentq(rate, term, per_year, kind, price):
    times, amounts = cash_flows(rate, term, per_year, kind)
    zero = np.interp(times, [1, 10], np.log([1.03, 1.06]))
    root = brentq(lambda h: amounts @ np.exp(-(zero + 0.45 * h) * times) - price, 0, 500, xtol=1e-13)
    curve = Curve((1, 10), (0.03, 0.06))
    found = implied_hazard(
        rate, term, 0.45, curve, payments_per_year=per_year, amortization=kind, price=price
    )
    assert found == pytest.approx(root, abs=1e-9)


def test_half_year_buckets_roll_payments_forward_at_the_risk_free_rate():
    times, amounts = cash_flows(0.12, 2)
    ends = np.ceil(times * 2 - 1e-9) / 2
    rolled = amounts * 1.05 ** (ends - times)
    root = brentq(lambda h: rolled @ np.exp(-(math.log(1.05) + 0.6 * h) * ends) - 1, 0, 1, xtol=1e-13)
    assert implied_hazard(0.12, 2, 0.6, FLAT, half_year_buckets=True) == pytest.approx(root, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"rate": math.nan}, "rate"),
        ({"lgd": 1.2}, "lgd"),
        ({"term_years": [1, 2, 3]}, "term_years"),
        ({"amortization": "balloon"}, "amortization"),
        ({"price": 0}, "price"),
    ],
)
def test_a_bad_argument_is_named(changes, named):
    with pytest.raises(ValueError, match=named):
        implied_hazard(**{"rate": [0.1, 0.2], "term_years": 3, "lgd": 0.5, "curve": FLAT} | changes)
