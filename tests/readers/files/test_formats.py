"""JSON in its usual shapes, every column type of Parquet, odd workbooks, and formats that are not read."""

import io
import json
import sqlite3
import zipfile
from datetime import date, datetime

import duckdb
import polars as pl
import pytest
import xlsxwriter
import xlwt

from support.reading import read, read_path, refusal
from support.sheets import HEADER, MATURITY, book, column, read_as, total

BOOK = book(10)
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in BOOK[1:]]
COLUMNS = {name: [record[name] for record in RECORDS] for name in HEADER}
OWN = [{name: record[name] for name in HEADER[2:]} for record in RECORDS]
FILING = {"bank_id": "501", "as_of": "2024-06-30"}


def in_milliseconds(day):
    return (date.fromisoformat(day) - date(1970, 1, 1)).days * 86_400_000


SHAPES = {
    "records": json.dumps(RECORDS, indent=1),
    "lines": "\r\n".join(map(json.dumps, RECORDS)) + "\r\n",
    "an API's": json.dumps({"meta": {"total": 10}, "data": [{"data": each, "score": 0} for each in RECORDS]}),
    "pages": "".join(json.dumps({"count": 10, "results": RECORDS[k : k + 5]}) for k in (0, 5)),
    "the bank above": json.dumps(FILING | {"loans": OWN}),
    "loans in banks": json.dumps([FILING | {"loans": OWN}]),
    "columns": json.dumps(COLUMNS),
    "columns by row": json.dumps({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}),
    "rows by key": json.dumps({f"r{k}": each for k, each in enumerate(RECORDS)}),
    "split": json.dumps({"columns": HEADER, "index": list(range(10)), "data": BOOK[1:]}),
    "lists": json.dumps(BOOK),
    "lines of lists": "\n".join(map(json.dumps, BOOK)),
    "a schema": json.dumps(
        {"schema": {"fields": [{"name": name, "type": "any"} for name in HEADER]}, "data": RECORDS}
    ),
    "milliseconds": json.dumps(
        [each | {"maturity_date": in_milliseconds(each["maturity_date"])} for each in RECORDS]
    ),
    "UTF-16": json.dumps(RECORDS).encode("utf-16"),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    loans = read_as(tmp_path_factory.mktemp("clean"), BOOK, "csv").tables["exposures"]
    assert loans["balance"].sum() == pytest.approx(total(BOOK))
    return loans.drop("line")


@pytest.mark.parametrize("shape", SHAPES)
def test_json_gives_what_text_gives(tmp_path, clean, shape):
    reading = read(tmp_path, SHAPES[shape], "file.txt")
    assert reading.tables["exposures"].drop("line").equals(clean)
    assert reading.filings["quality_flag"].count() == 0


def test_json_keeps_a_long_id_and_holds_several_tables(tmp_path):
    loans = [each | {"loan_id": 4123456789012345678901 + k} for k, each in enumerate(RECORDS)]
    reading = read(tmp_path, json.dumps({"loans": loans, "banks": [FILING | {"equity": 7}]}))
    assert column(reading, "loan_id")[1] == "4123456789012345678902"
    assert column(reading, "equity", "banks") == [7]


@pytest.mark.parametrize("said", [{"meta": {"total": 25}}, {"totalCount": 25}, {"has_more": True}])
def test_an_answer_that_says_there_is_more_is_incomplete(tmp_path, said):
    reading = read(tmp_path, json.dumps(said | {"data": RECORDS}))
    assert "incomplete" in reading.filings["quality_flag"].item()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SHAPES["records"][:-40], "JSON, but is cut short or damaged at line"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "holds no records"),
        ('[{"balance": 1, "balance": 2}]', "two different values under one key"),
        (json.dumps(COLUMNS | {"balance": [1]}), "differ in length"),
    ],
    ids=range(5),
)
def test_json_that_is_no_table(tmp_path, text, cause):
    assert cause in refusal(read(tmp_path, text))


def _parquet(**columns):
    content = io.BytesIO()
    pl.DataFrame(RECORDS).with_columns(**columns).write_parquet(content)
    return content.getvalue()


