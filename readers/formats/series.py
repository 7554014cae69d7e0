"""Interest rates as FRED, the US Treasury and Banco de México publish them, turned into annual effective rates."""

from dataclasses import replace

import polars as pl

from ...schemas.filed import ZeroRates
from ...schemas.messages import message
from ..layouts.fields import declared_fields, field_of
from ..layouts.kinds import Formats, Series, SeriesLayout
from ..tables.completeness import Statements
from ..tables.exports import skip_rules_and_page_lines
from ..tables.headers import Header
from ..tables.reading import Context, Reading, finish
from ..tables.rows import Rows
from ..tables.shifts import reject_shifted

_NAMED = 8
_HOLIDAY = ["#N/A", "#N/D"]  # as a publisher's workbook shows a day with no quote
_FIELDS = {
    "date": declared_fields("rates")["date"],
    "term_days": replace(declared_fields("loans")["days_past_due"], low=1),
}
_QUOTE = replace(declared_fields("rates")["rate_pct"], required=False, high=250)

col = pl.col


def series_positions(header: Header, layout: SeriesLayout) -> dict[str, int]:
    """Where the date and the known series are; empty unless both are there."""
    found = header.positions({"date": layout.dates} | {name: name for name in layout.series})
    if (
        "date" not in found
        or len(found) < 2
        or (layout.needs_one_of and found.keys().isdisjoint(layout.needs_one_of))
    ):
        return {}
    return found | header.positions({"term_days": layout.term_column} if layout.term_column else {})


def _effective(quoted: pl.Expr, quote: str, days: pl.Expr) -> pl.Expr:
    """A quote as an annual effective rate.

    Bills are quoted over 360 days. Bonds pay twice a year, and their par yield stands for the zero rate.
    """
    if quote == "bond":
        return (1 + quoted / 2) ** 2 - 1
    growth = 1 / (1 - quoted * days / 360) if quote == "discount" else 1 + quoted * days / 360
    return growth ** (365 / days) - 1


def _zero_rate(name: str, series: Series, layout: SeriesLayout, has_terms: bool) -> dict[str, pl.Expr]:
    """The tenor and the annual effective rate of one series."""
    days = pl.lit(series.tenor_years * 365)
    tenor_days = days
    if has_terms:
        # A holiday moves an auction's term by a day or two; it is still the same tenor.
        days = col("term_days").fill_null(days)
        near = (pl.when((days / term - 1).abs() < 0.2).then(term) for term in layout.terms_days)
        tenor_days = pl.coalesce(*near, days)
    return {
        "tenor_years": (tenor_days / 365).round(4),
        "rate": _effective(col(name) / 100, series.quote, days),
    }


def _reject_impossible(rows: Rows, name: str, zero_rate: dict[str, pl.Expr]) -> None:
    """A quote and a term that are each in range may still give no rate, as a discount of over 100% does."""
    for column in ("tenor_years", "rate"):
        limits = field_of(ZeroRates.fields()[column])
        outside = col(name).is_not_null() & ~zero_rate[column].is_between(limits.low, limits.high)
        why = message("impossible_quote", what=message(f"quotes.{column}"), low=limits.low, high=limits.high)
        rows.reject(outside, name, "implausible", why)


def _settle_date_order(rows: Rows, header: Header, layout: SeriesLayout) -> None:
    """The publisher's order, unless a date shows that a spreadsheet has saved the file in the other."""
    orders = [order for name, order in layout.date_orders.items() if header.positions({"date": name})]
    order = orders[0] if orders else layout.date_order
    other = {"day_first": r"^\d\d?\D(1[3-9]|[23]\d)\D", "month_first": r"^(1[3-9]|[23]\d)\D"}.get(order)
    if other and rows.conventions.date_order == "auto" and not rows.frame["date"].str.contains(other).any():
        rows.conventions = replace(rows.conventions, date_order=order)


def _note_passed_over(rows: Rows, header: Header) -> None:
    unused = [cell[:40] for at, cell in enumerate(header.cells) if cell and at not in rows.positions.values()]
    if unused:
        more = message("and_more", count=len(unused) - _NAMED) if len(unused) > _NAMED else ""
        rows.notes.append(message("unknown_series", names=", ".join(unused[:_NAMED]), more=more))


def read_series(file: str, header: Header, layout: SeriesLayout, context: Context) -> Reading:
    """The annual effective zero rates of every known series, by date and tenor."""
    positions = series_positions(header, layout)
    names = [name for name in layout.series if name in positions]
    rows = header.rows(positions, context.settings.reading, Formats())
    _settle_date_order(rows, header, layout)
    rows.set(**{name: col(name).replace(_HOLIDAY, None) for name in names})
    statements = Statements(rows)
    skip_rules_and_page_lines(rows)
    rows.skip_non_records(["date", *names])
    statements.compare()
    rows.reject_ragged()
    reject_shifted(rows, _FIELDS)
    _note_passed_over(rows, header)
    rows.parse(_FIELDS | dict.fromkeys(names, _QUOTE))
    rows.skip(pl.all_horizontal(col(names).is_null()))
    zero_rates = {
        name: _zero_rate(name, layout.series[name], layout, "term_days" in positions) for name in names
    }
    for name in names:
        _reject_impossible(rows, name, zero_rates[name])
    rates = [
        rows.frame.drop_nulls(name)
        .with_columns(**zero_rates[name])
        .select("line", "date", "tenor_years", "rate")
        for name in names
    ]
    rows.frame = pl.concat(rates).sort("line", maintain_order=True)
    # Two series may be of one tenor, as a bill's discount and its yield are: the layout's first is taken.
    rows.frame = rows.frame.unique(["line", "tenor_years"], keep="first", maintain_order=True)
    rows.reject_duplicates(["tenor_years", "date"], message("records.date"))
    if rows.frame.is_empty():
        rows.notes.insert(0, message("no_rates"))
    return finish(file, layout.name, "rates", rows, context)
