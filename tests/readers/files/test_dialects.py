"""Every input, saved in any ordinary way, gives what its clean form gives."""

import os
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loanwatch.readers.files.sources import find_sources
from loanwatch.schemas.settings.file import load_settings
from support.dialects import DATES, HEADERS, Dialect, tables, written
from support.plain import csv, loan, loans
from support.reading import problems, read, refusal

NAME = "inbox/007/2024-06/file.csv"
TABLES = tables()
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
REMARKS = ["", '5" pipes', '"La Güera', 'the "best", he said; twice', "two\nlines"]
DIALECTS = [
    *({"encoding": each} for each in ENCODINGS[1:]),
    *({"separator": each} for each in ";\t|"),
    *({"ending": each} for each in ("\r\n", "\r")),
    {"separator": ";", "declared": True},
    *({flag: True} for flag in ("quote_all", "title", "totals", "gaps", "reverse", "signs", "workbook")),
    *({"headers": each} for each in list(HEADERS)[1:]),
    {"decimal": ","},
    {"decimal": ",", "separator": ";", "thousands": "."},
    {"thousands": ","},
    {"decimal": ",", "thousands": "\u00a0"},
    *({"dates": each} for each in list(DATES)[1:]),
    *({"remark": each} for each in REMARKS[1:]),
    {"workbook": True, "title": True, "totals": True, "gaps": True, "remark": "two\nlines"},
]


def result(folder, table, dialect):
    reading = read(folder, written(table, dialect), NAME)
    (account,) = reading.accounts
    assert (account.rows_loaded, account.rows_rejected) == (len(table), 0), (account, reading.problems)
    assert reading.problems.is_empty(), reading.problems.rows()
    (frame,) = reading.tables.values() or [reading.listed]
    return account.layout, frame.drop("line", strict=False).to_dicts()


@pytest.mark.parametrize(
    ("kind", "last_row"),
    [
        ("loans", {"bank_id": "007", "loan_id": "Ñ-1", "balance": 865_179.65, "rate": 0.1425, "lgd": 0.35}),
        ("banks", {"name": "Caja Señora 7, S.C.", "equity": 7_407_407.34, "deposits": 5e6}),
        ("rates", {"date": date(2024, 5, 26), "tenor_years": 0.25, "rate": 0.115}),
        ("failures", {"bank_id": "Ñ-1", "failed_on": date(2025, 4, 6)}),
        ("applications", {"amount": 8500.5, "pd": 0.045, "rate_pct": 19.5}),
        ("socap-c0451", {"balance": 16_777.25, "rate": 0.255, "term_years": 737 / 365.25}),
        ("sofipo-c0452", {"balance": 16_777.25, "rate": 0.255, "term_years": 737 / 365.25}),
    ],
)
def test_the_clean_form_gives_the_values_written(tmp_path, kind, last_row):
    layout, rows = result(tmp_path, TABLES[kind], Dialect())
    assert layout == kind
    for name, value in last_row.items():
        assert rows[-1][name] == (pytest.approx(value) if isinstance(value, float) else value)


def same_as_clean(folder, table, dialect):
    if 1 in table[0] and len(table[0]) == 85:
        dialect = replace(dialect, gaps=False)  # in a C-0452 a blank line stands for a lost loan
    assert result(folder, table, dialect) == result(folder, table, Dialect())


@pytest.mark.parametrize("changes", DIALECTS, ids=repr)
@pytest.mark.parametrize("kind", TABLES)
def test_one_change(tmp_path, kind, changes):
    same_as_clean(tmp_path, TABLES[kind], Dialect(**changes))


