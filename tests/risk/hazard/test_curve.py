"""The risk-free curve of a period."""

from datetime import date

import polars as pl

from loanwatch.risk import (
    Curve,
)
from loanwatch.risk.hazard.curve import curve_at


def test_the_curve_of_a_period_is_the_latest_of_the_last_45_days():
    days = [date(2024, 5, 15), date(2024, 5, 16), date(2024, 6, 20), date(2024, 7, 1)]
    rates = pl.DataFrame(
        {"date": days, "tenor_years": [5.0, 1.0, 1.0, 1.0], "rate": [0.09, 0.04, 0.05, 0.06]}
    )
    assert curve_at(rates, date(2024, 6, 30)) == Curve.flat(0.05)
    assert curve_at(rates, date(2024, 9, 30)) is None
