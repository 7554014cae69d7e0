"""Returns that are laid out for the eye. Every expected amount is worked by hand from the test's own sheets."""

from datetime import date
from itertools import pairwise

import pytest

from support.ingest import Desk
from support.reading import read, refusal
from support.returns import example, notes, pools, read_with, refusals, totals, with_layout, workbook

ITEMS = (
    'items = { total_loans = "[Gross loans]", defaulted_loans = "[Loans >> Overdue]", equity = "Equity" }\n'
)


def test_the_manuals_workbook(tmp_path):
    lines = example("text", "Table 1.").splitlines()
    starts = [0, 16, 27, 38, 49, None]
    cut = [
        line if line.startswith("Table") else "|".join(line[a:b] for a, b in pairwise(starts))
        for line in lines
    ]
    text = "\n".join(cut)
    reading = read(with_layout(tmp_path, example("toml", "Harbour")), workbook({"Sheet": text}), "file.xlsx")
    assert totals(reading) == {
        ("01", "2023-12"): (900e6, 18e6, 110e6),
        ("01", "2024-06"): (1000e6, 30e6, 120e6),
        ("02", "2023-12"): (450e6, 36e6, 50e6),
        ("02", "2024-06"): (500e6, 60e6, 45e6),
    }
    assert reading.accounts[0].message is None


ACROSS = """
Banking system at 30 June 2024
In thousands

Item            | North  | South | Total
Bonds           |        |       |
Overdue         | 77     | 77    | 154
Loans           |        |       |
Gross loans     | 1000   | 500   | 1500
Overdue         | 30     | -     | 30

Equity          | 120    | 45    | 165
(1) Unaudited
"""


@pytest.mark.parametrize("form", ["xlsx", "xls", "csv"])
def test_banks_across_with_a_label_that_repeats(tmp_path, form):
    layout = ITEMS + 'zero = "-"\ntables = [{ shape = "banks_across", period = "title" }]'
    content = ACROSS.replace("|", ",") if form == "csv" else workbook({"Data": ACROSS}, form)
    reading = read_with(tmp_path, layout, content, f"file.{form}")
    assert totals(reading) == {("North", "2024-06"): (1000, 30, 120), ("South", "2024-06"): (500, 0, 45)}
    assert reading.accounts[0].message is None


def test_banks_across_with_several_columns_each(tmp_path):
    sheet = """
                | North |         |       | South |         |
                | Local | Foreign | Total | Local | Foreign | Total
    Loans
    Gross loans | 900   | 100     | 1000  | 500   | 0       | 500
    Overdue     | 20    | 10      | 30    | 5     | 0       | 5
    Equity      | 100   | 20      | 120   | 45    | 0       | 45"""
    layout = ITEMS + 'tables = [{ shape = "banks_across", amount = "Total", period = "sheet" }]'
    reading = read_with(tmp_path, layout, workbook({"2024-06": sheet}), "file.xlsx")
    assert totals(reading) == {("North", "2024-06"): (1000, 30, 120), ("South", "2024-06"): (500, 5, 45)}


def test_a_sheet_for_each_bank_with_months_in_another_language(tmp_path):
    sheet = "Bilanz\nPosten|Dez 2023|Mai 2024\nLoans\nGross loans|{}|{}\nOverdue|10|20\nEquity|100|110"
    months = [
        "Januar",
        "Februar",
        "März",
        "April",
        "Mai",
        "Juni",
        "Juli",
        "August",
        "September",
        "Oktober",
        "November",
        "Dezember",
    ]
    layout = ITEMS + f'periods = "latest"\nmonth_names = {months}\ntables = [{{ shape = "one_bank" }}]'
    book = workbook({"Inhalt": "Alle Banken", "Nord": sheet.format(800, 900), "Süd": sheet.format(300, 400)})
    assert totals(read_with(tmp_path, layout, book, "file.xlsx")) == {
        ("Nord", "2024-05"): (900, 20, 110),
        ("Süd", "2024-05"): (400, 20, 110),
    }


