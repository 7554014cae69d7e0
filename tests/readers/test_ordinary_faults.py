"""Faults of ordinary files that would make a bank look safer, each in several formats."""

import pytest

from support import r04
from support.reading import problems, read, refusal
from support.sheets import BALANCE, DAYS, HEADER, LOAN_ID, book, column, read_as, saved, total

R04 = "inbox/007/2024-06/file.csv"
BOOK = book(20)
LATE = [row[DAYS] for row in BOOK[1:]]


def doubt(reading):
    return "; ".join(reading.filings["quality_flag"].drop_nulls())


def with_column(grid, name, cells):
    return [[*row, cell] for row, cell in zip(grid, [name, *cells], strict=True)]


def changed(grid, at, change):
    return [grid[0], *([*row[:at], change(row[at]), *row[at + 1 :]] for row in grid[1:])]


def balance(reading):
    return round(sum(column(reading, "balance")), 2)


@pytest.mark.parametrize("form", ["xlsx", "xls", "html"])
def test_a_table_runs_on_to_further_sheets(tmp_path, form):
    parts = [BOOK[:12], BOOK[12:20], BOOK[20:]]
    content = (
        b"".join(saved(each, form) for each in parts) if form == "html" else saved(parts[0], form, *parts[1:])
    )
    reading = read(tmp_path, content)
    assert balance(reading) == total(BOOK) and column(reading, "days_past_due") == LATE
    assert "count as lines 13 and on" in reading.accounts[0].message and not doubt(reading)


def test_rows_on_another_sheet_in_other_columns_raise_a_doubt(tmp_path):
    reading = read(tmp_path, saved(BOOK[:12], "xlsx", [[None, *row] for row in BOOK[12:]]))
    assert len(column(reading, "balance")) == 11 and "the sheet 'Sheet2' has rows like" in doubt(reading)


def test_a_sheet_of_something_else_is_no_continuation(tmp_path):
    summary = [["segment", "loans", "balance"], ["consumer", 7, 1.5], ["mortgage", 6, 2.5]]
    reading = read(tmp_path, saved(BOOK, "xlsx", summary))
    assert balance(reading) == total(BOOK) and not doubt(reading)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_file_of_records_alone_says_that_it_may_continue_another(tmp_path, form):
    assert "If it continues another file" in refusal(read_as(tmp_path, BOOK[1:], form))


INCOMPLETE = [
    ["Exported data exceeded the allowed volume. Some data may have been omitted."],
    ["(1,250 rows affected)"],
    ["Total records:", 25],
    ["Showing 1-20 of 45"],
    ["Mostrando 20 de 45 registros"],
    ["Número de registros: 21"],
    ["*** TRUNCATED ***"],
    ["Only the first 20 rows are shown"],
    ["... 312 more rows"],
    ["Se alcanzó el límite de filas"],
    ["TRAILER", "000000045"],
    ["Page 1 of 3"],
]
COMPLETE = [
    ["20 rows selected."],
    ["Total records:", 20],
    ["Page 1 of 1"],
    ["2024 loans by branch"],
    ["Amounts are truncated to cents"],
    ["No rows were omitted"],
    ["Source: 2024 loans database"],
    ["Report lists loans that exceed 1,000 pesos"],
    ["Missing data is shown as a blank"],
]


@pytest.mark.parametrize(
    ("footer", "form"), list(zip(INCOMPLETE, ["csv", "xlsx", "padded", "html"] * 3, strict=True))
)
def test_a_footer_says_that_rows_are_missing(tmp_path, footer, form):
    reading = read_as(tmp_path, [*BOOK, [], footer], form)
    assert "incomplete" in doubt(reading) and balance(reading) == total(BOOK) and not problems(reading)


@pytest.mark.parametrize("footer", COMPLETE)
def test_a_footer_that_agrees_raises_no_doubt(tmp_path, footer):
    reading = read_as(tmp_path, [*BOOK, footer], "csv")
    assert not doubt(reading) and not problems(reading)


def test_a_count_in_a_title_or_under_an_r04_report(tmp_path):
    assert "says that it has 45 rows, and has 20" in doubt(read_as(tmp_path, [["45 loans"], *BOOK], "ods"))
    report = r04.report([*map(r04.socap, range(20)), "Total de registros: 45"])
    assert "says that it has 45 rows, and has 20" in doubt(read(tmp_path, report, R04))


@pytest.mark.parametrize(
    ("name", "form"),
    [("dpd", "csv"), ("Days Late", "xlsx"), ("días de mora", "json"), ("days_past_due_2", "parquet")],
)
def test_of_two_columns_of_arrears_the_worse_is_taken(tmp_path, name, form):
    reading = read_as(tmp_path, with_column(changed(BOOK, DAYS, lambda _: 0), name, LATE), form)
    assert column(reading, "days_past_due") == LATE and "differs in 4 rows" in doubt(reading)
    assert not doubt(read_as(tmp_path, with_column(BOOK, name, LATE), form))


