"""Loans at market value, against bond arithmetic done here by hand."""

import math
from datetime import date

import pytest

from support.curves import flat_history
from support.solvency import book, solvency

ROSE = flat_history(0.06, before=0.02)
BULLET = {"amortization": "bullet", "payments_per_year": 1.0}
DATED = {"priced_on": date(2021, 3, 15), "fixed_rate": True}


def loss(*rows, history=ROSE, **figures):
    return solvency(book(*rows), history, **figures)["loan_loss"]


def test_a_fixed_loan_keeps_its_spread_and_is_discounted_on_todays_curve():
    # At par at 5% over a curve of 2%; with the same continuous spread over 6%, it yields 1.05 · 1.06 / 1.02 − 1.
    growth = 1.05 * 1.06 / 1.02
    value = sum(5 / growth**year for year in range(1, 6)) + 100 / growth**5
    assert loss(BULLET | DATED) == pytest.approx(100 - value)


@pytest.mark.parametrize(
    ("loan", "history", "lost"),
    [
        ({"fixed_rate": False}, ROSE, 0),
        ({"defaulted": True}, ROSE, 0),
        ({"market_value": 91.0}, ROSE, 9),
        ({"rate": 0.08, "priced_on": date(2024, 6, 3)}, ROSE, 0),
        (DATED, flat_history(0.02, before=0.04), 0),
    ],
)
def test_loans_that_rates_do_not_hurt_and_one_with_its_own_price(loan, history, lost):
    assert loss(loan, history=history) == pytest.approx(lost, abs=1e-6)


def test_a_pool_is_valued_by_when_it_reprices():
    pool = {"is_pool": True, "term_years": None, "term_assumed": True}
    spans = ["3m", "1y", "3y", "5y", "15y", "later"]
    alone = [loss(pool, **{f"loans_repricing_{span}": 1.0}) for span in spans]
    assert alone == sorted(alone)
    # Twenty years at 5%, 15% repaid a year, priced over 37 months of which 36 were at 2%.
    repaid = 1 - 0.85 ** (1 / 12)
    rise = math.log(1.06 / 1.02) * 36 / 37
    discount = math.exp(-rise / 12) / (1 + 0.05 / 12)
    value = sum((0.05 / 12 + repaid) * (1 - repaid) ** (k - 1) * discount**k for k in range(1, 241))
    assert alone[-1] == pytest.approx(100 * (1 - value - ((1 - repaid) * discount) ** 240))
    mixed = loss(pool, loans_repricing_3m=30.0, loans_repricing_later=10.0)
    assert mixed == pytest.approx(0.75 * alone[0] + 0.25 * alone[-1])


def test_a_loan_that_says_nothing_is_taken_as_fixed_and_marked():
    found = solvency(book({}), ROSE)
    assert found["loan_loss"] == pytest.approx(loss(DATED), rel=0.05)
    assert "repricing" in found["assumed"]
    assert "repricing" not in solvency(book(DATED), ROSE)["assumed"]
    assert loss({"rate": None, "term_years": None}) > loss({})


def test_with_no_history_rates_are_taken_to_have_risen_and_that_is_marked():
    found = solvency(book(BULLET | DATED | {"rate": 0.08}), flat_history(0.05))
    growth = 1.08 * math.exp(0.01)  # runs.assumed_rise_pct
    assert found["loan_loss"] == pytest.approx(
        100 - sum(8 / growth**k for k in range(1, 6)) - 100 / growth**5
    )
    assert "past_rates" in found["assumed"]