@st.composite
def dialects(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    decimal = one_of(".", ",")
    flags = ("declared", "quote_all", "title", "totals", "gaps", "reverse", "signs")
    return Dialect(
        encoding=one_of(*ENCODINGS),
        separator=one_of(*",;\t|"),
        ending=one_of("\n", "\r\n", "\r"),
        headers=one_of(*HEADERS),
        decimal=decimal,
        thousands=one_of("", "." if decimal == "," else ",", " ", "'"),
        dates=one_of(*DATES),
        remark=one_of(*REMARKS),
        workbook=one_of(False, False, False, True),
        **{flag: draw(st.booleans()) for flag in flags},
    )


@settings(max_examples=int(os.environ.get("EXAMPLES", 150)))
@given(kind=st.sampled_from(list(TABLES)), count=st.integers(3, 40), dialect=dialects())
def test_random_dialects(tmp_path_factory, kind, count, dialect):
    same_as_clean(tmp_path_factory.getbasetemp(), tables(count)[kind], dialect)


@pytest.mark.parametrize("workbook", [False, True])
def test_what_changes_late_in_a_long_file(tmp_path, workbook):
    table = tables(3000)["loans"]
    rows = result(tmp_path, table, Dialect(workbook=workbook))[1]
    assert [(row["loan_id"], row["lgd"]) for row in rows] == [(row["loan_id"], row["lgd"]) for row in table]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_settings(tmp_path, encoding, ending):
    path = tmp_path / "loanwatch.toml"
    path.write_bytes(
        f'# Año 2024{ending}currency = "peso ñ"{ending}[premiums]{ending}flat_fee = 0.003'.encode(encoding)
    )
    found = load_settings(path)
    assert (found.currency, found.premiums.flat_fee) == ("peso ñ", 0.003)


@pytest.mark.parametrize(
    ("cells", "setting", "readings", "column"),
    [
        ({"balance": "1,299"}, "decimal_mark", {".": 1299, ",": 1.299}, "balance"),
        (
            {"as_of": "01/02/2024"},
            "date_order",
            {"day_first": date(2024, 2, 1), "month_first": date(2024, 1, 2)},
            "as_of",
        ),
        ({"rate_pct": "0.5"}, "rate_unit", {"fraction": 0.5, "percent": 0.005}, "rate"),
    ],
)
def test_an_ambiguous_column_names_the_setting_that_decides_it(tmp_path, cells, setting, readings, column):
    text = csv([loan(k, rate_pct="12") | cells for k in range(3)])
    assert f"reading.{setting}" in refusal(read(tmp_path, text))
    for choice, value in readings.items():
        assert read(tmp_path, text, **{setting: choice}).tables["exposures"][column][0] == value


def test_one_late_value_settles_the_whole_column(tmp_path):
    rows = loans(500, balance="1,299", maturity_date="01/07/2024")
    found = read(tmp_path, csv([*rows, loan(500, balance="7,5", maturity_date="13/07/2024")]))
    assert found.tables["exposures"].select("balance", "term_years").row(0) == (1.299, 1 / 365.25)


def test_a_stray_byte_does_not_change_the_other_ids(tmp_path):
    data = csv([loan(k, "Ñu", remark=f"r{k}") for k in range(3)]).encode().replace(b"r1", b"\xe9")
    assert set(read(tmp_path, data).tables["exposures"]["bank_id"]) == {"Ñu"}


def test_a_point_in_a_whole_number_marks_thousands(tmp_path):
    reading = read(tmp_path, csv(loans(3, days_past_due="1.096")))
    assert set(reading.tables["exposures"]["days_past_due"]) == {1096}


def test_decimal_commas_in_one_column_cast_doubt_on_the_points_in_another(tmp_path):
    assert "reading.decimal_mark" in refusal(read(tmp_path, csv(loans(3, balance="1.299", rate_pct="12,5"))))


def test_a_list_with_no_rows(tmp_path):
    assert "lists no failures" in refusal(read(tmp_path, "bank_id,failed_on\n"))


def test_a_row_shifted_by_a_separator_in_a_name_is_rejected(tmp_path):
    text = csv([{"borrower": f"Name {k}"} | loan(k) for k in range(40)]).replace("Name 7", "Name, 7")
    assert problems(read(tmp_path, text)) == [(9, "row", "field_count")]


def test_a_bank_called_total_is_not_a_row_of_totals(tmp_path):
    reading = read(tmp_path, csv([loan(0, "Total", segment=None), *loans(40, "Total")]))
    assert problems(reading) == [(2, "segment", "missing")] and reading.accounts[0].rows_loaded == 40


def test_two_stray_quotes_do_not_swallow_the_rows_between_them(tmp_path):
    text = csv([loan(k, remark=f"r{k}.") for k in range(9)]).replace("r2.", '"open').replace("r6.", 'shut"')
    assert read(tmp_path, text).accounts[0].rows_loaded == 9


def test_lock_files_and_system_files_are_passed_over(tmp_path):
    clutter = ["~$a.xlsx", ".~lock.a.csv#", ".DS_Store", "Thumbs.db", "desktop.ini", "a.csv.part", "._a.csv"]
    (tmp_path / "inbox").mkdir()
    for name in [*clutter, "a.csv"]:
        (tmp_path / "inbox" / name).write_text("x")
    assert [source.name for source in find_sources([tmp_path / "inbox"], tmp_path, [])] == ["inbox/a.csv"]
