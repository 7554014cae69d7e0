"""Loan rates that may be fractions, where percent is asked for."""

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.inputs import MAX_RATE_PCT
from .rows import Rows

_MOSTLY = 0.95
_USUAL_FRACTION = 2  # a median rate up to this can be a fraction
_LISTED = 5

col = pl.col


def settle_rates(rows: Rows, unit: str) -> None:
    """Apply `reading.rate_unit` to the parsed `rate_pct`, bank by bank. With "auto", never guess."""
    rate = col("rate_pct")
    bank = col("bank_id") if "bank_id" in rows.frame.columns else pl.lit("")
    positive = rate.filter(rate > 0)
    if unit == "percent" or not rows.frame.select((positive <= _USUAL_FRACTION).any()).item():
        return
    if unit == "fraction":
        low = (positive.median().over(bank) <= _USUAL_FRACTION) & (rate * 100 <= MAX_RATE_PCT)
        rows.set(rate_pct=pl.when(low).then(rate * 100).otherwise(rate))
        return
    doubtful = (positive <= 1).mean() > _MOSTLY
    advice = 'Set reading.rate_unit to "fraction" or "percent"'
    if rows.frame.select(doubtful).item():
        raise RefusedError(
            f"its rates are 1 or less, so they look like fractions, but rate_pct is in percent. {advice}"
        )
    banks = rows.frame.group_by(bank=bank).agg(doubtful).filter("rate_pct")["bank"].sort()
    if len(banks):
        named = ", ".join(banks.head(_LISTED)) + " and others" * (len(banks) > _LISTED)
        rows.notes.append(
            f"the rates of {named} are 1 or less, and were read as percent like the rest. {advice}"
        )
