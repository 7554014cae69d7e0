"""Rows whose cells have moved sideways, where no count of fields shows it: in workbooks and padded text."""

from collections.abc import Mapping

import polars as pl

from ...schemas.messages import message
from ..cells.faults import BEYOND_THE_LAST
from ..cells.values import Field
from .rows import Rows

_NUMBER = r"^[-+($ ]*[\d.,]+[ %)]*$"
_DATE = r"^\d{1,4}[-/.]\w{1,9}[-/.]\d{2,4}"
_NO_DATE = r"^-?(\d{1,3}|\d{1,4}[.,]\d{1,3})%?$"  # too small for a serial number
_THOUSANDS = r"^[-($ ]*[1-9]\d{0,2}$"  # what is left of 64,145.79 when it is split at its comma
_THOUSANDS_BYTES = 6
_UNITS = r"^\d{1,3}(\.\d\d?)?\)?$"
_USUALLY = 0.9
_FAR_ABOVE = 4

col = pl.col


def _reject(rows: Rows, lines: pl.Series, why: str) -> None:
    if len(lines):
        rows.reject(col("line").is_in(lines.implode()), "row", "field_count", why)


def _overflowing(
    rows: Rows, cells: pl.DataFrame, amounts: list[str], fields: Mapping[str, Field]
) -> pl.Series:
    """The lines with a cell beyond the last column. Words beside a column of figures are only a remark."""
    holds_figures = col("last cell").str.contains(r"^\W*\d").mean() > _USUALLY
    is_remark = holds_figures.fill_null(False) & ~col("beyond").str.contains(r"^\W*\d")
    lines = cells.filter(col("beyond").is_not_null() & ~is_remark)["line"]
    is_whole = pl.any_horizontal(pl.lit(False), *(~col(name).str.contains(r"\D\d").any() for name in amounts))
    has_money = any(spec.is_money for spec in fields.values())
    worded = [
        col(name).str.contains(r"^\D*\p{L}{4}\D*$")
        for name, spec in fields.items()
        if spec.kind in ("number", "date")
    ]
    has_moved = pl.any_horizontal(_misplaced(fields), *worded).fill_null(False).mean() > 0.5
    if len(lines) == len(cells) > 1 and has_money and not cells.select(is_whole | has_moved).item():
        rows.notes.append(message("unheaded_column"))
        return lines.clear()
    return lines


def _misplaced(fields: Mapping[str, Field]) -> pl.Expr:
    """A date where a number belongs, or the reverse."""
    patterns = {"number": _DATE, "date": _NO_DATE}
    wrong = [
        col(name).str.contains(patterns[spec.kind]) & (col(name) != "0")
        for name, spec in fields.items()
        if spec.kind in patterns
    ]
    return pl.any_horizontal(pl.lit(False), *wrong)


def _split_amounts(rows: Rows, cells: pl.DataFrame, fields: Mapping[str, Field], amount: str) -> pl.Series:
    """The lines where an amount lies in two cells, and an empty last column took up the shift."""
    after = next((name for name in fields if rows.positions[name] == rows.positions[amount] + 1), None)
    if after is None or not cells["last cell"].has_nulls():
        return cells["line"].clear()
    short = cells.filter(col(amount).str.len_bytes() <= _THOUSANDS_BYTES)
    suspects = short.filter(col(amount).str.contains(_THOUSANDS), col(after).str.contains(_UNITS))
    if suspects.is_empty():
        return suspects["line"]
    usual = cells[after].cast(pl.Float64, strict=False).quantile(_USUALLY) or 0
    odd = col(after).cast(pl.Float64, strict=False) > max(100, _FAR_ABOVE * usual)
    seldom_filled = cells["last cell"].null_count() > len(cells) / 2
    filled = col("last cell").str.contains(_NUMBER) & col("last cell").str.contains(r"[.,]\d") & seldom_filled
    return suspects.filter(_misplaced(fields) | (odd & filled))["line"]


def reject_shifted(rows: Rows, declared: Mapping[str, Field]) -> None:
    """Reject the rows, still as text, that reach past the last column, stop short of it, or split an amount."""
    if rows.edges is None or rows.frame.is_empty():
        return
    fields = {name: declared[name] for name in rows.positions if name in declared}
    amounts = [name for name, spec in fields.items() if spec.is_money and spec.required]
    edges = rows.edges.filter(col("line").is_between(rows.frame["line"][0], rows.frame["line"][-1]))
    if len(edges) > len(rows.frame):
        edges = edges[edges["line"].search_sorted(rows.frame["line"])]
    cells = rows.frame.hstack(edges.drop("line"))
    if "beyond" in cells.columns and cells["beyond"].count():
        _reject(rows, _overflowing(rows, cells, amounts, fields), BEYOND_THE_LAST)
    if len(cells) > cells["last cell"].count() > _USUALLY * len(cells):
        short = cells.filter(col("last cell").is_null()).filter(_misplaced(fields))
        _reject(rows, short["line"], message("moved_left"))
    elif not cells["last cell"].count() and cells.head(1000).select(_misplaced(fields).mean() > 0.5).item():
        _reject(rows, cells["line"], message("moved_left"))
    for amount in amounts:
        _reject(rows, _split_amounts(rows, cells, fields, amount), message("split_amount", field=amount))
