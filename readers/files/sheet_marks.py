"""What a sheet shows besides its values: errors, formulas with no result, number formats and merged cells.

The values themselves come from fastexcel, which is fast and sees none of this. For xlsx, openpyxl
reads the workbook's structure and styles, and the few cells that matter are picked out of each
sheet's text, since parsing every cell a second time would take ten times as long as the values.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

import polars as pl

from ..cells.durations import UNIT_OF
from ..cells.faults import NO_RESULT
from . import limits

# How a number's format changes what it says. Zeros that pad an id, and a unit of time, stand for themselves.
PERCENT = "percent"
MONTH = "no day"  # a date that shows only its month

_CELLS = {"row": pl.Int64, "column": pl.Int64, "mark": pl.String}
_UNNAMED_ERROR = "#ERROR!"

col = pl.col


class Merged(NamedTuple):
    """Cells that show the value of the first. Rows and columns count from 0."""

    first_column: int
    last_column: int
    first_row: int
    last_row: int


@dataclass
class Marks:
    """`faults` and `formats` have a `row`, a `column` and a `mark` for each cell that has one."""

    faults: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_CELLS))
    formats: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_CELLS))
    merged: list[Merged] = field(default_factory=list)
    last_row: int = limits.SHEET_ROWS  # the most that its kind of workbook holds
    counts_from_1904: bool = False  # its serial numbers of days, as on early Macs


def _cells(marked: list[tuple[int, int, str]]) -> pl.DataFrame:
    return pl.DataFrame(marked, _CELLS, orient="row")


def _format_mark(number_format: str) -> str | None:
    code = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format).partition(";")[0].lower()
    if "%" in code:
        return PERCENT
    if "y" in code and "m" in code and "d" not in code:
        return MONTH
    unit = (
        re.sub(r'["\\\s]', "", number_format.partition(";")[0]).lower().removeprefix("general").lstrip("#0,.")
    )
    if unit in UNIT_OF and not re.search("[dmy]", code):
        return UNIT_OF[unit]
    return code if re.fullmatch("0{2,30}", code) else None


def _in_usual_form(xml: str) -> str:
    """The sheet with no namespace prefix, and with each cell's reference as its first attribute."""
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

    if prefix := re.search(r"<(\w+:)worksheet\b", xml[:2000]):
        xml = xml.replace(f"<{prefix[1]}", "<").replace(f"</{prefix[1]}", "</")
    if not pl.Series([xml]).str.contains(r'<c(?:>|\s[^r]|\sr=[^"])').item():
        return xml
    row = 0
    column = 0

    def with_reference(tag: re.Match[str]) -> str:
        nonlocal row, column
        attributes = dict(re.findall(r"""(\w+)\s*=\s*["']([^"']*)""", tag[2]))
        if tag[1] == "row":
            row = int(attributes.get("r", row + 1))
            column = 0
            return tag[0]
        column = coordinate_to_tuple(attributes.pop("r"))[1] if "r" in attributes else column + 1
        rest = "".join(f' {name}="{value}"' for name, value in attributes.items())
        return f'<c r="{get_column_letter(column)}{row}"{rest}{tag[3]}>'

    return re.sub(r"<(row|c)((?:\s[^<>]*?)?)(/?)>", with_reference, xml)


def _found(xml: pl.Series, pattern: str) -> pl.DataFrame:
    """The `xml`, `row` and `column` of each cell whose text after its reference matches the pattern."""
    from openpyxl.utils.cell import column_index_from_string

    cells = xml.str.extract_all(rf'<c r="[A-Z]+\d+"{pattern}').explode().drop_nulls()
    letters = cells.str.extract("([A-Z]+)")
    places = {each: column_index_from_string(each) - 1 for each in letters.unique()}
    columns = letters.replace_strict(places, default=None, return_dtype=pl.Int64).cast(pl.Int64)
    return pl.DataFrame(
        {"xml": cells, "row": cells.str.extract(r"(\d+)").cast(pl.Int64) - 1, "column": columns}
    )


def _enforce_size(last_row: int, last_column: int) -> None:
    """A sheet is held as a full rectangle, so one far-off cell could fill the memory."""
    limits.enforce(last_column + 1, limits.COLUMNS, "columns")
    limits.enforce((last_column + 1) * (last_row + 1), limits.SHEET_CELLS, "cells")


def _xlsx_faults(xml: pl.Series, never_calculated: bool) -> pl.DataFrame:
    value = col("xml").str.extract(r"<v(?:\s[^>]*)?>([^<]+)")
    errors = _found(xml, r'[^>]* t="e"[^>/]*>(?s:.*?)</c>').with_columns(mark=value.fill_null(_UNNAMED_ERROR))
    formulas = _found(xml, r"[^>/]*>\s*<f[\s>/](?s:.*?)</c>").join(errors, on=["row", "column"], how="anti")
    is_text = col("xml").str.contains(r'^[^>]* t="(str|inlineStr)"') & col("xml").str.contains(
        "<(v|is)[\\s>/]"
    )
    no_result = value.is_null() & ~is_text
    if never_calculated and formulas.select((value.fill_null("0") == "0").all()).item():
        no_result = pl.lit(True)  # a program that cannot calculate stores 0 for every formula
    return pl.concat([errors, formulas.filter(no_result).with_columns(mark=pl.lit(NO_RESULT))]).drop("xml")


