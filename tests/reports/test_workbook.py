import re
import zipfile
from datetime import date
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest

from loanwatch.schemas import VIEWS

REPORT = "reports/loanwatch-2024-06-30"
LATEST = "as_of = '2024-06-30'"
BUILT_IN_FORMATS = {"0": "General", "3": "#,##0", "10": "0.00%", "49": "@"}  # ECMA-376, part 1, 18.8.30


@pytest.fixture(scope="module")
def cell_formats(demo):
    """The number format of each cell in the first row of figures, by sheet and column."""
    with zipfile.ZipFile(demo.root / f"{REPORT}.xlsx") as workbook:
        parts = {name: ElementTree.fromstring(workbook.read(name)) for name in workbook.namelist()}
    styles = parts["xl/styles.xml"]
    codes = BUILT_IN_FORMATS | {
        each.get("numFmtId"): each.get("formatCode") for each in styles.find("{*}numFmts")
    }
    format_of_style = [codes[each.get("numFmtId")] for each in styles.find("{*}cellXfs")]
    texts = ["".join(each.itertext()) for each in parts["xl/sharedStrings.xml"]]
    formats = {}
    for number, sheet in enumerate(parts["xl/workbook.xml"].find("{*}sheets"), 1):
        if number == 1:  # the summary, which is no table
            continue
        header, *rows = parts[f"xl/worksheets/sheet{number}.xml"].find("{*}sheetData")
        for heading, cell in zip(header, rows[0] if rows else [], strict=False):
            column = texts[int(heading.findtext("{*}v"))]
            formats[sheet.get("name"), column] = format_of_style[int(cell.get("s", 0))]
    return formats


@pytest.mark.parametrize(
    ("sheet", "column", "expected"),
    [
        ("Watch list", "Chance of failure in a year", "0.0000%"),
        ("Ratios", "Texas ratio", "0.00%"),
        ("Trends", "Period", "yyyy-mm-dd"),
        ("bank_rankings", "as_of", "yyyy-mm-dd"),
        ("bank_rankings", "bank_id", "@"),
        ("bank_rankings", "rank", "#,##0"),
        ("bank_rankings", "el_to_equity", "0.00%"),
        ("bank_rankings", "imputed_share", "0.00%"),
        ("premiums", "failure_probability", "0.0000%"),
        ("capital", "var_se", "#,##0"),
        ("segment_premiums", "simulated_rate_se", "0.0000%"),
        ("sensitivities", "pd_elasticity", "0.0000"),
    ],
)
def test_a_cell_has_the_format_of_its_declared_unit(cell_formats, sheet, column, expected):
    assert cell_formats[sheet, column] == expected


def test_the_sheet_of_columns_says_what_the_models_say(demo):
    explained = pl.read_excel(demo.root / f"{REPORT}.xlsx", sheet_name="columns")
    assert {"bank_rankings", "runs"} <= set(explained["sheet"])
    for sheet, column, meaning in explained.rows():
        if column:
            model = VIEWS["bank_rankings"] if column not in VIEWS[sheet].fields() else VIEWS[sheet]
            assert meaning == model.fields()[column].meaning.description
        else:
            assert meaning == VIEWS[sheet].description()


def test_the_workbook_holds_the_views_as_typed_cells(demo):
    sheets = pl.read_excel(demo.root / f"{REPORT}.xlsx", sheet_id=0, raise_if_empty=False)
    names = ["as_of", "bank_id", "rank", "el_to_equity", "correction_refused"]
    assert (
        sheets["bank_rankings"].select(names).rows()
        == demo.sql(f"SELECT {', '.join(names)} FROM bank_rankings WHERE {LATEST}").rows()
    )
    assert sheets["bank_rankings"]["as_of"][0] == date(2024, 6, 30)
    explained = sheets.pop("columns").drop_nulls()
    assert set(explained.select("sheet", "column").rows()) >= {
        (name, each) for name, rows in sheets.items() if name.islower() for each in rows.columns
    }
    with zipfile.ZipFile(demo.root / f"{REPORT}.xlsx") as workbook:
        first = workbook.read(f"xl/worksheets/sheet{list(sheets).index('bank_rankings') + 1}.xml").decode()
    assert 'state="frozen"' in first and re.search(r'<autoFilter ref="A1:[A-Z]+11"', first)  # ten banks


def test_the_sheets_for_reading_come_first_and_agree_with_the_views(demo):
    book = openpyxl.load_workbook(demo.root / f"{REPORT}.xlsx")
    released = book.sheetnames.index("bank_rankings")
    assert book.sheetnames[:2] == ["Summary", "Watch list"]
    assert book.sheetnames[released : released + 3] == ["bank_rankings", "warnings", "premiums"]
    links = [cell.hyperlink.location for (cell, _) in book["Summary"].iter_rows() if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[1:released]]
    assert not [
        cell.value for name in book.sheetnames[1:released] for cell in book[name][1] if "_" in cell.value
    ]

    listed = demo.sql(f"FROM watchlist WHERE {LATEST} AND status <> 'clear' ORDER BY position")
    shown = [(row[0], row[4], row[5]) for row in book["Watch list"].iter_rows(min_row=2, values_only=True)]
    assert shown == listed.select("bank_name", "failure_probability", "reasons").rows()
    lengths = demo.sql(
        "SELECT count(*) FILTER (status <> 'clear') FROM watchlist GROUP BY as_of ORDER BY as_of"
    )
    assert [cell.value for cell in book["Trends"]["B"][1:]] == lengths.to_series().to_list()
    assert len(book["Trends"]._charts) == 1
