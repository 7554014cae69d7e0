"""A few seeds of each fuzzer, and the sort of odd cell that they make."""

import polars as pl
import pytest

from loanwatch.readers.cells.conventions import Conventions
from loanwatch.readers.cells.dates import parse_dates
from loanwatch.readers.cells.numbers import parse_numbers
from support import fuzz


@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_no_crash_and_no_lost_row(target):
    assert sum(fuzz.TARGETS[target](seed) for seed in range(10)) >= 40


def test_odd_cells_are_unreadable_numbers():
    cells = ["12$34", "1%2", "٣", "5²", "1e309", "inf", "0x10", "1_000", "(-5)", "$"]
    values, unreadable = parse_numbers(pl.Series(cells), Conventions("."), percent_sign=1.0)
    assert unreadable.all() and values.count() == 0


def test_odd_cells_are_unreadable_dates():
    cells = [
        "²/1/2024",
        "①/2024",
        "2024-06-3¹",
        "1/999999999999/2024",
        "30 jun 99999",
        "2024Q5",
        "0024-06-30",
        "9" * 5000,
    ]
    values, unreadable = parse_dates(pl.Series(cells), Conventions(date_order="day_first"))
    assert unreadable.all() and values.count() == 0