def _xlsx_sheet(text: str, style_marks: dict[str, str], never_calculated: bool) -> Marks:
    from openpyxl.utils.cell import range_boundaries

    text = _in_usual_form(text)
    xml = pl.Series([text])
    _enforce_size(*_found(xml, "[^>/]*>").select(col("row", "column").max().fill_null(0)).row(0))
    marks = Marks(_xlsx_faults(xml, never_calculated))
    if style_marks:
        styled = _found(xml, rf'[^>]* s="(?:{"|".join(style_marks)})"')
        style = col("xml").str.extract(r' s="(\d+)"')
        marks.formats = styled.select("row", "column", mark=style.replace(style_marks))
    for cells in re.findall(r"""<mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", text):
        left, top, right, bottom = range_boundaries(cells)
        marks.merged.append(Merged(left - 1, right - 1, top - 1, bottom - 1))
    return marks


def _xlsx_styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """The mark of each cell style that has one, by its number."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS
    from openpyxl.xml.functions import fromstring

    if "xl/styles.xml" not in archive.NameToInfo:
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILTIN_FORMATS | {int(each.get("numFmtId")): each.get("formatCode", "") for each in own}
    used = [codes.get(int(each.get("numFmtId", 0)), "") for each in styles.iterfind("{*}cellXfs/{*}xf")]
    return {str(number): mark for number, code in enumerate(used) if (mark := _format_mark(code))}


def xlsx_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each sheet of an xlsx workbook, by its name."""
    from openpyxl.packaging.relationship import get_dependents
    from openpyxl.xml.functions import fromstring

    workbook = fromstring(archive.read("xl/workbook.xml"))
    parts = {each.Id: each.target for each in get_dependents(archive, "xl/_rels/workbook.xml.rels")}
    never_calculated = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iterfind("{*}calcPr")
    )
    from_1904 = any(each.get("date1904") in ("1", "true") for each in workbook.iterfind("{*}workbookPr"))
    style_marks = _xlsx_styles(archive)
    members = {name.lower(): name for name in archive.namelist()}
    marks = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        part = next((parts[value] for key, value in sheet.items() if key.endswith("}id") and value), None)
        if part is not None:
            text = archive.read(members[part.lower()]).decode(errors="replace")
            marks[sheet.get("name")] = _xlsx_sheet(text, style_marks, never_calculated)
            marks[sheet.get("name")].counts_from_1904 = from_1904
    return marks


def xls_marks(data: bytes) -> dict[str, Marks]:
    """The marks of each sheet of an Excel 97 workbook, which is never large."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    style_marks = [_format_mark(book.format_map[each.format_key].format_str or "") for each in book.xf_list]
    marks = {}
    for sheet in book.sheets():
        faults = []
        formats = []
        for row, column in product(range(sheet.nrows), range(sheet.ncols)):
            cell = sheet.cell(row, column)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                faults.append((row, column, xlrd.error_text_from_code.get(cell.value, _UNNAMED_ERROR)))
            elif mark := style_marks[cell.xf_index]:
                formats.append((row, column, mark))
        merged = [Merged(left, after - 1, top, below - 1) for top, below, left, after in sheet.merged_cells]
        marks[sheet.name] = Marks(
            _cells(faults), _cells(formats), merged, limits.OLD_SHEET_ROWS, book.datemode == 1
        )
    return marks


def _attributes(element: Element) -> dict[str, list[str]]:
    """By their local names, which several namespaces may share."""
    found: dict[str, list[str]] = {}
    for name, value in element.items():
        found.setdefault(name.rpartition("}")[2], []).append(value)
    return found


def _ods_cells(table: Element) -> Iterator[tuple[int, int, Element]]:
    """The row and column of each cell that holds something. Equal neighbours are stored once."""
    row = 0
    for line in table.iterfind(".//{*}table-row"):
        rows = int(_attributes(line).get("number-rows-repeated", "1")[0])
        column = 0
        for cell in line:
            attributes = _attributes(cell)
            columns = int(attributes.get("number-columns-repeated", "1")[0])
            if "value-type" in attributes or "formula" in attributes:
                _enforce_size(row + rows - 1, column + columns - 1)
                for down, across in product(range(rows), range(columns)):
                    yield row + down, column + across, cell
            column += columns
        row += rows


def _ods_sheet(table: Element) -> Marks:
    faults = []
    formats = []
    merged = []
    for row, column, cell in _ods_cells(table):
        attributes = _attributes(cell)
        types = attributes.get("value-type", [])
        if "error" in types:
            shown = "".join(cell.itertext()).strip()
            faults.append((row, column, shown if shown.startswith(("#", "Err:")) else _UNNAMED_ERROR))
        elif not types and not len(cell):
            faults.append((row, column, NO_RESULT))
        elif "percentage" in types:
            formats.append((row, column, PERCENT))
        across, down = (int(attributes.get(f"number-{way}-spanned", "1")[0]) for way in ("columns", "rows"))
        if across * down > 1:
            merged.append(Merged(column, column + across - 1, row, row + down - 1))
    return Marks(_cells(faults), _cells(formats), merged)


def ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each sheet of an OpenDocument spreadsheet."""
    marks = {}
    from_1904 = False
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag.endswith("}null-date"):
                from_1904 = _attributes(element).get("date-value", [""])[0].startswith("1904")
            elif element.tag.endswith("}table"):
                marks[_attributes(element)["name"][0]] = replace(
                    _ods_sheet(element), counts_from_1904=from_1904
                )
                element.clear()
    return marks
