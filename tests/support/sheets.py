"""A grid of cells in every format that a table can come in, with what only workbooks can hold."""

import csv
import io
import json
import zipfile
from dataclasses import dataclass
from datetime import date, timedelta
from html import escape

import polars as pl
import xlsxwriter
import xlwt

from support.reading import read

WORKBOOKS = ["xlsx", "xls", "ods"]
HEADER = ["bank_id", "as_of", "loan_id", "segment", "balance", "rate_pct", "maturity_date", "days_past_due"]
BANK, AS_OF, LOAN_ID, SEGMENT, BALANCE, RATE, MATURITY, DAYS = range(8)


@dataclass(frozen=True)
class Shown:
    """A number or a date under a number format, and the text that the sheet shows for it."""

    value: object
    code: str
    text: str


@dataclass(frozen=True)
class Error:
    text: str


@dataclass(frozen=True)
class Formula:
    """With no `result`, as a program that cannot calculate stores it."""

    result: object = None


@dataclass(frozen=True)
class Span:
    """A merged cell. The cells that it hides are None in the grid."""

    value: object
    rows: int = 1
    columns: int = 1


def book(count=40, bank="501", as_of="2024-06-30"):
    """A header and loans with unequal balances, of which every fifth is 120 days late."""
    rows = [
        [
            bank,
            as_of,
            f"{1000 + k:08}",
            ("consumer", "commercial", "mortgage")[k % 3],
            round(11_000.37 + 7919.13 * (k * 7 % 11) + k, 2),
            12.25 + k % 17,
            str(date(2026, 1, 15) + timedelta(53 * k)),
            120 if k % 5 == 4 else 0,
        ]
        for k in range(count)
    ]
    return [list(HEADER), *rows]


def total(grid):
    return round(sum(row[BALANCE] for row in grid[1:]), 2)


def _text(cell):
    cell = cell.value if isinstance(cell, Span) else cell.result if isinstance(cell, Formula) else cell
    return "" if cell is None else str(getattr(cell, "text", cell))


def _cells(grid):
    return [(r, c, cell) for r, row in enumerate(grid) for c, cell in enumerate(row) if cell is not None]


def _csv(grid, padded=False):
    width = max(map(len, grid)) if padded else 0
    out = io.StringIO()
    csv.writer(out).writerows([*map(_text, row), *[""] * (width - len(row))] for row in grid)
    return out.getvalue().encode()


def _xlsx(*grids):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as workbook:
        for grid in grids:
            sheet = workbook.add_worksheet()
            for r, c, cell in _cells(grid):
                if isinstance(cell, Shown):
                    sheet.write(r, c, cell.value, workbook.add_format({"num_format": cell.code}))
                elif isinstance(cell, Error):
                    sheet.write_formula(r, c, "=Z1", None, cell.text)
                elif isinstance(cell, Formula):
                    sheet.write_formula(r, c, "=Z1", None, cell.result or 0)
                elif isinstance(cell, Span):
                    sheet.merge_range(r, c, r + cell.rows - 1, c + cell.columns - 1, "")
                    sheet.write(r, c, cell.value)
                elif isinstance(cell, str):
                    sheet.write_string(r, c, cell)
                else:
                    sheet.write(r, c, cell)
    return out.getvalue()


def _xls(*grids):
    workbook = xlwt.Workbook(style_compression=2)
    for number, grid in enumerate(grids, 1):
        sheet = workbook.add_sheet(f"Sheet{number}")
        for r, c, cell in _cells(grid):
            if isinstance(cell, Shown):
                sheet.write(r, c, cell.value, xlwt.easyxf(num_format_str=cell.code))
            elif isinstance(cell, Error):
                sheet.row(r).set_cell_error(c, cell.text.replace("#N/A", "#N/A!"))
            elif isinstance(cell, Span):
                sheet.write_merge(r, r + cell.rows - 1, c, c + cell.columns - 1, cell.value)
            else:
                sheet.write(r, c, cell)
    out = io.BytesIO()
    workbook.save(out)
    return out.getvalue()


def _ods_cell(cell):
    attributes = ""
    if isinstance(cell, Span):
        attributes = f' table:number-rows-spanned="{cell.rows}" table:number-columns-spanned="{cell.columns}"'
        cell = cell.value
    if cell is None or cell == Formula():
        return "<table:table-cell" + ' table:formula="of:=[.Z1]"' * (cell is not None) + "/>"
    if isinstance(cell, Error):
        attributes += ' office:value-type="string" office:string-value="" calcext:value-type="error"'
    elif isinstance(cell, Shown) and "%" in cell.code:
        attributes += f' office:value-type="percentage" office:value="{cell.value}"'
    elif isinstance(cell, int | float):
        attributes += f' office:value-type="float" office:value="{cell}"'
    else:
        attributes += ' office:value-type="string"'
    return f"<table:table-cell{attributes}><text:p>{escape(_text(cell))}</text:p></table:table-cell>"


def _ods(grid):
    spaces = "".join(f' xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    rows = "".join(f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>" for row in grid)
    body = f'<office:spreadsheet><table:table table:name="Hoja1">{rows}</table:table></office:spreadsheet>'
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content{spaces}>{body}</office:document-content>")
    return out.getvalue()


def _html(grid):
    spans = [(r, c, cell) for r, c, cell in _cells(grid) if isinstance(cell, Span)]
    hidden = {(r + i, c + j) for r, c, cell in spans for i in range(cell.rows) for j in range(cell.columns)}

    def tag(r, c, cell):
        if isinstance(cell, Span):
            return f"<td rowspan={cell.rows} colspan={cell.columns}>{escape(_text(cell))}</td>"
        return "" if (r, c) in hidden else f"<td>{escape(_text(cell))}</td>"

    rows = ["<tr>" + "".join(tag(r, c, cell) for c, cell in enumerate(row)) for r, row in enumerate(grid)]
    return f"<html><body><table>{''.join(rows)}</table></body></html>".encode()


def _parquet(grid):
    out = io.BytesIO()
    pl.read_csv(_csv(grid, padded=True), infer_schema=False).write_parquet(out)
    return out.getvalue()


def _json(grid):
    header, *rows = grid
    cells = [[cell if isinstance(cell, int | float | None) else _text(cell) for cell in row] for row in rows]
    return json.dumps([dict(zip(header, row, strict=False)) for row in cells]).encode()


def saved(grid, form, *further_sheets):
    """The bytes of the grid as csv, padded (a CSV that a spreadsheet saved), xlsx, xls, ods, html, json or parquet."""
    if form in ("csv", "padded"):
        return _csv(grid, padded=form == "padded")
    return {"xlsx": _xlsx, "xls": _xls, "ods": _ods, "html": _html, "parquet": _parquet, "json": _json}[form](
        grid, *further_sheets
    )


def read_as(folder, grid, form, **options):
    return read(folder, saved(grid, form), f"file.{form}", **options)


def column(reading, name, kind="exposures"):
    return reading.tables[kind][name].to_list()
