"""The sums behind the report's pictures of the loans, against figures worked by hand."""

import math

import polars as pl
import pytest

from loanwatch.risk.monitoring.loan_summary import transition_shares, vintage_curves


def test_shares_pool_the_segments_and_leave_out_new_loans():
    rows = [
        ("current", "current", 60),
        ("current", "current", 30),
        ("current", "repaid", 10),
        ("new", "current", 7),
    ]
    shares = transition_shares(pl.DataFrame(rows, ["from_state", "to_state", "loans"], orient="row"))
    assert sorted(shares.rows()) == [("current", "current", 90, 0.9), ("current", "repaid", 10, 0.1)]


def test_a_vintage_compounds_its_hazards_and_ends_before_an_age_with_too_few_loans():
    rows = [
        (2023, 9, 400, 100.0, 8),
        (2023, 6, 400, 100.0, 4),
        (2023, 12, 5, 1.0, 1),
        (2023, 15, 400, 100.0, 0),
    ]
    columns = ["vintage", "age_months", "loans", "loan_years", "defaults"]
    curve = vintage_curves(pl.DataFrame(rows, columns, orient="row"))
    assert curve["months"].to_list() == [6, 9, 12]
    # A quarter at 4% a year, and then one at 8%.
    assert curve["defaulted"].to_list() == pytest.approx([0, 1 - math.exp(-0.01), 1 - math.exp(-0.03)])
