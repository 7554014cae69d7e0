"""The capital of whole banks, against Vasicek's formula and the exact engine."""

import pytest

from loanwatch.risk import (
    granular_default_rate,
)
from support.loan_books import SEGMENTS, assess, book


def test_pools_under_one_factor_match_vasicek():
    loans = book(3, segment=SEGMENTS, balance=100.0, pd=[0.01, 0.02, 0.05], lgd=0.5, is_pool=True)
    tables, alone = assess(loans, 0.2, factors="one"), 50 * granular_default_rate(loans["pd"], 0.2)
    assert tables.capital["var"][1] == pytest.approx(alone.sum(), rel=0.003)
    by_var = tables.capital_allocation.filter(dimension="segment", confidence=0.999, method="var").sort(
        "standalone"
    )
    assert by_var["standalone"].to_numpy() == pytest.approx(alone, rel=0.003)


@pytest.mark.parametrize("lgd", ["fixed", "beta"])
def test_pooling_small_loans_agrees_with_the_exact_engine(lgd):
    loans = book(12_000 if lgd == "beta" else 40_000)
    pooled, exact = (
        assess(loans, shock={"default_largest": 40}, lgd=lgd, exact_up_to=most) for most in (5000, 10**9)
    )
    assert (pooled.capital["engine"][0], exact.capital["engine"][0]) == ("small_loans_pooled", "exact")
    assert pooled.variants["expected_loss"].to_numpy() == pytest.approx(
        exact.variants["expected_loss"], rel=1e-12
    )
    assert pooled.variants["var"].to_numpy() == pytest.approx(exact.variants["var"], rel=0.01)
    for column in ("standalone", "allocated"):
        assert pooled.capital_allocation[column].to_numpy() == pytest.approx(
            exact.capital_allocation[column], rel=0.025
        )
