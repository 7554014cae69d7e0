"""The sensitivities of a bank's losses."""

import math

import pytest

from loanwatch.risk.capital.sensitivities import breaking_multiple
from support.loan_books import book, books


def test_the_multiple_of_pds_that_uses_up_equity():
    # By hand: the loss at a multiple m is 100 + 100·min(0.5m, 1) + 100·min(0.01m, 1).
    loans = books(book(3, balance=100.0, pd=[1.0, 0.5, 0.01], lgd=1.0)).loans
    found = [breaking_multiple(loans, equity) for equity in (-5, 100, 151, 230, 301, math.nan)]
    assert found == pytest.approx([0, 0, 1, 30, math.nan, math.nan], nan_ok=True)