def test_banks_down_beside_a_column_of_numbers_and_under_groups(tmp_path):
    sheet = """
    Selected figures as at March 31, 2024
    No. | Name of the bank | Loans       |         | Equity
        |                  | Gross loans | Overdue |
        | Public banks
    1   | North            | 1000        | 30      | 120
    2   | South            | 500         | 5       | 45
        | Subtotal         | 1500        | 35      | 165
        | Private banks
    3   | East             | 200         | 2       | 30
        | Total            | 1700        | 37      | 195"""
    layout = ITEMS + 'not_banks = "Subtotal"\ntables = [{ shape = "banks_down", period = "title" }]'
    reading = read_with(tmp_path, layout, workbook({"Data": sheet}), "file.xlsx")
    assert totals(reading) == {
        ("North", "2024-03"): (1000, 30, 120),
        ("South", "2024-03"): (500, 5, 45),
        ("East", "2024-03"): (200, 2, 30),
    }
    assert (reading.accounts[0].status, reading.accounts[0].message) == ("loaded", None)


DATES = "Ago 2018|Jul 2019|Ago 2019"


def summary(first, second, rows, dates=DATES):
    """A sheet of a bulletin with two figures. Earlier months have half the amounts."""
    lines = [f"|{name}|{a / 2}|{a / 2}|{a}|{b}|{b}|{b}" for name, (a, b) in rows.items()]
    return "\n".join(
        ["|Banca Múltiple", "|Millones de pesos", f"||{first}|||{second}", f"||{dates}|{dates}", *lines]
    )


def bulletin(bank="Banco Ahorro Famsa 6/", **changes):
    def kind(title, balance, ratio, **options):
        return summary(title, "IMOR 2/", {"BBVA Bancomer": (0, 0), bank: (balance, ratio)}, **options)

    statements = f"""
    |Agosto de 2019 Millones de pesos|Sistema|BBVA Bancomer|{bank}
    |Activo|5500|4000|1500
    |Cartera de crédito vigente|2880|1980|900
    |Cartera de crédito vencida|120|20|100
    |Estimación preventiva para riesgos crediticios|-150|-30|-120
    |Otros activos|70|-|70
    |Intereses de cartera de crédito vigente|300|120|180
    |Margen financiero|250|100|150
    |Estimación preventiva para riesgos crediticios|70|10|60
    |Resultado de la operación|60|50|10"""
    loans = {"Sistema */": (3000, 4), "BBVA Bancomer": (2000, 1), bank: (1000, 10)}
    own_funds = {"Sistema */": (5500, 600), "BBVA Bancomer": (4000, 400), bank: (1500, 200)}
    return {
        "Portada": "Boletín Estadístico",
        "Pm2": summary("Activo Total", "Capital Contable", own_funds),
        "CCT": summary("Cartera Total 1/", "IMOR 2/", loans),
        "CCE": summary("Cartera Total", "IMOR", {"BBVA Bancomer": (2000, 1), bank: (400, 0)}),
        "CCCT ": kind("Cartera Total */", 600, 100 / 6, **changes),
        "CCCTC": kind("Tarjeta de Crédito", 200, 10),
        "EF  Resumen": statements,
    }


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_a_bulletin_gives_its_own_month_and_counts_cards_once(tmp_path, form):
    reading = read(tmp_path, workbook(bulletin(), form), f"BE_BM_201908.{form}")
    assert totals(reading) == {
        ("040012", "2019-08"): (2000e6, 20e6, 400e6),
        ("040131", "2019-08"): (1000e6, 100e6, 200e6),
    }
    assert pools(reading, "040131") == pytest.approx(
        {
            "commercial performing": 400e6,
            "credit_card performing": 180e6,
            "consumer performing": 320e6,
            "credit_card defaulted": 20e6,
            "consumer defaulted": 80e6,
        }
    )
    figures = reading.tables["banks"].filter(bank_id="040131")
    assert figures.select("name", "reserves", "intangibles", "pre_provision_income").row(0) == pytest.approx(
        ("Banco Ahorro Famsa", 120e6, 70e6, 70e6 * 12 / 8)
    )
    rates = pools(reading, "040131", "rate")
    assert rates["consumer performing"] == pytest.approx(3 * rates["commercial performing"])
    assert "its interest is shared among kinds of loan" in notes(reading, "assumed")["040131"]
    assert notes(reading, "control_total") == {}


