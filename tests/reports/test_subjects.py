"""Decisions, regulatory capital, the bridge and the loans, as the report and the workbook show them."""

import polars as pl
import pytest

from loanwatch.reports.pages import loans as loan_pages
from loanwatch.schemas.views import registry
from support.browser import open_bank, opened, packed_text, printed_sheets
from support.ingest import Desk
from support.plain import banks, csv, loan

MAY = "2024-05-31"
JUNE = "2024-06-30"
REPORT = f"reports/loanwatch-{JUNE}"
PERSON = "GODE561231GR8"
REASON = "Weak <b>controls</b>"


def book(bank, day, late):
    """Forty loans, of which so many are in default. The first is to a person who owes every bank."""
    return [
        loan(
            number,
            bank,
            as_of=day,
            balance=1000.0,
            start_date="2024-01-15",
            days_past_due=120 if number >= 40 - late else 0,
            national_id=PERSON if number == 0 else None,
            activity="Farming" if number < 10 else "Trade",
        )
        for number in range(40)
    ]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """In June ten of A's loans default, B is put on the list, C files too little capital, and D has merged."""
    desk = Desk(tmp_path_factory.mktemp("subjects"))
    desk.settings("simulation.scenarios = 1024")
    filings = {
        MAY: {"A": (9000.0, 0, 20.0), "B": (2e4, 0, None), "C": (2e4, 0, 15.0), "D": (100.0, 0, 15.0)},
        JUNE: {"A": (9000.0, 10, 20.0), "B": (2e4, 0, None), "C": (2e4, 0, 9.0)},
    }
    for day, filed in filings.items():
        desk.put(f"loans {day}.csv", csv([row for bank in filed for row in book(bank, day, filed[bank][1])]))
        usual = {"total_assets": 6e4, "deposits": 3e4, "cash": 2e4}
        rows = banks(day, **{bank: equity for bank, (equity, _, _) in filed.items()})
        rows = [row | {"pre_provision_income": 4e4 if row["bank_id"] in "BC" else 0.0} for row in rows]
        desk.put(
            f"banks {day}.csv",
            csv([row | usual | {"capital_ratio_pct": filed[row["bank_id"]][2]} for row in rows]),
        )
    desk.put(
        "decisions.csv",
        "bank_id,from,until,action,value,reason,by\n"
        f"B,2024-06,,status,watch,{REASON},Committee\nD,2024-06,,merged_into,C,Sold,Board\n",
    )
    desk.run()
    desk("report")
    return desk


@pytest.fixture(scope="module")
def page(desk):
    with opened(desk.root / f"{REPORT}.html") as page:
        yield page


def overview(page):
    page.get_by_role("navigation").get_by_role("link").first.click()
    return page.locator("#overview")


def test_a_decision_has_its_author_and_reason_and_the_models_status_beside_it(page):
    first = overview(page)
    assert "watch model: clear" in first.locator("tbody", has_text="Bank B").text_content()
    assert "merged, closed or failed: Bank D" in first.locator("#changes").text_content()
    assert f"(Committee: {REASON})" in page.locator("#decisions").text_content()
    shown = open_bank(page, "B")
    assert "the model's is clear" in shown.locator(".verdict").text_content()
    assert f"(Committee: {REASON})" in shown.locator(".decision").text_content()
    assert "merged into" in open_bank(page, "D").locator(".decision").text_content()
    assert page.locator("b").count() == 0


def test_capital_is_on_the_first_screen_and_the_sheet_and_a_stand_in_is_marked(desk, page):
    first = overview(page)
    assert "Under the minimum today: 1" in first.locator("#capital-today").text_content()
    assert "▼ 9.0% (II)" in first.locator("tbody", has_text="Bank C").text_content()
    assert "33.3%*" in first.locator("tbody", has_text="Bank B").text_content()
    assert first.bounding_box()["y"] + first.bounding_box()["height"] <= 720
    shown = open_bank(page, "C")
    assert "is 9.00%, against a minimum of 10.5%" in shown.locator("#own-capital").inner_text()
    least = desk.value(
        f"SELECT least_capital_ratio FROM macro_results WHERE as_of = '{JUNE}' AND bank_id = 'C'"
    )
    assert {"9.0%", f"{least:.1%}".replace("-", "−")} <= set(shown.locator("#paths text").all_text_contents())


def test_the_bridge_leads_from_the_last_chance_to_this_one_and_the_sheet_is_one_page(desk, page):
    before, now = desk.sql("FROM watchlist WHERE bank_id = 'A' ORDER BY as_of")["failure_probability"]
    cells = open_bank(page, "A").locator("#bridge td:nth-child(2)").all_text_contents()
    first, *causes, last = (float(cell.replace("−", "-").rstrip("%")) for cell in cells)
    assert now - before > 0.01 and (first, last) == pytest.approx((100 * before, 100 * now), abs=0.05)
    assert first + sum(causes) == pytest.approx(last, abs=0.05 * len(cells))
    page.evaluate("printOnly = 'sheet'")
    assert printed_sheets(page, "Letter") == 1


def test_the_loans_show_their_moves_and_a_common_borrower_by_hash_alone(desk, page):
    overview(page)
    current = page.locator("#loans .matrix tbody tr").first.locator("td").all_inner_texts()
    assert current == ["Current", "91.7%", "–", "–", "–", "8.3%", "120"]  # 10 of 120 defaulted
    assert page.locator("#loans svg.chart").count() == 2
    hashed = desk.value(f"SELECT national_id FROM borrowers WHERE as_of = '{JUNE}' AND lenders = 3")
    assert page.locator("#borrowers code").all_text_contents() == [hashed[:12]]
    shown = open_bank(page, "A")
    assert "25.0%" in shown.locator(".matrix").text_content() and "Farming" in shown.text_content()
    assert PERSON not in packed_text(desk.root / f"{REPORT}.html")
    alone = packed_text(desk.root / desk("report", "--bank", "A").out.strip())
    assert hashed[:12] not in alone and "Bank B" not in alone and "Committee" not in alone
    assert (loan_pages.STATES, loan_pages.ENDS) == (registry.STATES, registry.ENDS)


def test_the_workbook_has_a_sheet_for_each_subject(desk):
    sheets = pl.read_excel(desk.root / f"{REPORT}.xlsx", sheet_id=0, raise_if_empty=False)
    assert sheets["Watch list"].filter(Id="B").select("Status", "The model's status").row(0) == (
        "watch",
        "clear",
    )
    assert sorted(sheets["Decisions in force"]["By"]) == ["Board", "Committee"]
    assert sheets["Regulatory capital"].select("Id", "Capital ratio").row(0) == ("C", pytest.approx(0.09))
    assert sheets["Transition matrix"].filter(To="In default")["Number of loans"].to_list() == [10]
    assert sheets["Common borrowers"]["Balance"].to_list() == [3000]
    assert len(sheets["Capital under macro paths"]) == 3
