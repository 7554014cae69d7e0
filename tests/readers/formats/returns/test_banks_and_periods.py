"""Whose figures a return gives, and for when. Every expected amount is in the test's own sheets."""

import pytest

from support.ingest import Desk
from support.reading import refusal
from support.returns import in_form, read_with, refusals, totals, with_layout, workbook

ITEMS = 'items = { total_loans = "Loans", defaulted_loans = "Overdue", equity = "Equity" }\n'
FORMS = ["xlsx", "xls", "csv"]
FIGURES = "Loans|900|910|920\nOverdue|9|10|40\nEquity|100|99|80"
BY_MONTH = {
    ("North", "2022-12"): (900, 9, 100),
    ("North", "2023-01"): (910, 10, 99),
    ("North", "2023-02"): (920, 40, 80),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "headers",
    [
        "|2022|2023|\nItem|December|January|February",
        "Year|2022|2023|2023\nItem|Dic.|Ene.|Feb. 1/",
        "Item|31 December|31 January|28 February\n|2022|2023|2023",
    ],
)
@pytest.mark.parametrize("table", ['shape = "one_bank"', 'shape = "accounts", account = "Item"'])
def test_years_and_months_on_two_rows(tmp_path, form, headers, table):
    content = in_form(f"{headers}\n{FIGURES}", form)
    reading = read_with(tmp_path, ITEMS + f"tables = [{{ {table} }}]", content, f"a.{form}", bank="North")
    assert totals(reading) == BY_MONTH


def test_an_amount_may_be_picked_by_its_month(tmp_path):
    book = workbook({"North": f"|2022|2023|\n|December|January|February\n{FIGURES}"})
    layout = ITEMS + 'tables = [{ shape = "one_bank", amount = "February" }]'
    assert totals(read_with(tmp_path, layout, book, "a.xlsx")) == {("North", "2023-02"): (920, 40, 80)}


def test_quarters_under_years_under_headers(tmp_path):
    sheet = """
    Bank  | Loans |      | Overdue |      | Equity |
          | 2023  | 2024 | 2023    | 2024 | 2023   | 2024
          | IV    | I    | IV      | I    | IV     | I
    North | 900   | 1000 | 9       | 30   | 100    | 120"""
    reading = read_with(tmp_path, ITEMS + 'tables = [{ shape = "banks_down" }]', in_form(sheet, "csv"))
    assert totals(reading) == {("North", "2023-12"): (900, 9, 100), ("North", "2024-03"): (1000, 30, 120)}


def test_a_year_may_stand_over_the_middle_of_its_months(tmp_path):
    sheet = (
        "||2022|||2023|\n|Oct|Nov|Dec|Jan|Feb|Mar\nLoans|1|2|3|4|5|6\nOverdue|0|0|0|0|0|0\nEquity|1|1|1|1|1|1"
    )
    reading = read_with(
        tmp_path, ITEMS + 'tables = [{ shape = "one_bank" }]', workbook({"North": sheet}), "a.xlsx"
    )
    months = ["2022-10", "2022-11", "2022-12", "2023-01", "2023-02", "2023-03"]
    assert {month: loans for (_, month), (loans, *_) in totals(reading).items()} == dict(
        zip(months, range(1, 7), strict=True)
    )


def test_years_and_months_in_two_columns(tmp_path):
    rows = "North,2022,12,900,9,100\nNorth,2023,1,910,10,99\nNorth,2023,Feb,920,40,80"
    text = f"Bank,Year,Month,Loans,Overdue,Equity\n{rows}"
    layout = ITEMS + 'tables = [{ shape = "columns", bank = "Bank", period = "Month", year = "Year" }]'
    assert totals(read_with(tmp_path, layout, text)) == BY_MONTH


ONE_BANK = "Balance sheet|\nHarbour Bank|\n|Jun 2024\nLoans|1000\nOverdue|20\nEquity|120"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("keys", "name", "options", "bank"),
    [
        ("", "balance", {"bank": "H1"}, "H1"),
        ("", "balance", {}, "Harbour Bank"),
        ('bank = "title"', "other", {}, "Harbour Bank"),
        ('bank = "file"', "Quay 2024-06", {}, "Quay"),
        ("bank = 'file'\nbank_pattern = 'BAL-(\\d+)'", "BAL-0417-v2", {}, "0417"),
    ],
)
def test_a_sheet_that_a_program_named_does_not_name_the_bank(tmp_path, form, keys, name, options, bank):
    layout = ITEMS + f'[[tables]]\nshape = "one_bank"\n{keys}'
    reading = read_with(tmp_path, layout, in_form(ONE_BANK, form), f"{name}.{form}", **options)
    assert totals(reading) == {(bank, "2024-06"): (1000, 20, 120)}


