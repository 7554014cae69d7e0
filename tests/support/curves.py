"""Histories of a flat risk-free curve."""

from datetime import date

import polars as pl

from loanwatch.risk import Curve
from loanwatch.risk.hazard.curve_history import CurveHistory
from loanwatch.schemas.filed import ZeroRates

AS_OF = date(2024, 6, 30)


def flat_history(today, before=None):
    """A curve at `today`'s annual effective rate, after ten years at the rate `before`, if that is given."""
    months = pl.date_range(date(2014, 6, 1), date(2024, 5, 1), "1mo", eager=True)
    rates = (
        ZeroRates.no_rows()
        if before is None
        else pl.DataFrame({"date": months, "tenor_years": 1.0, "rate": before})
    )
    return CurveHistory.of(rates, Curve.flat(today), AS_OF)
