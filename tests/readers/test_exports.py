"""What spreadsheets and export tools do to a sound table. Each kind is tried in several formats."""

import gzip
from datetime import date

import pytest

from support import r04
from support.reading import problems, read, refusal
from support.sheets import (
    AS_OF,
    BALANCE,
    BANK,
    DAYS,
    HEADER,
    LOAN_ID,
    MATURITY,
    RATE,
    SEGMENT,
    Error,
    book,
    column,
    read_as,
    saved,
    total,
)

JUNE = date(2024, 6, 30)
TEXT_AND_SHEET = ["csv", "xlsx"]
OF_R04 = {"bank": "029001", "as_of": JUNE}


def loaded(reading):
    return len(column(reading, "balance")), round(sum(column(reading, "balance")), 2)


def message(reading):
    return reading.accounts[0].message or ""


def doubt(reading):
    return " ".join(reading.filings["quality_flag"].drop_nulls())


def with_cells(grid, at, cells):
    for row, cell in zip(grid[1:], cells, strict=False):
        row[at] = cell
    return grid


def with_layout(folder, grid, form, keys, **options):
    (folder / "own.toml").write_text(keys)
    return read_as(folder, grid, form, layout=str(folder / "own.toml"), **options)


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_bank_id_is_the_same_however_a_program_wrote_the_number(tmp_path, form):
    grid = with_cells(book(), BANK, ["501.0", "5.01E+02", " 501", "'501", "501.00"])
    assert set(column(read_as(tmp_path, grid, form), "bank_id")) == {"501"}
    banks = [["bank_id", "as_of", "equity"], ["501.0", "2024-06-30", 9], ["0502", "2024-06-30", 8]]
    assert column(read_as(tmp_path, banks, form), "bank_id", "banks") == ["501", "0502"]


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_a_loan_that_is_repeated_without_its_zeros_counts_once(tmp_path, form):
    grid = book()
    again = list(grid[3])
    again[LOAN_ID] = "1002.0"
    reading = read_as(tmp_path, [*grid, again], form)
    assert problems(reading) == [(42, "loan_id", "duplicate")]
    assert "line 4" in reading.problems["message"][0]


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
@pytest.mark.parametrize(("late", "current"), [(">90", "<90"), ("90+", "90"), ("A-", "A"), ("d", "D")])
def test_words_that_a_layout_tells_apart_stay_apart(tmp_path, form, late, current):
    grid = book(10)
    with_cells(grid, DAYS, [late if row[DAYS] else current for row in grid[1:]])
    columns = "\n".join(f'{name} = "{name}"' for name in HEADER[:-1])
    keys = f'[columns]\n{columns}\nstatus = "days_past_due"\n[status.days_past_due]\n"{late}" = 120\n"{current}" = 0'
    assert column(with_layout(tmp_path, grid, form, keys), "days_past_due") == [0, 0, 0, 0, 120] * 2


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_arrears_that_are_not_read_are_noted(tmp_path, form):
    grid = book(10)
    grid[0][DAYS] = "DPD"
    assert sum(column(read_as(tmp_path, grid, form), "days_past_due")) == 240
    grid[0][DAYS] = "Meses en mora"
    assert "'Meses en mora' was not read" in doubt(read_as(tmp_path, grid, form))
    silent = read_as(tmp_path, [row[:DAYS] for row in grid], form)
    assert "gives no arrears" in message(silent) and not doubt(silent)
    gaps = read_as(tmp_path, with_cells(book(10), DAYS, [0, 0, 0, 0, None]), form)
    assert problems(gaps, "amended") == [(5 + (form != "parquet"), "days_past_due", "missing")]
    assert "gives no arrears" in doubt(gaps)


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_an_unused_column_that_looks_like_ours_is_named(tmp_path, form):
    grid = [[*row, "Provisions" if row[0] == "bank_id" else 5] for row in book(10)]
    assert "'Provisions' as reserve" in message(read_as(tmp_path, grid, form))


@pytest.mark.parametrize("form", ["csv", "padded", "xlsx", "xls", "ods"])
@pytest.mark.parametrize("last_is_empty", [False, True])
def test_a_balance_split_over_two_cells_rejects_its_row(tmp_path, form, last_is_empty):
    grid = book()
    if last_is_empty:
        with_cells(grid, DAYS, [row[DAYS] or None for row in grid[1:]])
    grid[6][BALANCE : BALANCE + 1] = [64, 145.79]
    assert problems(read_as(tmp_path, grid, form)) == [(7, "row", "field_count")]


@pytest.mark.parametrize("form", ["padded", "xlsx"])
def test_a_row_that_lost_a_cell_is_rejected(tmp_path, form):
    grid = book()
    del grid[5][RATE]
    assert problems(read_as(tmp_path, grid, form)) == [(6, "row", "field_count")]


