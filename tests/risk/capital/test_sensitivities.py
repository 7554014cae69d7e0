"""The sensitivities of a bank's losses."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loanwatch.risk.capital.sensitivities import breaking_multiple
from support.loan_books import assess, book, books


def test_the_multiple_of_pds_that_uses_up_equity():
    # By hand: the loss at a multiple m is 100 + 100·min(0.5m, 1) + 100·min(0.01m, 1).
    loans = books(book(3, balance=100.0, pd=[1.0, 0.5, 0.01], lgd=1.0)).loans
    found = [breaking_multiple(loans, equity, 1.0) for equity in (-5.0, 100.0, 151.0, 230.0, 301.0, math.nan)]
    assert found == pytest.approx([0, 0, 1, 30, math.nan, math.nan], nan_ok=True)


@given(size=st.integers(1, 60), seed=st.integers(0, 99), quarters=st.sampled_from([1, 4, 8, 20]))
def test_a_scenario_at_the_breaking_multiple_loses_just_what_can_be_borne(size, seed, quarters):
    loans = book(size, seed, is_pool=True)
    at_risk = loans["balance"] * loans["lgd"]
    bearable = (at_risk.filter(loans["pd"] == 1).sum() + at_risk.sum()) / 2
    multiple = breaking_multiple(books(loans).loans, bearable, quarters / 4)
    stressed = assess(loans, shock={"pd_multiplier": multiple}, horizon_quarters=quarters, scenarios=1024)
    assert stressed.variants["expected_loss"][1] == pytest.approx(bearable)
