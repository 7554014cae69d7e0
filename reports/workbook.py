"""The workbook: a sheet for each view, and one that explains the columns.

XlsxWriter makes the workbook with its headers, formats and filters. The rows are then written into
it as XML by Polars, which is many times faster. Text is always an inline string, never a formula.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import xlsxwriter

from ..schemas.columns import Meaning, Unit
from .results import Results
from .sheets import Sheet, workbook_sheets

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
_WIDE_TEXT = {
    "reasons": 120,
    "sentence": 90,
    "bank_name": 36,
    "message": 90,
    "reason": 60,
    "file": 60,
    "meaning": 110,
    "column": 28,
    "sheet": 22,
}
_EXCEL_EPOCH_DAYS = 25_569

col = pl.col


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


def _width(name: str, meaning: Meaning, dtype: pl.DataType) -> int:
    least = 12
    if meaning.unit == "money":
        least = 18
    elif dtype == pl.String and name != "bank_id":
        least = 24
    return _WIDE_TEXT.get(name, max(len(name) + 4, least))


def _escaped(text: pl.Expr) -> pl.Expr:
    """Text as XML can hold it. Excel would read a literal `_x0041_` as a letter."""
    text = text.str.slice(0, _MOST_LETTERS)
    text = text.str.replace_all(r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]", "\ufffd")
    text = text.str.replace_all("_(x[0-9a-fA-F]{4}_)", "_x005F_$1")
    return text.str.replace_many(["&", "<", ">"], ["&amp;", "&lt;", "&gt;"])


def _cell(name: str, dtype: pl.DataType, style: int) -> pl.Expr:
    value = col(name)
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


def _skeleton(sheets: list[Sheet]) -> tuple[io.BytesIO, dict[str, int]]:
    """The workbook with no rows, and the style that each number format has in it."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        header = book.add_format({"bold": True, "font_color": "#FFFFFF", "bg_color": "#1B3F6B"})
        used = {form for sheet in sheets for form in _formats(sheet).values()}
        styles = {form: book.add_format({"num_format": form}) for form in sorted(used)}
        for sheet in sheets:
            worksheet = book.add_worksheet(sheet.name)
            formats = _formats(sheet)
            for position, (name, dtype) in enumerate(sheet.rows.schema.items()):
                width = _width(name, sheet.meanings[name], dtype)
                worksheet.set_column(position, position, width, styles[formats[name]])
                worksheet.write_string(0, position, name, header)
            worksheet.freeze_panes(1, 3 if sheet.rows.columns[2] == "bank_name" else 0)
            worksheet.autofilter(0, 0, len(sheet.rows), sheet.rows.width - 1)
    return content, {form: style.xf_index or 0 for form, style in styles.items()}


def _filled_xml(empty_xml: bytes, sheet: Sheet, styles: dict[str, int]) -> Iterator[bytes]:
    """The sheet's XML in pieces, with its rows put in after the header."""
    top, closing, bottom = empty_xml.partition(b"</sheetData>")
    last_row = len(sheet.rows) + 1
    yield re.sub(rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % last_row, top)
    formats = _formats(sheet)
    cells = [_cell(name, dtype, styles[formats[name]]) for name, dtype in sheet.rows.schema.items()]
    row_xml = pl.concat_str(pl.format('<row r="{}">', "row number"), *cells, pl.lit("</row>"))
    for rows in sheet.rows.with_row_index("row number", 2).iter_slices(50_000):
        yield rows.select(row_xml.str.join("")).item().encode()
    yield closing + bottom


def write_workbook(results: Results, featured: list[str], path: Path) -> None:
    """Write the period's workbook. Of a very long capital allocation it keeps the `featured` banks."""
    sheets = workbook_sheets(results, featured)
    skeleton, styles = _skeleton(sheets)
    sheet_of = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 1)}
    with (
        zipfile.ZipFile(skeleton) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in empty.namelist():
            with full.open(name, "w") as member:
                if name in sheet_of:
                    member.writelines(_filled_xml(empty.read(name), sheet_of[name], styles))
                else:
                    member.write(empty.read(name))