@pytest.mark.parametrize("end", ["", ";"])
def test_one_long_row_does_not_choose_the_r04_layout(tmp_path, end):
    rows = [r04.socap(number) + end for number in range(40)]
    rows[0] = rows[0].replace("NOMBRE", "NOM;BRE")
    reading = read(tmp_path, r04.report(rows), **OF_R04)
    assert loaded(reading) == (39, 390_000) and problems(reading) == [(1, "row", "field_count")]


def _sum_row(rows, **cells):
    row = dict.fromkeys(HEADER) | {"bank_id": "501", "as_of": "2024-06-30"}
    return list((row | {"balance": round(sum(each[BALANCE] for each in rows), 2)} | cells).values())


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    "cells",
    [
        {"loan_id": "Total", "segment": "consumer"},
        {"loan_id": "Suma general", "segment": "consumer", "rate_pct": 20.1},
        {"loan_id": "99999999", "segment": "other"},
        {"loan_id": "ALL", "segment": "consumer", "rate_pct": 20.1, "maturity_date": "2030-01-01"},
        {},
    ],
)
def test_a_total_is_never_a_loan(tmp_path, form, cells):
    grid = book()
    for changed in ([*grid, _sum_row(grid[1:], **cells)], [grid[0], _sum_row(grid[1:], **cells), *grid[1:]]):
        reading = read_as(tmp_path, changed, form)
        assert loaded(reading) == (40, total(grid)) and not problems(reading) and not doubt(reading)


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_subtotals_are_never_loans(tmp_path, form):
    grid = [book()[0]]
    for number, segment in enumerate(("commercial", "consumer", "mortgage")):
        rows = [row for row in book()[1:] if row[SEGMENT] == segment]
        grid += [*rows, _sum_row(rows, loan_id=("S1", "Subtotal", None)[number], segment=segment)]
    grid.append(_sum_row(book()[1:], loan_id="Grand total", segment="other"))
    reading = read_as(tmp_path, grid, form)
    assert loaded(reading) == (40, total(book())) and not problems(reading)


def test_a_total_among_banks_or_in_an_r04_report_is_passed_over(tmp_path):
    banks = "bank_id,as_of,equity\nA,2024-06-30,10\nTotal Bank,2024-06-30,5\nTotal,2024-06-30,15\n"
    assert column(read(tmp_path, banks), "bank_id", "banks") == ["A", "Total Bank"]
    rows = [*map(r04.socap, range(5)), r04.socap(5, {12: "TOTAL", 39: 50_000})]
    assert loaded(read(tmp_path, r04.report(rows), **OF_R04)) == (5, 50_000)


def test_a_loan_as_large_as_the_few_before_it_stays(tmp_path):
    grid = with_cells(book(4), BALANCE, [1000, 1000, 1000, 3000])
    assert loaded(read_as(tmp_path, grid, "csv")) == (4, 6000)


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_rows_that_fall_short_of_their_own_total_are_doubted(tmp_path, form):
    grid = book()
    reading = read_as(tmp_path, [*grid[:31], _sum_row(grid[1:], loan_id="Total")], form)
    assert f"add up to {total(grid[:31]) / total(grid):.0%} of the total" in doubt(reading)


def test_a_file_that_ends_within_a_row_is_doubted(tmp_path):
    assert "rest of the file may be lost" in doubt(read(tmp_path, saved(book(), "csv")[:-25]))
    report = r04.report(map(r04.socap, range(40)))[:-60]
    assert "rest of the file may be lost" in doubt(read(tmp_path, report, **OF_R04))


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_months_last_business_day_is_its_end(tmp_path, form):
    # 28 March 2024 was Maundy Thursday, and 31 May 2021 Memorial Day.
    days = ["2024-06-28", "2024-03-27", "2021-05-28", "2024-06-26", "2024-07-30"]
    ends = ["2024-06-30", "2024-03-31", "2021-05-31", "2024-06-26", "2024-07-30"]
    reading = read_as(tmp_path, with_cells(book(5), AS_OF, days), form)
    assert list(map(str, column(reading, "as_of"))) == ends and "last business day" in message(reading)
    banks = [["bank_id", "as_of", "equity"], *([f"B{at}", day, 5] for at, day in enumerate(days))]
    assert list(map(str, column(read_as(tmp_path, banks, form), "as_of", "banks"))) == ends


def test_a_period_that_is_given_is_a_months_end_too_and_daily_files_keep_their_days(tmp_path):
    reading = read(tmp_path, r04.report([r04.socap(1)]), bank="1", as_of=date(2024, 6, 28))
    assert column(reading, "as_of") == [JUNE]
    daily = read_as(tmp_path, book(3, as_of="2024-06-28") + book(3)[1:], "csv")
    assert set(column(daily, "as_of")) == {date(2024, 6, 28), JUNE} and not doubt(daily)


