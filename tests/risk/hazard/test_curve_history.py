"""Hazards over the curve on which a loan was priced."""

import math
from datetime import date

import polars as pl
import pytest

from loanwatch.risk import Curve
from loanwatch.risk.hazard.curve_history import CurveHistory
from loanwatch.risk.hazard.loans import with_implied_hazards
from support.curves import AS_OF, flat_history
from support.solvency import HAZARD_RULES, book


def hazards(history, **loan):
    loans = with_implied_hazards(book({"lgd": 0.5} | loan), history, HAZARD_RULES)
    return loans.select("implied_hazard", "pricing_hazard", "basis").row(0)


def at_par(curve_rate):
    """By hand: at par on a flat curve, a monthly 5% loan's spread is the gap between the continuous rates."""
    return (12 * math.log1p(0.05 / 12) - math.log1p(curve_rate)) / 0.5


@pytest.mark.parametrize("today", [0.01, 0.02, 0.04, 0.08])
def test_a_fixed_loans_hazard_survives_a_move_in_rates_and_the_papers_does_not(today):
    implied, priced, basis = hazards(flat_history(today, before=0.02), priced_on=date(2021, 1, 5))
    assert (implied, priced, basis) == (
        pytest.approx(max(at_par(today), 0)),
        pytest.approx(at_par(0.02)),
        "implied",
    )


def test_a_pool_was_priced_over_half_its_time_to_run():
    mean_curve = math.expm1((30 * math.log(1.02) + math.log(1.08)) / 31)
    assert hazards(flat_history(0.08, before=0.02), is_pool=True)[1] == pytest.approx(at_par(mean_curve))


@pytest.mark.parametrize("loan", [{}, {"fixed_rate": False, "priced_on": date(2021, 1, 5)}])
def test_a_floating_or_undated_loan_is_over_todays_curve(loan):
    assert hazards(flat_history(0.04, before=0.02), **loan)[1] == pytest.approx(at_par(0.04))


def test_months_with_no_quote_lie_on_a_straight_line_and_those_before_the_first_take_its_curve():
    quotes = pl.DataFrame(
        {"date": [date(2024, 2, 1), date(2024, 2, 20)], "tenor_years": 1.0, "rate": [0.0, math.expm1(0.04)]}
    )
    history = CurveHistory.of(quotes, Curve.flat(math.expm1(0.06)), AS_OF)
    found = [float(history.mean_curve(month, month).zero_rate(3)) for month in range(7)]
    assert found == pytest.approx([0.06, 0.05, 0.04, 0.03, 0.02, 0.02, 0.02])
