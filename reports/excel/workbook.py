"""The workbook: a summary and a sheet for each subject, for people, and then a sheet for each view.

XlsxWriter makes the workbook with its headers, formats and filters. The rows are then written into
it as XML by Polars, which is many times faster. Text is always an inline string, never a formula.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from ...schemas.columns import Meaning, Unit
from ..content.derived import DerivedFigures
from ..results import Results
from ..words.language import Language
from .reading_sheets import ReadingSheets
from .sheets import Sheet, view_sheets
from .summary_sheet import write_summary

_MOST_LETTERS = 32_767  # Excel's limit for a cell
_WHOLE_NUMBER = "#,##0"
_UNIT_FORMATS: dict[Unit, str] = {
    "money": _WHOLE_NUMBER,
    "count": _WHOLE_NUMBER,
    "probability": "0.0000%",
    "fraction": "0.00%",
    "ratio": "0.00%",
    "percent": '0.00"%"',
    "years": "0.0000",
    "number": "0.0000",
}
_WIDEST = 110  # in letters
_HEADING_LINES = 3  # that a plain heading may wrap to
_EXCEL_EPOCH_DAYS = 25_569


def _number_format(meaning: Meaning, dtype: pl.DataType) -> str:
    """By the declared unit; by the type for what has none."""
    if meaning.unit is not None:
        return _UNIT_FORMATS["probability" if meaning.small else meaning.unit]
    if dtype.is_temporal():
        return "yyyy-mm-dd" if dtype == pl.Date else "yyyy-mm-dd hh:mm"
    if dtype == pl.String:
        return "@"
    return _WHOLE_NUMBER if dtype.is_numeric() else "General"


def _formats(sheet: Sheet) -> dict[str, str]:
    return {name: _number_format(sheet.meanings[name], dtype) for name, dtype in sheet.rows.schema.items()}


def _width(values: pl.Series, meaning: Meaning) -> int:
    """Room for the longest value, and for the longest word of the heading with its filter's button."""
    least = 18 if meaning.unit == "money" else 12
    if values.dtype == pl.String:
        longest = values.head(1000).str.len_chars().max()
        least = min(longest + 2, _WIDEST) if isinstance(longest, int) else least
    return max(
        least, len(values.name) // _HEADING_LINES + 6, *(len(word) + 4 for word in values.name.split())
    )


def _escaped(text: pl.Expr) -> pl.Expr:
    """Text as XML can hold it. Excel would read a literal `_x0041_` as a letter."""
    text = text.str.slice(0, _MOST_LETTERS)
    text = text.str.replace_all(r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]", "\ufffd")
    text = text.str.replace_all("_(x[0-9a-fA-F]{4}_)", "_x005F_$1")
    return text.str.replace_many(["&", "<", ">"], ["&amp;", "&lt;", "&gt;"])


def _cell(value: pl.Expr, dtype: pl.DataType, style: int) -> pl.Expr:
    if dtype == pl.String:
        cell = f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{{}}</t></is></c>'
        return pl.format(cell, _escaped(value)).fill_null("<c/>")
    if dtype == pl.Boolean:
        return pl.format('<c t="b"><v>{}</v></c>', value.cast(pl.Int8)).fill_null("<c/>")
    if dtype.is_temporal():
        value = value.dt.epoch("s") / 86_400 + _EXCEL_EPOCH_DAYS
    elif dtype.is_float():
        value = pl.when(value.is_finite()).then(value)
    return pl.format(f'<c s="{style}"><v>{{}}</v></c>', value).fill_null("<c/>")


def _add_chart(book: Any, worksheet: Any, sheet: Sheet) -> None:
    """Lines under the rows, which take their figures from the cells."""
    last = len(sheet.rows)
    chart = book.add_chart({"type": "line"})
    for column in range(1, sheet.charted_columns + 1):
        cells = {
            "name": [sheet.name, 0, column],
            "categories": [sheet.name, 1, 0, last, 0],
            "values": [sheet.name, 1, column, last, column],
        }
        chart.add_series(cells | {"marker": {"type": "automatic"}})
    chart.set_legend({"position": "bottom"})
    worksheet.insert_chart(last + 2, 1, chart, {"x_scale": 1.5})


def _skeleton(sheets: list[Sheet], add_summary: Callable[[Any], None]) -> tuple[io.BytesIO, dict[str, int]]:
    """The workbook with its summary and no other rows, and the style that each number format has in it."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        add_summary(book)
        colours = {"font_color": "#FFFFFF", "bg_color": "#1B3F6B"}
        header = book.add_format({"bold": True, "text_wrap": True, "valign": "top", **colours})
        used = {form for sheet in sheets for form in _formats(sheet).values()}
        styles = {form: book.add_format({"num_format": form}) for form in sorted(used)}
        for sheet in sheets:
            worksheet = book.add_worksheet(sheet.name)
            formats = _formats(sheet)
            for position, values in enumerate(sheet.rows):
                width = _width(values, sheet.meanings[values.name])
                worksheet.set_column(position, position, width, styles[formats[values.name]])
                worksheet.write_string(0, position, values.name, header)
            worksheet.freeze_panes(1, sheet.frozen_columns)
            worksheet.autofilter(0, 0, len(sheet.rows), sheet.rows.width - 1)
            if sheet.charted_columns and len(sheet.rows) > 1:
                _add_chart(book, worksheet, sheet)
    # XlsxWriter numbers only the first of equal formats, so the summary must have none like these.
    return content, {form: style.xf_index or 0 for form, style in styles.items()}


def _filled_xml(empty_xml: bytes, sheet: Sheet, styles: dict[str, int]) -> Iterator[bytes]:
    """The sheet's XML in pieces, with its rows put in after the header."""
    top, closing, bottom = empty_xml.partition(b"</sheetData>")
    last_row = len(sheet.rows) + 1
    yield re.sub(rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % last_row, top)
    formats = _formats(sheet)
    columns = enumerate(sheet.rows.schema.items(), 1)  # after the row's number
    cells = [_cell(pl.nth(place), dtype, styles[formats[name]]) for place, (name, dtype) in columns]
    row_xml = pl.concat_str(pl.format('<row r="{}">', "row number"), *cells, pl.lit("</row>"))
    for rows in sheet.rows.with_row_index("row number", 2).iter_slices(10_000):
        yield rows.select(row_xml.str.join("")).item().encode()
    yield closing + bottom


def _one_ahead(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the pieces, making each while the one before it is being compressed."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, pieces, b"")
        while piece := coming.result():
            coming = pool.submit(next, pieces, b"")
            yield piece


def write_workbook(
    results: Results, derived: DerivedFigures, language: str, featured: list[str], path: Path
) -> None:
    """Write the period's workbook. Of a very long capital allocation it keeps the `featured` banks."""
    say = Language(language)
    for_people = ReadingSheets(results, derived, say).all()
    sheets = [*for_people, *view_sheets(results, featured)]
    names = [sheet.name for sheet in for_people]
    skeleton, styles = _skeleton(
        sheets, partial(write_summary, results=results, derived=derived, say=say, sheets=names)
    )
    sheet_of = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 2)}
    with (
        zipfile.ZipFile(skeleton) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in empty.namelist():
            with full.open(name, "w") as member:
                if name in sheet_of:
                    member.writelines(_one_ahead(_filled_xml(empty.read(name), sheet_of[name], styles)))
                else:
                    member.write(empty.read(name))
