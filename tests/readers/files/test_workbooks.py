"""A cell reads as the sheet shows it, and a file is known by its content."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from datetime import date

import openpyxl
import pytest

from loanwatch.readers.files import limits
from support.r04 import socap
from support.reading import problems, read, refusal
from support.sheets import (
    AS_OF,
    BALANCE,
    BANK,
    DAYS,
    LOAN_ID,
    MATURITY,
    RATE,
    WORKBOOKS,
    Error,
    Formula,
    Shown,
    Span,
    book,
    column,
    read_as,
    saved,
    total,
)

JUNE = {"bank": "029001", "as_of": date(2024, 6, 30)}


@pytest.mark.parametrize("form", ["csv", "parquet", "html", *WORKBOOKS])
@pytest.mark.parametrize(("at", "error"), [(DAYS, "#REF!"), (DAYS, "#N/A"), (LOAN_ID, "#NUM!")])
def test_an_error_is_not_an_empty_cell(tmp_path, form, at, error):
    grid = book()
    grid[5][at] = Error(error)
    reading = read_as(tmp_path, grid, form)
    assert problems(reading) == [(6 - (form == "parquet"), grid[0][at], "error_cell")]
    assert error in reading.problems["message"].item()


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_an_error_in_an_r04_report(tmp_path, form):
    grid = [socap(k).split(";") for k in range(40)]
    grid[4][29] = Error("#REF!")
    assert problems(read_as(tmp_path, grid, form, **JUNE)) == [(5, "days_past_due", "error_cell")]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_errors_are_not_one_borrower(tmp_path, form):
    grid = [[*row, Error("#N/A") if k else "borrower_id"] for k, row in enumerate(book(3))]
    reading = read_as(tmp_path, grid, form)
    assert column(reading, "borrower_id") == [None] * 3 and len(problems(reading, "amended")) == 3


def _by_openpyxl(grid):
    workbook = openpyxl.Workbook()
    for row in grid:
        workbook.active.append(["=Z1" if cell == Formula() else cell for cell in row])
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _with_no_references(data):
    """As some libraries write a sheet: a namespace prefix, and cells known only by their order."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            text = old.read(name)
            if "worksheets/sheet" in name:
                text = re.sub(rb"<(/?)(\w)", rb"<\1x:\2", re.sub(rb' r="\w+"', b"", text))
                text = text.replace(b"xmlns=", b"xmlns:x=")
            new.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    "write",
    [
        lambda grid: saved(grid, "xlsx"),
        lambda grid: saved(grid, "ods"),
        _by_openpyxl,
        lambda grid: _with_no_references(_by_openpyxl(grid)),
    ],
)
def test_a_formula_with_no_result_is_not_an_empty_cell(tmp_path, write):
    grid = book()
    grid[5][DAYS] = Formula()
    reading = read(tmp_path, write(grid))
    assert problems(reading) == [(6, "days_past_due", "error_cell")]
    assert "formula with no stored result" in reading.problems["message"].item()


def test_a_formula_with_a_result_is_its_result(tmp_path):
    grid = book(5)
    for row in grid[1:]:
        row[DAYS] = Formula(row[DAYS])
    assert column(read_as(tmp_path, grid, "xlsx"), "days_past_due") == [0, 0, 0, 0, 120]


@pytest.mark.parametrize("form", WORKBOOKS)
def test_percent_cells_among_typed_percentages(tmp_path, form):
    grid = book(3)
    grid[1][RATE] = "26.44%"
    grid[2][RATE] = Shown(0.257, "0.00%", "25.70%")
    grid[3][RATE] = Shown(0.1578, "0%;[Red]-0%", "16%")
    assert column(read_as(tmp_path, grid, form), "rate") == pytest.approx([0.2644, 0.257, 0.1578])


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_formats_that_pad_an_id_show_a_month_or_only_print_a_sign(tmp_path, form):
    grid = book(1)
    grid[1][BANK] = Shown(29001, "000000", "029001")
    grid[1][AS_OF] = Shown(date(2024, 6, 1), "mmm-yy", "Jun-24")
    grid[1][RATE] = Shown(12.5, '0.0"%"', "12.5%")
    found = read_as(tmp_path, grid, form).tables["exposures"]
    assert found.select("bank_id", "as_of", "rate").row(0) == ("029001", date(2024, 6, 30), 0.125)


@pytest.mark.parametrize("form", ["html", *WORKBOOKS])
def test_merged_cells(tmp_path, form):
    grid = book(100)
    for row in grid[1:]:
        row[BANK] = None
    grid[1][BANK] = Span("501", rows=100)
    grid[5][DAYS], grid[6][DAYS] = Span(120, rows=2), None
    grid[11][BALANCE], grid[12][BALANCE] = Span(500.0, rows=2), None
    grid[20][MATURITY:] = [Span("in court", columns=2), None]
    reading = read_as(tmp_path, grid, form)
    assert problems(reading) == [(13, "balance", "error_cell"), (21, "days_past_due", "error_cell")]
    assert set(column(reading, "bank_id")) == {"501"}
    assert column(reading, "days_past_due")[3:7] == [0, 120, 120, 0]


@pytest.mark.parametrize(
    ("form", "limit"), [("csv", "SHEET_ROWS"), ("xlsx", "SHEET_ROWS"), ("xls", "OLD_SHEET_ROWS")]
)
def test_a_table_that_ends_on_a_spreadsheets_last_row_was_cut_off(tmp_path, monkeypatch, form, limit):
    monkeypatch.setattr(limits, limit, 41)
    reading = read_as(tmp_path, book(40), form)
    assert "cut off" in refusal(reading)
    assert reading.filings.select("bank_id", "kind").rows() == [("501", "exposures")]
    assert read_as(tmp_path, book(39), form).accounts[0].status == "loaded"


@pytest.mark.parametrize(
    ("name", "form", "pack"),
    [
        ("loans.csv.gz", "csv", gzip.compress),
        ("loans.csv", "csv", gzip.compress),
        ("loans.bz2", "csv", bz2.compress),
        ("loans.xz", "xlsx", lzma.compress),
        ("loans.xls", "csv", bytes),
        ("loans.xls", "html", bytes),
        ("loans.csv", "xlsx", bytes),
        ("loans.zip", "xlsx", bytes),
        ("loans.zip", "csv", bytes),
    ],
)
def test_a_file_is_known_by_its_content(tmp_path, name, form, pack):
    reading = read(tmp_path, pack(saved(book(), form)), name)
    assert reading.filings["balance"].item() == pytest.approx(total(book()))


def test_a_compressed_file_that_is_cut_short(tmp_path):
    assert "damaged" in refusal(read(tmp_path, gzip.compress(saved(book(), "csv"))[:-20]))