def test_a_date_that_is_repeated_by_mistake_does_not_pick_last_years_column(tmp_path):
    reading = read(tmp_path, workbook(bulletin(dates="Ago 2019|Jul 2019|Ago 2019")), "file.xlsx")
    assert pools(reading, "040131")["consumer performing"] == pytest.approx(320e6)
    assert "repeat a date" in reading.accounts[0].message


@pytest.mark.parametrize(
    ("name", "bank_id", "noted"),
    [
        ("Investa Bank", "040102", False),
        ("Accendo Banco2/", "040102", False),
        ("Nuevo (antes Autofin)", "040128", True),
        ("Compartmos", "040130", True),
    ],
)
def test_a_bank_keeps_its_id_under_another_name(tmp_path, name, bank_id, noted):
    reading = read(tmp_path, workbook(bulletin(name)), "file.xlsx")
    assert totals(reading)[bank_id, "2019-08"] == (1000e6, 100e6, 200e6)
    assert (bank_id in notes(reading, "name")) == noted


def test_an_unknown_name_is_refused_and_the_gap_to_the_total_is_stated(tmp_path):
    reading = read(tmp_path, workbook(bulletin("Banco Lunar")), "file.xlsx")
    assert "its name is not under [banks]" in refusals(reading)["Banco Lunar"]
    assert "1,000,000,000 (33.33%) less in loans" in reading.accounts[0].message


def test_text_in_place_of_a_figure_refuses_that_bank(tmp_path):
    sheets = bulletin()
    sheets["CCT"] = sheets["CCT"].replace("|10|10|10", "|10|10|ver nota")
    reading = read(tmp_path, workbook(sheets), "file.xlsx")
    assert "sheet CCT, line 7" in refusals(reading)["040131"]
    assert list(totals(reading)) == [("040012", "2019-08")]


def test_a_bulletin_from_before_the_layouts_years_is_refused(tmp_path):
    sheets = {name: text.replace("2019", "2011").replace("2018", "2010") for name, text in bulletin().items()}
    assert "holds only from 2012-01" in refusal(read(tmp_path, workbook(sheets), "file.xlsx"))


def income(reading):
    """Each bank's income before provisions, in millions for the eight months."""
    banks = reading.tables["banks"].select("bank_id", "pre_provision_income").rows()
    return {bank: yearly and round(yearly * 8 / 12e6) for bank, yearly in banks}


INCOME = {"040012": 60, "040131": 70}


def test_a_bulletins_sheets_under_other_names(tmp_path):
    sheets = bulletin()
    sheets["Pm"], sheets["Resumen"] = sheets.pop("Pm2"), sheets.pop("EF  Resumen")
    assert income(read(tmp_path, workbook(sheets), "file.xlsx")) == INCOME


def test_a_sheet_for_each_bank_is_found_by_its_titles_and_may_lack_the_consolidated_column(tmp_path):
    sheets = bulletin()
    rows = [line.strip().split("|") for line in sheets.pop("EF  Resumen").splitlines()[2:]]
    for page, name, at, headers in (
        ("10 (2)", "BBVA Bancomer", 3, "Subsidiarias|EF del Banco"),
        ("11 (2)", "Banco Ahorro Famsa", 4, "EF del Banco|EF del Bco. Consolidado"),
    ):
        figures = [f"{row[1]}|1|{row[at]}" for row in rows]
        sheets[page] = "\n".join(["Consolidación de Estados Financieros", name, f"|{headers}", *figures])
    assert income(read(tmp_path, workbook(sheets), "file.xlsx")) == INCOME


