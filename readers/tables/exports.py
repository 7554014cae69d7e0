"""What export tools put among a table's rows: rules, page lines, and a row of units under the header."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from ...schemas.messages import message
from ...schemas.text import plain_name
from ..cells.conventions import BLANKS
from ..cells.durations import DAYS_IN, UNIT_OF
from ..cells.values import Field
from ..files import limits
from .rows import Rows

_RULE = r"^[-=_+*:|─═` ]+$"
_PAGE = r"(?i)^\W*((page|p[aá]gina|p[aá]g\.?|hoja) \d+( (of|de) \d+)?|\d+ (rows?|filas?|registros?)\b[\p{L} ]*)\W*$"
_MULTIPLES = {
    1e9: r"billions?|bn|miles_de_millones",
    1e6: r"millions?|millones|mdp|mn",
    1e3: r"thousands?|miles|0{3}s?",
}
_UNITS = r"[$€£%]|(?i:\b(mxn|usd|eur|pesos|dollars|pct|percent|bps|date|fecha|y{2,4}|a{4}|text|number)\b)"

col = pl.col


def multiple_named(text: str) -> float | None:
    """The multiple that a label names, such as 1,000 for `USD thousands` or `miles de pesos`."""
    name = plain_name(text)
    return next((size for size, words in _MULTIPLES.items() if re.search(f"(^|_)({words})(_|$)", name)), None)


def skip_rules_and_page_lines(rows: Rows) -> None:
    """Pass over lines of dashes, page numbers, counts of rows, and titles that each page repeats."""
    cells = [col(name) for name in rows.positions]
    alone = pl.sum_horizontal(cell.is_not_null() for cell in cells) <= 1
    may_be_alone = sum(not rows.frame[name].has_nulls() for name in rows.positions) <= 1
    odd = rows.frame.filter(col("first").str.contains(_RULE) | (alone if may_be_alone else False))
    if odd.is_empty():
        return
    above = [row for line, row in rows.grid.head if line < rows.header_line]
    titles = [next(filter(None, row)) for row in above if any(row)]
    is_rule = pl.all_horizontal(cell.str.contains(_RULE).fill_null(True) for cell in [col("first"), *cells])
    of_page = alone & (col("first").str.contains(_PAGE) | col("first").is_in(titles))
    lines = odd.filter(col("first").is_not_null() & (is_rule | of_page))["line"]
    rows.skip(col("line").is_in(lines.implode()))


def _describes_columns(cells: Mapping[str, str | None], fields: Mapping[str, Field]) -> bool:
    """No figure where figures belong, and instead a unit, or a word for each as in a second header."""
    figures = [cells[name] or "" for name, spec in fields.items() if spec.kind in ("number", "date")]
    if any(re.match(r"\W*\d|#", cell) and not multiple_named(cell) for cell in figures):
        return False
    if any(re.fullmatch(r"[\d\W]*[1-9][\d\W]*", cell) for cell in figures):
        return False
    words = [cell for cell in figures if cell.lower() not in BLANKS]
    names_unit = any(
        re.search(_UNITS, cell) or multiple_named(cell) or plain_name(cell) in UNIT_OF for cell in words
    )
    has_digits = any(re.search(r"[1-9]", cell) for cell in words)
    is_second_header = len(words) == len(figures) > 1
    return (names_unit and not has_digits) or is_second_header


def _in_unit(spec: Field, label: str) -> Field:
    """The field, as its label in a row of units has it. A scale that the layout gives takes precedence."""
    if spec.scale != 1:
        return spec
    if spec.is_money and (multiple := multiple_named(label)):
        return replace(spec, scale=multiple)
    if spec.days_in_unit and (unit := UNIT_OF.get(plain_name(label))):
        return replace(spec, scale=DAYS_IN[unit] / spec.days_in_unit)
    if spec.percent_sign and plain_name(label) in ("pct", "percent", "por_ciento", "porcentaje"):
        return replace(spec, scale=spec.percent_sign)
    if spec.percent_sign and plain_name(label) in ("bp", "bps", "pb", "basis_points", "puntos_base"):
        return replace(spec, scale=spec.percent_sign / 100)
    return spec


def take_units_row(rows: Rows, declared: Mapping[str, Field]) -> dict[str, Field]:
    """Pass over rows of units or second headers at the top. Returns the fields, in the units that they name."""
    fields = dict(declared)
    read = {name: fields[name] for name in rows.positions}
    for cells in rows.frame.head(limits.HEADER_ROWS).drop_nulls("first").head(2).to_dicts():
        if not _describes_columns(cells, read):
            break
        rows.skip(col("line") == cells["line"])
        for name in read:
            stated = _in_unit(fields[name], cells[name] or "")
            if stated != fields[name]:
                rows.notes.append(message("multiplied", field=name, scale=stated.scale, line=cells["line"]))
                fields[name] = stated
    return fields


def note_scaled_title(rows: Rows) -> None:
    """A title's `in thousands` may hold for only some columns, so it is told and not applied."""
    for line, cells in rows.grid.head:
        title = plain_name(" ".join(filter(None, cells))[:500]) if line < rows.header_line else ""
        if found := re.search(r"(?:^|_)(?:in|en)_(thousands|millions|miles|millones)(?:_|$)", title):
            rows.flag(pl.lit(message("scaled_title", line=line, unit=found[1])))
            return
