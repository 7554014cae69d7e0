"""Shocks to a book."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loanwatch.risk import (
    stressed_var,
)
from support.loan_books import SEGMENTS, assess, book


@given(
    size=st.integers(1, 400),
    seed=st.integers(0, 99),
    rise=st.sampled_from([1e-9, 1e-6, 1e-3, 0.05, 0.9]),
    what=st.sampled_from(["pd_multiplier", "lgd_shift"]),
    segments=st.sampled_from([None, ["mortgage"]]),
    lgd=st.sampled_from(["fixed", "beta"]),
    exact_up_to=st.sampled_from([0, 5000]),
    pool=st.booleans(),
)
def test_a_higher_pd_or_lgd_never_lowers_a_loss(size, seed, rise, what, segments, lgd, exact_up_to, pool):
    shock = {what: rise + (what == "pd_multiplier"), "segments": segments}
    results = assess(book(size, seed, is_pool=pool), shock=shock, lgd=lgd, exact_up_to=exact_up_to).variants
    assert results["expected_loss"].is_sorted() and results["var"].is_sorted()


def test_each_kind_of_shock():
    # By hand: the loan in default loses 200 · 0.5 = 100, and the others 850 · 0.1 · 0.5 = 42.5. The largest
    # borrower is b, with 450; in consumer loans it is a, with 400.
    loans = book(
        4,
        segment=SEGMENTS[:2] * 2,
        balance=[400.0, 300, 200, 150],
        pd=[0.1, 0.1, 1, 0.1],
        lgd=0.5,
        borrower_id=list("abcb"),
    )

    def loss(**shock):
        return assess(loans, 0.2, shock).variants["expected_loss"][1]

    assert loss() == loss(curve_shift_pct=3) == loss(correlation_shift=1) == pytest.approx(142.5)
    assert loss(pd_multiplier=0) == pytest.approx(100)
    assert loss(pd_multiplier=20, segments=["consumer"]) == pytest.approx(322.5)
    assert loss(lgd_shift=0.7) == pytest.approx(285)
    assert loss(default_largest=1) == pytest.approx(345)
    assert loss(default_largest=1, segments=["consumer"]) == pytest.approx(322.5)
    # Φ(Φ⁻¹(0.1) / √(4·0.2 + 0.8)) = 0.155492
    assert loss(volatility_multiplier=2) == pytest.approx(100 + 425 * 0.155492, abs=1e-3)
    pools = book(30, is_pool=True)
    together = assess(pools, shock={"correlation_shift": 1}).variants["var"]
    assert together[0] < together[1] == pytest.approx(assess(pools, factors="one").capital["var"][1])


def test_equation_3():
    # By hand from Garbowski's eq. 3: the deviation is √(3² + 4²) = 5, and Φ⁻¹(0.975) = 1.959964.
    book = {
        "exposures": [3, 4],
        "loadings": [[1, 0], [0, 2]],
        "factor_deviations": [1, 0.5],
        "confidence": 0.975,
    }
    assert stressed_var(20, **book) == 20
    assert stressed_var(20, **book, lambda_cor=0, lambda_d=2) == pytest.approx(2 * 1.959964 * 5)
    assert stressed_var(20, **book, specific_variances=3, lambda_cor=0.5) == pytest.approx(
        math.sqrt(200 + 50 * 1.959964**2)
    )
