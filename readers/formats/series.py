"""Interest rates as FRED and Banco de México publish them, turned into annual effective rates."""

from dataclasses import replace

import polars as pl

from ..layout import Formats, SeriesLayout
from ..tables.fields import DAY, DAYS, RATE_PCT
from ..tables.headers import Header
from ..tables.reading import Context, Reading, finish

col = pl.col


def series_positions(header: Header, layout: SeriesLayout) -> dict[str, int]:
    """Where the date and the known series are; empty unless both are there."""
    found = header.positions({"date": layout.dates} | {name: name for name in layout.series})
    if "date" not in found or len(found) < 2:
        return {}
    return found | header.positions({"term_days": layout.term_column} if layout.term_column else {})


def _effective(quoted: pl.Expr, quote: str, days: pl.Expr) -> pl.Expr:
    """Bills are quoted over 360 days; bonds pay twice a year, and their par yield stands for the zero rate."""
    if quote == "bond":
        return (1 + quoted / 2) ** 2 - 1
    growth = 1 / (1 - quoted * days / 360) if quote == "discount" else 1 + quoted * days / 360
    return growth ** (365 / days) - 1


def read_series(file: str, header: Header, layout: SeriesLayout, context: Context) -> Reading:
    positions = series_positions(header, layout)
    names = [name for name in layout.series if name in positions]
    rows = header.rows(positions, context.settings.reading, Formats())
    if (
        rows.conventions.date_order == "auto"
        and not rows.frame["date"].str.contains(r"^\d\d?/(1[3-9]|[23]\d)/").any()
    ):
        rows.conventions = replace(rows.conventions, date_order=layout.date_order)
    rows.skip_furniture(["date", *names])
    rows.reject_ragged()
    quoted = replace(RATE_PCT, low=-10, high=250)
    rows.parse({"date": DAY, "term_days": replace(DAYS, low=1)} | dict.fromkeys(names, quoted))
    rows.skip(pl.all_horizontal(col(names).is_null()))
    rates = []
    for name in names:
        series = layout.series[name]
        days = tenor = pl.lit(series.tenor_years * 365)
        if "term_days" in positions:
            # A holiday moves an auction's term by a day or two; it is still the same tenor.
            days = col("term_days").fill_null(days)
            near = (pl.when((days / term - 1).abs() < 0.2).then(term) for term in layout.terms_days)
            tenor = pl.coalesce(*near, days)
        rate = _effective(col(name) / 100, series.quote, days)
        kept = rows.frame.drop_nulls(name).with_columns(tenor_years=(tenor / 365).round(4), rate=rate)
        rates.append(kept.select("line", "date", "tenor_years", "rate"))
    rows.frame = pl.concat(rates).sort("line", maintain_order=True)
    rows.reject_duplicates(["tenor_years", "date"], "date")
    return finish(file, layout.name, "rates", rows, context)
