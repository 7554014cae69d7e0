"""Loan rates that may be fractions, where percent is asked for."""

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.inputs.base import IMPUTED, MAX_RATE_PCT
from ...schemas.messages import message, messages
from .rows import Rows

_MOSTLY = 0.95
_USUAL_FRACTION = 2  # a median rate up to this can be a fraction
_MANY = 0.1
_SPREAD = 1.5  # by which a rate may lie outside the range of its bank's others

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
    like_fractions = (positive <= 1).mean() > _MOSTLY
    advice = message("set_rate_unit")
    if rows.frame.select(like_fractions).item():
        raise RefusedError(message("rates_like_fractions", why=advice))
    rows.flag(pl.when(like_fractions).then(messages("low_rates_of_bank", bank=bank.first(), why=advice)))
    if "loan_id" in rows.frame.columns:
        _amend_stray_fractions(rows, bank)


def _amend_stray_fractions(rows: Rows, bank: pl.Expr) -> None:
    """A cell or a branch may write its rates differently, and then they are the bank's others over 100."""
    rate = col("rate_pct")
    usual = rate.filter(rate > _USUAL_FRACTION)
    like_the_rest = (rate * 100).is_between(
        usual.min().over(bank) / _SPREAD, usual.max().over(bank) * _SPREAD
    )
    rows.set(stray=((rate <= 1) & like_the_rest).fill_null(False))
    rows.amend(col("stray"), "rate_pct", "ambiguous", message("stray_fraction"), IMPUTED)
    many = messages("stray_fractions", count=col("stray").sum())
    rows.flag(pl.when(col("stray").mean() > _MANY).then(many))


def mark_percent_signs(rows: Rows) -> bool:
    """Whether a rate, still as text, is written with %. If so, `signed` marks those that are."""
    if (
        "rate_pct" not in rows.frame.columns
        or not rows.frame["rate_pct"].str.contains("%", literal=True).any()
    ):
        return False
    rows.set(signed=col("rate_pct").str.contains("%", literal=True))
    return True


def settle_unsigned_rates(rows: Rows, unit: str, otherwise: str) -> None:
    """Apply `reading.rate_unit` to rates that lack the % sign which the others have.

    Among rates such as `26.4%`, a bare `0.257` is a percent cell that lost its format, or a very low rate.
    """
    unsigned = ~col("signed") & (col("rate_pct") > 0) & (col("rate_pct") <= 1)
    if unit == "fraction":
        rows.set(rate_pct=pl.when(unsigned).then(col("rate_pct") * 100).otherwise("rate_pct"))
    elif unit == "auto":
        unsigned &= col("rate_pct").filter("signed").median() > _USUAL_FRACTION
        why = message("unsigned_rate")
        if not otherwise:
            rows.reject(unsigned, "rate_pct", "ambiguous", why)
            return
        rows.set(unsigned=unsigned)
        rows.amend(col("unsigned"), "rate_pct", "ambiguous", why, otherwise)
        rows.flag(pl.when(col("unsigned").mean() > _MANY).then(messages("unsigned_rates")))
