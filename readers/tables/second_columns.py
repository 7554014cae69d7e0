"""Two columns for one figure. The first is read, and the second must agree with it."""

import re
from collections.abc import Mapping

import polars as pl

from ...schemas.messages import messages
from ..cells.conventions import AmbiguousError
from ..cells.values import Field, parse_column
from ..layouts.kinds import TableLayout
from .headers import Header
from .rows import Rows, Seconds
from .usual_names import guess_columns, guess_words

_WORSE_IF_GREATER = ("days_past_due", "defaulted")
# Of the usual names of these figures, the ones that can mean nothing else.
_SYNONYMS = {
    "balance": r"(?i)^(?!.*(principal|capital))(.*(balance|saldo))",
    "equity": r"(?i)equity|patrimonio|contable",
    "rate_pct": r"(?i)interest|inter[eé]s",
    "maturity_date": r"(?i)maturity|vencimiento",
    **dict.fromkeys((*_WORSE_IF_GREATER, "status"), ""),
}
_COPY = r"(?i)[\W_]*(\d|[_ ][xy]|old|new|copy|bis)\W*$"  # what a join or a spreadsheet adds to a header
_ROUNDING = 0.005

col = pl.col


def second_columns(header: Header, layout: TableLayout, positions: Mapping[str, int]) -> Seconds:
    """The field and the position of each unread column that is headed as a field is, under a name of its own."""
    unread = {at: cell for at, cell in enumerate(header.cells) if cell and at not in positions.values()}
    found: dict[int, str] = {}
    for field, names in layout.columns.items():
        for name in [] if isinstance(names, str) else names:
            found |= {at: field for at in header.positions({field: name}).values() if at in unread}
    for at, cell in unread.items() if layout.optional == "all" else ():
        for field in guess_columns([cell], layout.kind):
            if field in _SYNONYMS and re.search(_SYNONYMS[field], cell):
                found.setdefault(at, field)
        for field, first in positions.items():
            if header.positions({field: re.sub(_COPY, "", cell)}).get(field) == first:
                found.setdefault(at, field)
    has_arrears = not positions.keys().isdisjoint(_WORSE_IF_GREATER)
    return {
        f"second {at}": (field, at)
        for at, field in sorted(found.items())
        if field in positions or (has_arrears and field in (*_WORSE_IF_GREATER, "status"))
    }


def _values(rows: Rows, name: str, field: str, spec: Field) -> pl.Series | None:
    cells = rows.frame[name]
    if field == "status":
        words = guess_words(cells.unique().drop_nulls().head(100), "status")
        return cells.is_in([word for word, meaning in words.items() if meaning == "defaulted"])
    try:
        values = parse_column(cells, spec, rows.conventions, rows.grid.typed).values
    except AmbiguousError:
        return None
    return (
        values.set(~values.is_between(spec.low, spec.high).fill_null(True), None)
        if spec.kind == "number"
        else values
    )


def _differs(field: str, name: str, spec: Field) -> pl.Expr:
    first, second = col(field), col(name)
    if spec.kind != "number":
        return first != second
    differs = (first - second).abs() > _ROUNDING * first.abs() + (0.5 if spec.is_money else 0)
    if spec.percent_sign:  # one may be the other as a fraction
        differs &= (first - 100 * second).abs() > _ROUNDING * first.abs()
    return differs


def compare_second_columns(rows: Rows, header: Header, fields: Mapping[str, Field]) -> None:
    """Flag the filings in which a second column disagrees with the parsed first. Of arrears, take the worse."""
    for name, (field, at) in rows.seconds.items():
        if fields[field].kind == "text" or (values := _values(rows, name, field, fields[field])) is None:
            continue
        rows.set(**{name: values})
        words = {"column": (header.cells[at] or "")[:40], "count": col(name).sum(), "field": field}
        if field in rows.positions and field in _WORSE_IF_GREATER:
            differs = col(name).cast(pl.Float64).fill_null(0) != col(field).cast(pl.Float64).fill_null(0)
            rows.set(**{name: differs & col(name).is_not_null(), field: pl.max_horizontal(field, name)})
            why = messages("worse_of_two", **words)
        elif field in (
            *_WORSE_IF_GREATER,
            "status",
        ):  # it tells of arrears in another way than the column that is read
            read = [
                col(each).cast(pl.Float64).fill_null(0) == 0
                for each in _WORSE_IF_GREATER
                if each in rows.positions
            ]
            is_late = col(name) >= 90 if field == "days_past_due" else col(name)
            rows.set(**{name: is_late & pl.all_horizontal(read)})
            why = messages("late_in_other_column", **words)
        else:
            rows.set(**{name: _differs(field, name, fields[field])})
            why = messages("columns_disagree", **words)
        rows.flag(pl.when(col(name).any()).then(why))