def test_a_sheet_whose_bank_nothing_names_is_refused(tmp_path):
    book = in_form(ONE_BANK.replace("Harbour Bank", "In millions"), "xlsx")
    reading = read_with(tmp_path, ITEMS + 'tables = [{ shape = "one_bank" }]', book, "balance.xlsx")
    assert "nothing names its bank: use --bank" in refusal(reading)


TWO_BLOCKS = """
Assets      | Harbour Bank | {}
Loans       | 1000         | 500
Overdue     | 30           | 60
Provisions  | 25           | 40
||
Liabilities | Harbour Bank | Hill Bank
Provisions  | 3            | 2
Equity      | 120          | 45"""
ACROSS = ITEMS.replace(" }", ', reserves = "[{}]" }') + 'tables = [{ shape = "banks_across" }]\n'


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("spelling", ["Hill Bank*", "HILL BANK", "Hill Bank, S.A.", "Hill Savings"])
def test_one_bank_under_two_spellings(tmp_path, form, spelling):
    layout = ACROSS.replace("{}", "Loans >> Provisions") + 'aliases = { "Hill Savings" = "Hill Bank" }'
    content = in_form(TWO_BLOCKS.format(spelling), form)
    reading = read_with(tmp_path, layout, content, f"2024-06.{form}")
    assert sorted(totals(reading).values()) == [(500, 60, 45), (1000, 30, 120)]
    assert sorted(reading.tables["banks"]["reserves"]) == [25, 40]
    assert reading.accounts[0].message is None


def test_a_label_found_twice_names_both_cells(tmp_path):
    layout = ACROSS.replace("{}", "Provisions")
    text = TWO_BLOCKS.format("Hill Bank")
    reading = read_with(tmp_path, layout, workbook({"A": text}), "2024-06.xlsx")
    assert "PROVISIONS is in A!B4 and in A!B7, and the first is taken" in reading.accounts[0].message
    assert "[Title >> PROVISIONS]" in reading.accounts[0].message

    first, second = text.split("\n||\n")
    cause = refusal(read_with(tmp_path, layout, workbook({"A": first, "B": second}), "2024-06.xlsx"))
    assert "two different values for PROVISIONS, in A!B4 and B!B2" in cause and ">>" in cause


def test_two_values_in_a_flat_table_name_their_lines(tmp_path):
    text = "Bank,Loans,Overdue,Equity\nA,10,1,2\nB,10,1,2\nA,11,1,2"
    reading = read_with(
        tmp_path, ITEMS + 'tables = [{ shape = "columns", bank = "Bank" }]', text, "2024-06.csv"
    )
    assert refusals(reading)["A"].endswith("two different values for LOANS, on lines 2 and 4")


TABLES = {
    'shape = "banks_across"': "Item|North\nLoans|1000\nOverdue|30\nEquity|120",
    'shape = "columns", bank = "Bank"': "Bank|Loans|Overdue|Equity\nNorth|1000|30|120",
}


def titled(tmp_path, table, titles, form, **options):
    layout = ITEMS + f'tables = [{{ {table}, period = "title" }}]'
    return read_with(tmp_path, layout, in_form(f"{titles}\n{TABLES[table]}", form), f"a.{form}", **options)


@pytest.mark.parametrize("form", ["xlsx", "csv"])
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "titles",
    [
        "As of 30 June 2024\nUpdated on 14 August 2024",
        "Junio de 2024\nFecha de actualización:|14/08/2024",
        "From 1 January 2024 to 30 June 2024",
        "Published 14 August 2024, with figures of June 2024",
        "Circular of March 2009\nCifras al 30 de junio de 2024",
    ],
)
def test_of_several_dates_in_the_titles_the_period_is_taken(tmp_path, form, table, titles):
    assert list(totals(titled(tmp_path, table, titles, form))) == [("North", "2024-06")]


@pytest.mark.parametrize("table", TABLES)
def test_titles_that_could_mean_either_period_are_refused_with_both(tmp_path, table):
    cause = refusal(titled(tmp_path, table, "30 June 2024\n14 August 2024", "xlsx"))
    assert "its titles name both 2024-06 and 2024-08" in cause


def test_a_folder_names_the_bank_of_a_sheet_that_does_not(tmp_path):
    desk = Desk(with_layout(tmp_path, 'kind = "returns"\n' + ITEMS + 'tables = [{ shape = "one_bank" }]'))
    desk.settings("simulation.scenarios = 1024")
    desk.put("harbour/balance.xlsx", in_form(ONE_BANK, "xlsx"))
    desk.put("hill/balance.xlsx", in_form(ONE_BANK.replace("Harbour", "Hill").replace("1000", "500"), "xlsx"))
    desk.run()
    assert desk.by_bank("total_loans") == pytest.approx({"harbour": 1000, "hill": 500})