def _years_to(day):
    return pytest.approx((day - JUNE).days / 365.25)


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_maturity_that_cannot_be_meant_is_not_used(tmp_path, form):
    months = read_as(tmp_path, with_cells(book(3), MATURITY, [52030, 62031, 122032]), form)
    assert column(months, "term_years")[0] == _years_to(date(2030, 5, 31))
    assert "date_format" in refusal(read_as(tmp_path, with_cells(book(2), MATURITY, [52030, 52031]), form))
    serials = read_as(tmp_path, with_cells(book(2), MATURITY, [47634, 46000]), form)
    assert column(serials, "term_years")[0] == _years_to(date(2030, 5, 31))
    past = read_as(tmp_path, with_cells(book(3), MATURITY, ["1930-05-31", "31/05/70"]), form)
    assert [rule for *_, rule in problems(past, "amended")] == ["implausible"] * 2
    assert column(past, "rate")[:2] == [None, None] and "two digits" in message(past)


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_unit_in_a_cell_counts(tmp_path, form):
    terms = ["60 months", "5 years", "60", "5 años", "20 qtrs", "1826 días", "5 widgets"]
    grid = [["No", "Bal", "Rate", "Start", "Term"]]
    grid += [[at, 900 + at, 14.5, "2023-02-28", term] for at, term in enumerate(terms)]
    keys = 'constants.segment = "consumer"\n[columns]\nloan_id = "No"\nbalance = "Bal"\nrate_pct = "Rate"\n'
    reading = with_layout(tmp_path, grid, form, keys + 'start_date = "Start"\nterm = "Term"', **OF_R04)
    assert column(reading, "term_years") == [_years_to(date(2028, 2, 28))] * 6 + [None]
    late = read_as(tmp_path, with_cells(book(2), DAYS, ["4 months", "12 days"]), form)
    assert column(late, "days_past_due") == [121.75, 12]


@pytest.mark.parametrize("form", ["csv", "html", "xlsx"])
def test_a_spreadsheets_ways_of_writing_zero(tmp_path, form):
    cells = [" $-   ", "$ -??", "- €", "-", "(0.00)", "$1,250.50", "２,０００．００"]
    reading = read_as(tmp_path, with_cells(book(7), BALANCE, cells), form)
    assert loaded(reading) == (2, 3250.5) and not problems(reading)


def test_a_bare_dash_among_bare_numbers_is_no_zero(tmp_path):
    assert problems(read_as(tmp_path, with_cells(book(), BALANCE, ["-"]), "csv")) == [
        (2, "balance", "missing")
    ]


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_periods_as_databases_sas_and_spanish_windows_write_them(tmp_path, form):
    days = ["2024-06-30 00:00:00-06", "2024-06-30T23:59:59.999Z", "30JUN2024:00:00:00", "30-JUN-24"]
    days += ["30/06/2024 12:00:00\u00a0a.\u00a0m.", "domingo, 30 de junio de 2024", "30-jun.-2024"]
    days += ["2024Q2", "Q2 2024", "2T24", "2024-T2", "2024M06", "202406", "20240630.0", "20,240,630"]
    reading = read_as(tmp_path, with_cells(book(len(days)), AS_OF, days), form)
    assert column(reading, "as_of") == [JUNE] * len(days)


@pytest.mark.parametrize("form", ["csv", "padded", "xlsx"])
def test_rules_pages_and_counts_of_rows_are_passed_over(tmp_path, form):
    header, *rows = book()
    rule = ["-" * len(name) for name in header]
    page = [["Loan report"], header, rule]
    grid = [
        *page,
        *rows[:20],
        ["Page 1 of 2"],
        *page,
        *rows[20:],
        ["=" * 30],
        ["```"],
        [],
        ["(40 rows affected)"],
    ]
    reading = read_as(tmp_path, grid, form)
    assert loaded(reading) == (40, total(book())) and not problems(reading) and not doubt(reading)


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_a_row_of_units_is_applied_and_a_title_in_thousands_is_doubted(tmp_path, form):
    header, *rows = book(5)
    units = [None, "date", None, None, "MXN thousands", "%", "date", "days"]
    reading = read_as(tmp_path, [header, units, *rows], form)
    assert loaded(reading) == (5, pytest.approx(1000 * total(book(5)))) and "line 2 says" in message(reading)
    titled = read_as(tmp_path, [["Cifras en miles de pesos"], header, *rows], form)
    assert loaded(titled) == (5, total(book(5))) and "'miles'" in doubt(titled)