DAY = pl.col("maturity_date").str.to_date()
TYPES = {
    "duration": {"days_past_due": pl.duration(days="days_past_due")},
    "milliseconds": {"days_past_due": pl.duration(days="days_past_due", time_unit="ms")},
    "decimal": {
        "balance": pl.col("balance").cast(pl.Decimal(18, 2)),
        "rate_pct": pl.col("rate_pct").cast(pl.Float32),
    },
    "zoned": {"maturity_date": DAY.cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")},
    "coded": {
        "segment": pl.col("segment").cast(pl.Categorical),
        "loan_id": pl.col("loan_id").cast(pl.Binary),
    },
    "unused": {"tags": pl.lit([1, 2]), "at": pl.time(1), "more": pl.struct("segment"), "lgd": None},
}


@pytest.mark.parametrize("name", TYPES)
def test_parquet_of_any_type_gives_what_text_gives(tmp_path, clean, name):
    assert read(tmp_path, _parquet(**TYPES[name])).tables["exposures"].drop("line").equals(clean)


def test_a_databases_interval_and_uuid(tmp_path):
    (tmp_path / "plain.parquet").write_bytes(_parquet())

    def exported(columns):
        with duckdb.connect() as database:
            database.execute(
                f"COPY (SELECT {columns} FROM '{tmp_path}/plain.parquet') TO '{tmp_path}/typed.parquet'"
            )
        return read_path(tmp_path / "typed.parquet")

    assert len(set(column(exported("*, to_days(1) AS grace, uuid() AS borrower_id"), "borrower_id"))) == 10
    typed = exported("* REPLACE (to_days(1) AS days_past_due)")
    assert "the column 'days_past_due' is of the type Interval" in refusal(typed)


@pytest.mark.parametrize(("cells", "name"), [(pl.struct("balance"), "Struct"), (pl.lit([1]), "List")])
def test_a_parquet_column_that_holds_no_single_value_is_named(tmp_path, cells, name):
    assert f"the column 'balance' is of the type {name}" in refusal(read(tmp_path, _parquet(balance=cells)))


@pytest.mark.parametrize("written", ["{} days 00:00:00", "P{}DT0H0M0S", "{} days, 0:00:00"])
def test_a_duration_in_text(tmp_path, clean, written):
    grid = [HEADER, *([*row[:-1], written.format(row[-1])] for row in BOOK[1:])]
    assert column(read_as(tmp_path, grid, "csv"), "days_past_due") == clean["days_past_due"].to_list()


def _workbook(form, sheets, from_1904=False, hidden=()):
    content = io.BytesIO()
    if form == "xlsx":
        workbook = xlsxwriter.Workbook(content, {"date_1904": from_1904, "default_date_format": "yyyy-mm-dd"})
    else:
        workbook = xlwt.Workbook()
        workbook.dates_1904 = from_1904
    for name, grid in sheets.items():
        sheet = workbook.add_worksheet(name) if form == "xlsx" else workbook.add_sheet(name)
        for r, row in enumerate(grid):
            for c, cell in enumerate(row):
                style = [xlwt.easyxf(num_format_str="yyyy-mm-dd")] * (
                    form == "xls" and isinstance(cell, date)
                )
                sheet.write(r, c, cell, *style)
        if name in hidden and form == "xlsx":
            sheet.hide()
        elif name in hidden:
            sheet.visibility = 1
    workbook.close() if form == "xlsx" else workbook.save(content)
    return content.getvalue()


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_serial_dates_of_a_1904_workbook(tmp_path, clean, form):
    grid = [list(row) for row in BOOK]
    for k, row in enumerate(grid[1:]):
        day = datetime.fromisoformat(row[MATURITY])
        row[MATURITY] = day if k % 2 else (day - datetime(1904, 1, 1)).days
    loans = read(tmp_path, _workbook(form, {"a": grid}, from_1904=True)).tables["exposures"]
    assert loans["term_years"].to_list() == clean["term_years"].to_list()


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_a_refusal_says_that_a_sheet_is_hidden(tmp_path, form):
    twice = _workbook(form, {"now": BOOK, "old": BOOK}, hidden=["old"])
    assert "the sheet 'old' is hidden" in refusal(read(tmp_path, twice))
    broken = _workbook(form, {"now": BOOK, "old": [HEADER]}, hidden=["old"])
    assert "in the hidden sheet 'old': it has a header but no rows" in refusal(read(tmp_path, broken))
    headless = read(tmp_path, _workbook(form, {"now": BOOK, "old": BOOK[1:]}, hidden=["old"]))
    assert len(column(headless, "balance")) == 10
    assert "the hidden sheet 'old' has rows like" in headless.filings["quality_flag"].item()


def _document():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("word/document.xml", "<document/>")
    return content.getvalue()


def _sqlite():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE loans (balance)")
    data = connection.serialize()
    connection.close()
    return data


OTHERS = {
    "PDF": b"%PDF-1.7\nloans, balance\n",
    "XML": "<?xml version='1.0'?>\n<loans>\n<loan id='1'>a,b</loan></loans>",
    "Word": _document(),
    "SQLite": _sqlite(),
    "Arrow": pl.DataFrame(RECORDS).write_ipc(None).getvalue(),
    "SQL": "INSERT INTO loans (loan_id, balance) VALUES ('a', 1);\n",
    "YAML": "- loan_id: a\n  balance: 1\n",
    "fixed-width": "\n".join("".join(f"{cell!s:16}" for cell in row) for row in BOOK),
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_format_that_is_not_read_is_named(offline, name):
    result = offline("check", offline.put("loans.csv", OTHERS[name]), status=1)
    assert f" {name}" in result.err and "which is not read" in result.err and "layout" not in result.err
