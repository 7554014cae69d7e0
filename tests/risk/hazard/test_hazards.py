import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from loanwatch.risk import (
    Curve,
    cash_flows,
    default_probability,
    horizon_pd,
    implied_hazard,
    survival_probability,
)
from loanwatch.risk.hazard.curve import curve_at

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
    assert implied_hazard(0.12, 3, 0.6, FLAT, price=0.95) == pytest.approx(0.17709315, abs=5e-9)


def test_a_sloping_curve_is_linear_in_the_continuous_rate():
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
    times, amounts = cash_flows(0.10, 2, 1, amortization)
    assert times.tolist() == [1, 2]
    assert amounts == pytest.approx(expected)


def test_the_term_is_rounded_to_whole_periods_and_at_least_one():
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


def test_probabilities_match_the_papers_tables_5_and_6():
    # Table 6 prints the first as 11.060%, a misprint.
    hazards = [0.1166, 0.03299, 0.14992, 0.04540, 0.010098]
    assert default_probability(hazards) == pytest.approx(
        [0.11006, 0.03245, 0.13922, 0.044383, 0.010047], abs=6e-6
    )
    assert survival_probability(0.1166) == pytest.approx(0.8899, abs=5e-5)


def test_probabilities_at_other_horizons():
    assert survival_probability(0.1, [0, 2.5]) == pytest.approx([1, math.exp(-0.25)])
    assert horizon_pd([0, 0.19, 1], 2) == pytest.approx([0, 0.1, 1])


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


def test_the_curve_of_a_period_is_the_latest_of_the_last_45_days():
    days = [date(2024, 5, 15), date(2024, 5, 16), date(2024, 6, 20), date(2024, 7, 1)]
    rates = pl.DataFrame(
        {"date": days, "tenor_years": [5.0, 1.0, 1.0, 1.0], "rate": [0.09, 0.04, 0.05, 0.06]}
    )
    assert curve_at(rates, date(2024, 6, 30)) == Curve.flat(0.05)
    assert curve_at(rates, date(2024, 9, 30)) is None