@pytest.mark.parametrize(("form", "name"), [("csv", "a.xls"), ("xlsx", "a.csv"), ("html", "a.xls")])
def test_a_file_is_known_by_its_content_under_any_name_and_in_gzip(tmp_path, form, name):
    data = saved(book(5), form)
    for content in (data, gzip.compress(data)):
        assert loaded(read(tmp_path, content, name)) == (5, total(book(5)))


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_loans_with_no_ids_are_numbered_by_line(tmp_path, form):
    blank = with_cells(book(3), LOAN_ID, [None] * 3)
    absent = [row[:LOAN_ID] + row[LOAN_ID + 1 :] for row in book(3)]
    for grid in (blank, absent):
        reading = read_as(tmp_path, grid, form)
        assert column(reading, "loan_id") == [f"line {line}" for line in column(reading, "line")]
        assert loaded(reading) == (3, total(book(3))) and "numbered by line" in message(reading)


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_rates_as_their_publishers_give_them(tmp_path, form):
    def rates(*grid):
        reading = read_as(tmp_path, list(grid), form)
        return reading.tables["rates"].select("date", "tenor_years", "rate").rows(), message(reading)

    friday = date(2024, 6, 28)
    par = pytest.approx(1.0255**2 - 1)
    assert rates(["Date", "1 Yr"], ["06/28/2024", 5.1]) == ([(friday, 1, par)], "")
    assert rates(["Date", "1 Yr"], ["06/07/2024", 5.1])[0][0][0] == date(2024, 6, 7)
    fred = [["observation_date", "DGS1", "UNRATE"], ["2024-06-27", "#N/A", 4], ["2024-06-28", 5.1, 4]]
    assert rates(*fred) == ([(friday, 1, par)], "these are no known series, and were passed over: UNRATE")
    cetes = pytest.approx((1 + 0.11 * 28 / 360) ** (365 / 28), abs=1e-5)
    for header, day in (("Fecha", "28/06/2024"), ("Date", "06/28/2024")):
        ((found, _, rate),), _ = rates(["Banco de México"], [header, "SF43936"], [day, 11])
        assert (found, 1 + rate) == (friday, cetes)


def test_rates_that_are_not_risk_free_get_a_layout_of_rates(tmp_path):
    for header in ("observation_date,MORTGAGE30US", "Date,5 YR,10 YR"):  # the second are real yields
        text = f"{header}\n2024-06-28{',2.1' * header.count(',')}\n"
        assert "none of its series is a known risk-free rate" in refusal(read(tmp_path, text))


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_small_gaps_get_a_note(tmp_path, form):
    assert "no rates" in message(read_as(tmp_path, [["DATE", "DGS1"]], form))
    assert "no rows" in message(read_as(tmp_path, [["date", "tenor_years", "rate_pct"]], form))
    failures = [
        ["bank_id", "failed_on"],
        *([f"B{at}", "2024-01-05"] for at in range(3)),
        [None, "2024-02-09"],
    ]
    assert "no id match no bank: 1, the first on line 5" in message(read_as(tmp_path, failures, form))


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_a_fraction_among_rates_in_percent_is_not_used(tmp_path, form):
    reading = read_as(tmp_path, with_cells(book(), RATE, [0.1225, 0.9]), form)
    assert problems(reading, "amended") == [(2, "rate_pct", "ambiguous")]
    assert column(reading, "rate")[:2] == [None, pytest.approx(0.009)]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_column_of_dates_may_be_wholly_empty(tmp_path, form):
    reading = read_as(tmp_path, with_cells(book(3), MATURITY, [None] * 3), form)
    assert [fault[1:] for fault in problems(reading, "amended")] == [("maturity_date", "missing")] * 3
    assert "as_of: the cell is empty" in refusal(
        read_as(tmp_path, with_cells(book(3), AS_OF, [None] * 3), form)
    )


@pytest.mark.parametrize("form", TEXT_AND_SHEET)
def test_rows_that_lose_their_bank_or_period_still_count_against_it(tmp_path, form):
    alone = read_as(tmp_path, with_cells(book(), BANK, [Error("#N/A")]), form)
    assert alone.filings.select("bank_id", "rows_accepted", "rows_rejected").rows() == [("501", 39, 1)]
    shared = read_as(tmp_path, with_cells(book() + book(bank="502")[1:], BANK, [Error("#N/A")]), form)
    assert shared.filings["quality_flag"].to_list() == ["line 2 was rejected, and its bank is not known"] * 2
    split = read_as(tmp_path, with_cells(book(), AS_OF, ["2024-07-01"] * 20), form)
    assert "loans are dated 2024-07-01" in split.filings["quality_flag"][0]