@pytest.mark.parametrize(("name", "words"), [("status", ("current", "default")), ("npl", ("no", "yes"))])
def test_an_unread_column_that_shows_defaults_raises_a_doubt(tmp_path, name, words):
    cells = [words[days > 0] for days in LATE]
    grid = with_column(changed(BOOK, DAYS, lambda _: 0), name, cells)
    assert "shows 4 loans in default" in doubt(read_as(tmp_path, grid, "csv"))
    assert not doubt(read_as(tmp_path, with_column(BOOK, name, cells), "csv"))


def test_two_columns_for_another_figure(tmp_path):
    grid = with_column(BOOK, "Outstanding balance", [2 * row[BALANCE] for row in BOOK[1:]])
    assert "seems to give balance too, and differs in 20 rows" in doubt(read_as(tmp_path, grid, "xlsx"))
    banks = [
        ["bank_id", "as_of", "equity", "total_equity"],
        ["A", "2024-06-30", 9, 5],
        ["B", "2024-06-30", 5, 5],
    ]
    flags = read_as(tmp_path, banks, "csv").filings["quality_flag"]
    assert flags.is_not_null().to_list() == [True, False]


@pytest.mark.parametrize(
    ("name", "cell", "form"),
    [
        ("collateral", 999999999, "csv"),
        ("collateral", 99999.99, "xlsx"),
        ("collateral", 2147483647, "parquet"),
        ("collateral", 1_000_000, "json"),
        ("cash_collateral", 73_512_340, "xls"),
        ("reserve", 999999, "csv"),
        ("reserve", 400_000, "ods"),
        ("loan_count", 99999, "csv"),
    ],
)
def test_a_placeholder_or_an_absurd_value_is_left_out(tmp_path, name, cell, form):
    reading = read_as(tmp_path, with_column(BOOK, name, [cell, *[1] * 19]), form)
    assert column(reading, name) == [None, *[1] * 19]
    assert problems(reading, "amended") == [(1 if form in ("parquet", "json") else 2, name, "implausible")]


def test_a_home_may_be_worth_far_more_than_what_is_still_owed(tmp_path):
    grid = with_column(
        [BOOK[0], [*BOOK[1][:BALANCE], 90, *BOOK[1][BALANCE + 1 :]], *BOOK[2:]], "collateral", [450_000] * 20
    )
    assert column(read_as(tmp_path, grid, "csv"), "collateral") == [450_000] * 20


def test_placeholders_in_r04_and_in_a_banks_file(tmp_path):
    report = r04.report([r04.socap(1, {53: 999999999}), r04.socap(2, {53: 15000, 45: -99999999})])
    reading = read(tmp_path, report, R04)
    assert column(reading, "collateral") == [None, 15000] and column(reading, "reserve") == [100, None]
    banks = [
        ["bank_id", "as_of", "equity", "reserves"],
        ["A", "2024-06-30", 5, 99999999],
        ["B", "2024-06-30", 999999999, 1],
    ]
    assert read_as(tmp_path, banks, "csv").tables["banks"].select("bank_id", "reserves").rows() == [
        ("A", None)
    ]


@pytest.mark.parametrize("row", [r04.socap, r04.sofipo])
@pytest.mark.parametrize("at", [3, 15])
def test_an_r04_report_whose_every_row_is_shifted_is_refused(tmp_path, row, at):
    report = r04.report(row(k, {at: "AUTO; SEMINUEVO"}) for k in range(20))
    assert refusal(read(tmp_path, report, R04))


def test_an_r04_report_that_lost_a_field_of_every_row_is_refused(tmp_path):
    rows = [r04.socap(k, {19: 10000, 22: "0;24.00"}).split(";") for k in range(20)]
    assert column(read(tmp_path, r04.report(map(";".join, rows)), R04), "rate") == [0.24] * 20
    report = r04.report(";".join(cells[:14] + cells[15:]) for cells in rows)
    assert refusal(read(tmp_path, report, R04))


@pytest.mark.parametrize("form", ["padded", "xlsx"])
def test_a_table_whose_every_row_is_shifted_is_refused(tmp_path, form):
    right = [
        [*HEADER[:5], "product", *HEADER[5:]],
        *([*row[:5], "auto", "used", *row[5:]] for row in BOOK[1:]),
    ]
    left = [HEADER, *([*row[:5], *row[6:]] for row in BOOK[1:])]
    assert "shifted" in refusal(read_as(tmp_path, right, form))
    assert "moved to the left" in refusal(read_as(tmp_path, left, form))


@pytest.mark.parametrize(
    ("rounded", "form"),
    [("4.12346E+15", "csv"), ("4,12346E+11", "html"), (4.12345678901234e17, "xlsx"), (4.1e19, "json")],
)
def test_loans_whose_ids_were_rounded_all_count(tmp_path, rounded, form):
    grid = changed(BOOK, LOAN_ID, lambda _: rounded)
    reading = read_as(tmp_path, [*grid, grid[1]], form)
    assert balance(reading) == total(BOOK) and "a spreadsheet has rounded" in reading.accounts[0].message
    assert [rule for _, _, rule in problems(reading)] == ["duplicate"]