def test_zeros_between_the_dates_do_not_hide_them(tmp_path):
    sheets = bulletin()
    sheets["Pm2"] = sheets["Pm2"].replace(f"{DATES}|{DATES}", f"{DATES}|{DATES}|0")
    assert totals(read(tmp_path, workbook(sheets), "file.xlsx"))["040131", "2019-08"][2] == 200e6


def test_figures_under_a_lost_name_go_to_the_bank_that_they_agree_with(tmp_path):
    sheets = bulletin()
    sheets["Pm2"] = sheets["Pm2"].replace("|1500|200|200|200", "|1500.25|200|200|200.75")
    statements = (
        sheets["EF  Resumen"]
        .replace("|4000|1500", "|4000|1500.25")
        .replace("Banco Ahorro Famsa 6/", "B.A.F.")
    )
    sheets["EF  Resumen"] = statements + "\n|Pasivo|1|1|1\n|Capital contable|600|400|200.75"
    reading = read(tmp_path, workbook(sheets), "file.xlsx")
    assert income(reading) == INCOME and "B.A.F." in notes(reading, "name")["040131"]

    sheets["EF  Resumen"] = statements  # one equal figure is not enough
    reading = read(tmp_path, workbook(sheets), "file.xlsx")
    assert income(reading) == {"040012": 60, "040131": None} and reading.accounts[0].status == "loaded"


def test_capital_is_of_its_own_month_and_adds_no_bank(tmp_path):
    capital = """Cifras al 31 de julio de 2019
    Institución|CCB 2/ %|CCF 3/ %|ICAP 4/ %|Categoría 5/
    Interacciones|20|20|20|I
    Banco Ahorro Famsa|9.5|8.5|10.25|II"""
    banks = read(tmp_path, workbook(bulletin() | {"Art_121 ": capital}), "file.xlsx").tables["banks"]
    ratios = ["tier1_ratio_pct", "cet1_ratio_pct", "capital_ratio_pct", "capital_category", "capital_as_of"]
    assert banks.select(ratios).rows() == [(None,) * 5, (9.5, 8.5, 10.25, "II", date(2019, 7, 31))]


def test_a_bank_that_has_merged_or_is_unavailable_is_unranked_and_the_run_is_whole(tmp_path):
    sheets = bulletin()
    sheets["Pm2"] += "\n|Interacciones|90|90|n.a.|9|9|n.a.\n|Ixe|90|n.a.|n.a.|9|n.a.|n.a.\n|Invex|9|9|9|1|1|1"
    sheets["CCT"] += (
        "\n|Interacciones|50|50|n.a.|1|1|n.a.\n|Ixe|50|n.a.|n.a.|1|n.a.|n.a.\n|Invex|5|5|5|1|1|n.d."
    )
    desk = Desk(tmp_path)
    desk.settings("simulation.scenarios = 1024")
    desk.put("bulletin.xlsx", workbook(sheets))
    assert desk.run().status == "published"
    unranked = desk.sql("SELECT bank_id, cause FROM unranked_banks ORDER BY 1").rows()
    assert unranked == [("040037", "not_filed"), ("040059", "not_filed")]


def test_check_shows_the_cells_behind_each_item(tmp_path):
    desk = Desk(tmp_path)
    path = desk.put("bulletin.xlsx", workbook(bulletin()))
    items = {row["item"]: row for row in desk("check", path, "--explain", "famsa", "--format", "json").rows}
    assert (items["defaulted_loans"]["value"], items["defaulted_loans"]["cells"]) == (
        100,
        "CCT!E7 = 1,000; CCT!H7 = 10",
    )
    assert items["foreclosed"]["cells"] == "BIENES ADJUDICADOS* not found"
