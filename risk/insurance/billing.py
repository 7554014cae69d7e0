"""The lines of a bill. Each multiplies out to the cent: amount = base × yearly rate × months / 12."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

_CENT = Decimal("0.01")
_MOST_MONTHS_APART = 12
_LINE = ["bank_id", "month"]

col = pl.col


def with_amounts(lines: pl.DataFrame) -> pl.DataFrame:
    """Lines with their `amount`, from the base and the rate as they are printed. Half a cent rounds away from zero."""
    amounts = [
        float((Decimal(f"{base:.2f}") * Decimal(f"{rate:.12f}") * months / 12).quantize(_CENT, ROUND_HALF_UP))
        for base, rate, months in lines.select("base", "rate", "months").rows()
    ]
    return lines.with_columns(amount=pl.Series(amounts, dtype=pl.Float64))


def billing_period(month: date, periods: Sequence[date]) -> date | None:
    """The period on whose figures a month is billed; None if none is within a year of it.

    It is the month's own, else the next in its quarter, else the last before it, else the next.
    """

    def months_later(period: date) -> int:
        return (period.year - month.year) * 12 + period.month - month.month

    near = [period for period in sorted(periods) if abs(months_later(period)) <= _MOST_MONTHS_APART]
    own = [period for period in near if months_later(period) == 0]
    in_quarter = [period for period in near if 0 < months_later(period) <= -month.month % 3]
    before = [period for period in near if months_later(period) < 0]
    return next(iter([*own[-1:], *in_quarter, *before[-1:], *near]), None)


def corrections(billed: pl.DataFrame, due: pl.DataFrame) -> pl.DataFrame:
    """For each bank and month whose amount is no longer what was billed: a credit of that line, and the new charge.

    `billed` has every line issued for some months, in order, and `due` today's lines for the same months.
    """
    in_force = billed.unique(_LINE, keep="last", maintain_order=True).filter(col("months") > 0)
    credits = in_force.join(due, on=[*_LINE, "amount"], how="anti").select(due.columns)
    charges = due.join(in_force, on=[*_LINE, "amount"], how="anti")
    lines = [
        credits.with_columns(-col("months", "amount"), kind=pl.lit("credit")),
        charges.with_columns(kind=pl.lit("charge")),
    ]
    return pl.concat(lines).sort(_LINE, maintain_order=True)