def test_rounded_ids_in_r04_join_no_loans_and_no_borrowers(tmp_path):
    rows = [r04.socap(k, {4: "1.2E+11", 12: "1.23457E+11", 39: 10000 + k}) for k in range(20)]
    reading = read(tmp_path, r04.report(rows), R04)
    assert column(reading, "loan_id")[:2] == ["line 1", "line 2"] and balance(reading) == 200_190
    assert set(column(reading, "borrower_id")) == {None}


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("12,34,567.50", "csv"),
        ("₹12,34,567.50", "xlsx"),
        ("Rs. 12,34,567.50/-", "json"),
        ("INR 12 34 567.50", "parquet"),
        ("1'234,567.50", "csv"),
        ("$ 1´234.567,50", "csv"),
        ("CHF 1'234'567.50", "html"),
        ("R$ 1.234.567,50", "csv"),
        ("S/. 1,234,567.50", "csv"),
        ("Q1,234,567.50", "csv"),
        ("R 1 234 567,50", "csv"),
        ("1 234 567,50 zł", "csv"),
        ("₦1,234,567.50", "csv"),
        ("$1,234,567.50 COP", "csv"),
    ],
)
def test_other_groupings_and_signs(tmp_path, text, form):
    reading = read_as(tmp_path, changed(BOOK[:3], BALANCE, lambda _: text), form)
    assert column(reading, "balance") == [1_234_567.5] * 2


def test_an_id_or_a_multiple_is_no_amount(tmp_path):
    cells = iter(["L0001", "12K", "5 Cr", "1,2,3", "50¢", "1,000.00"])
    reading = read_as(
        tmp_path, changed(BOOK[:7], BALANCE, lambda _: next(cells)), "csv", max_rejected_share=1
    )
    assert column(reading, "balance") == [1000]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_column_of_currencies_is_read_whatever_the_layout(tmp_path, form):
    layout = tmp_path / "own.toml"
    layout.write_text("[columns]\n" + "".join(f'{name} = "{name}"\n' for name in HEADER))
    grid = with_column(BOOK[:5], "Moneda", ["usd", "Dólares", "MN", "mxp"])
    reading = read_as(tmp_path, grid, form, layout=str(layout))
    assert column(reading, "currency") == ["USD", "USD", None, "MXN"]
    assert reading.filings["balance"].item() is None


def test_amounts_that_cannot_be_converted_raise_a_doubt(tmp_path):
    grid = with_column(changed(BOOK[:3], BALANCE, "MXN {}".format), "collateral", ["USD 5", "USD 6"])
    assert "currency signs" in doubt(read_as(tmp_path, grid, "csv"))
    banks = [
        ["bank_id", "as_of", "equity", "currency"],
        ["A", "2024-06-30", 5, "EUR"],
        ["B", "2024-06-30", 5, "MXN"],
    ]
    assert read_as(tmp_path, banks, "csv").filings["quality_flag"].is_not_null().to_list() == [True, False]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json"])
def test_exchange_rates(tmp_path, form):
    grid = [
        ["Fecha", "Moneda", "Tipo de cambio"],
        ["2024-06-28", "dólar", 18.25],
        ["2024-06-28", "eur", 19.5],
    ]
    rates = read_as(tmp_path, grid, form).tables["exchange_rates"]
    assert rates.drop("date").rows() == [("USD", 18.25), ("EUR", 19.5)]
    assert "another rate" in refusal(read_as(tmp_path, [*grid, ["2024-06-28", "USD", 1]], form))


@pytest.mark.parametrize(("spelling", "form"), [("North.", "csv"), ("Nörth", "json")])
def test_a_bank_under_two_spellings_raises_a_doubt(tmp_path, spelling, form):
    grid = book(5, "North")
    grid[1][0] = spelling
    assert read_as(tmp_path, grid, form).filings["quality_flag"].str.contains("another spelling").sum() == 2


def test_a_label_is_one_however_its_accents_and_spaces_are_stored(tmp_path):
    grid = with_column(BOOK[:3], "unit", ["San Jos\u00e9", "San\u00a0Jose\u0301"])
    assert column(read_as(tmp_path, grid, "csv"), "unit") == ["San José"] * 2


def test_a_notice_on_a_sheet_of_its_own(tmp_path):
    reading = read(tmp_path, saved(BOOK, "xlsx", [["Export"], INCOMPLETE[0]]))
    assert "the sheet 'Sheet2' says that rows were left out" in doubt(reading)


def test_an_r04_branch_that_a_spreadsheet_gave_a_point(tmp_path):
    assert column(read(tmp_path, r04.report([r04.socap(1, {13: "2.0"})]), R04), "unit") == ["2"]


def test_an_r04_report_whose_numbers_were_saved_with_spaces(tmp_path):
    spaced = read(tmp_path, r04.report([r04.socap(1, {12: "9\u202f001", 17: "20 260 630"})]), R04)
    assert spaced.accounts[0].message is None
    assert column(spaced, "loan_id") == column(read(tmp_path, r04.report([r04.socap(1)]), R04), "loan_id")
