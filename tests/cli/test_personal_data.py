"""No cell of a loans file that could name a person is repeated: not in a message, a layout or the database."""

import re

import polars as pl
import pytest

from support import r04
from support.ingest import Desk
from support.plain import csv, loan
from support.reading import read
from support.sheets import HEADER, MATURITY, RATE, SEGMENT, book, saved

SECRETS = [
    "Zacarias",
    "ZUBIETA PRUEBA",
    "ZZZZ800101AB1",
    "987-65-4321",
    "98.765.432",
    "98765432",
    "zz@example.org",
]
LEAK = re.compile(r"(?i)zacarias|zubieta|zzzz8|765.?432|65-4321|zz@")


def misplaced():
    """A tape with each secret in each column that is read, one to a row."""
    extra = ["rate_type", "defaulted", "amortization", "collateral", "currency", "start_date"]
    header, *rows = book(800)
    grid = [header + extra, *([*row, "fixed", "no", "annuity", 1, "MXN", "2020-01-01"] for row in rows)]
    places = [(at, secret) for at in [1, *range(3, len(grid[0]))] for secret in SECRETS]
    for row, (at, secret) in zip(grid[1:], places, strict=False):
        row[at] = secret if secret != "98765432" or at not in (4, 11) else 1  # there it is an amount
    grid[-1][:2] = SECRETS[1:3]
    return grid


def files():
    people = [[f"{name} {k}", f"ZZZZ80010{k}AB1", 1000 + k, 12.5] for k, name in enumerate(SECRETS[:2] * 4)]
    rows = [r04.socap(k, {6: SECRETS[1], 9: SECRETS[2]}).partition(";")[2] for k in range(9)]
    wrong_column = [["producto", "saldo", "tasa", "estatus"], *([row[0], 5, 9, row[1]] for row in people)]
    one_borrower = [wrong_column[0], *[[SECRETS[0], 5, 9, SECRETS[1]]] * 9]
    two_marks = [
        HEADER,
        *(
            [*row[:RATE], cell, *row[MATURITY:]]
            for row, cell in zip(book(2)[1:], ["98.765.432", "1.5"], strict=True)
        ),
    ]
    return {
        "tape.csv": saved(misplaced(), "csv"),
        "r04.csv": r04.report(rows),
        "headless.xlsx": saved(people, "xlsx"),
        "names.csv": saved([row[:2] for row in people], "csv"),
        "sideways.csv": saved(list(zip(["cliente", "rfc", "saldo", "tasa"], *people, strict=True)), "csv"),
        "titled.csv": saved([["Cliente", SECRETS[1], "RFC", SECRETS[2], "Saldo"], ["a", "b"], [1, 2]], "csv"),
        "column.json": saved(wrong_column, "json"),
        "one.csv": saved(one_borrower, "csv"),
        "marks.csv": saved(two_marks, "csv"),
    }


def test_check_and_its_layouts(offline):
    for name, content in files().items():
        offline.put(name, content)
    offline.settings("reading.max_rejected_share = 0.5")
    result = offline("check", offline.inbox, "--write-layout", status=3)
    written = "".join(path.read_text() for path in (offline.root / "layouts").iterdir())
    assert 'balance = "saldo"' in written and "could name a person" in written
    assert not LEAK.findall(result.out + result.err + written)
    assert "tape.csv, line 9, segment (unknown_value): the value is not a known word" in result.err


def test_the_database_and_the_reports(tmp_path):
    desk = Desk(tmp_path)
    desk.settings(
        "reading.max_rejected_share = 0.5\nsimulation.scenarios = 1024\nstress.shipped_scenarios = false"
    )
    for name, content in files().items():
        desk.put(name, content)
    desk.put("banks.csv", "bank_id,as_of,equity\n501,2024-06-30,9000000\n")
    desk.run_and_report()
    assert len(desk.sql("FROM rejected_rows")) > 30
    tables = desk.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()").to_series()
    texts = [str(desk.sql(f"FROM {table}").select(pl.col(pl.String)).rows()) for table in tables]
    pages = [path.read_text() for path in (tmp_path / "reports").rglob("*.html")]
    assert pages and not [
        found for text in texts + pages for found in LEAK.findall(text) if not found[0].isdigit()
    ]
    assert not LEAK.findall("".join(text for text in texts))


@pytest.mark.parametrize(
    ("word", "rows"), [("Auto loan", 1), ("comercal", 1), ("Crédito Puente", 1), ("Flexi", 6)]
)
def test_a_word_of_the_trade_or_a_shared_code_is_still_quoted(offline, word, rows):
    grid = book(30)
    for row in grid[1 : rows + 1]:
        row[SEGMENT] = word
    result = offline("check", offline.put("a.csv", saved(grid, "csv")), status=int(rows > 1))
    assert f"'{word}' is not a known word" in result.err


def test_a_loan_that_is_numbered_by_its_borrowers_national_id(tmp_path):
    text = csv([loan(1, loan_id=SECRETS[2], national_id=SECRETS[2]), loan(2, national_id=SECRETS[2])])
    first, second = read(tmp_path, text).tables["exposures"]["loan_id"]
    assert not LEAK.search(first) and second == "L2"
