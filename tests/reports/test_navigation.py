"""An analyst's jobs in the report, by mouse and by keyboard: find a bank, open it, come back, and print."""

import pytest
from playwright.sync_api import expect

from support.browser import open_bank, opened, packed_text, printed_sheets
from support.ingest import Desk
from support.plain import banks, csv, loans

MARCH = "2024-03-31"
JUNE = "2024-06-30"
NAMED = {
    "NY": ("SIGNATURE BANK", "NEW YORK, NY"),
    "IL": ("SIGNATURE BANK", "ROSEMONT, IL"),
    "JP": ("JPMORGAN CHASE BANK, NATIONAL ASSOCIATION", "COLUMBUS, OH"),
    "MX": ("J.P. Morgan", "Ciudad de México"),
    "MS": ("MORGAN STANLEY BANK & TRUST", "SALT LAKE CITY, UT"),
}
WEAK = [f"W{number:03}" for number in range(70)]
SOUND = [*(f"S{number:03}" for number in range(135)), *NAMED]
SILENT = [f"Q{number}" for number in range(4)]  # they filed for March alone


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """More banks than the table shows at two presses of its button, and than one block holds."""
    desk = Desk(tmp_path_factory.mktemp("navigation"))
    desk.settings(
        "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"
        "report.riskiest_pages = 1\nreport.largest_pages = 0\nreport.listed_pages = 0"
    )
    for day, filers in ((MARCH, [*SILENT, "W000", "S000"]), (JUNE, [*WEAK, *SOUND])):
        equity = {bank: (10.0 if bank in WEAK else 5000.0) + number for number, bank in enumerate(filers)}
        rows = banks(day, **equity)
        for row in rows:
            row["name"], row["location"] = NAMED.get(row["bank_id"], (row["name"], "Hays"))
            row["cash"] = 100.0 if row["bank_id"] in ("NY", "IL") else None
            row["total_assets"] = 9000.0
        desk.put(f"banks {day}.csv", csv(rows))
        desk.put(
            f"loans {day}.csv", csv([row for bank in filers for row in loans(2, bank, as_of=day, pd=0.2)])
        )
    desk.run()
    desk("report")
    return desk


@pytest.fixture(scope="module")
def report(desk):
    return desk.root / f"reports/loanwatch-{JUNE}.html"


def click(page, target):
    target.click()


def press(page, target):
    target.focus()
    page.keyboard.press("Enter")


by_mouse_and_keyboard = pytest.mark.parametrize("use", [click, press])


def ids(page):
    return page.locator("#banks td.of-id").all_text_contents()


def test_every_bank_has_a_page_with_its_own_figures_and_warnings(desk, report):
    equity = desk.by_bank("equity", f"bank_rankings WHERE as_of = '{JUNE}'")
    warnings = desk.sql(f"FROM warnings WHERE as_of = '{JUNE}'")
    with opened(report) as page:
        drawn = page.evaluate(
            """async () => {
                const found = {};
                const texts = (what) => [...find("bank").querySelectorAll(what)].map((each) => each.textContent);
                for (const id of ids) {
                    drawBank(await partsOf(id));
                    found[id] = [texts(".key dd")[2], texts(".warnings li").join(" ")];
                }
                return found;
            }"""
        )
        assert {bank: shown for bank, (shown, _) in drawn.items()} == dict.fromkeys(SILENT) | {
            bank: f"{amount:,.0f}" for bank, amount in equity.items()
        }
        assert len(warnings) > len(WEAK)
        assert all(text in drawn[bank][1] for bank, text in warnings.select("bank_id", "message").rows())
        assert "is not to be taken as safe" in open_bank(page, "Q1").text_content()
        page.evaluate("location.hash = 'bank?id=nobody'")
        expect(page.locator("#bank")).to_contain_text("no bank with that id")


def test_search_forgives_punctuation_and_finds_those_that_did_not_file(report):
    with opened(report) as page:
        for typed, found in {
            "Signature Bank (New York)": ["NY"],
            "Signature Bank, New York": ["NY"],
            "J.P. Morgan": ["JP", "MX"],
            "jpmorgan mexico": ["MX"],
            "morgan bank and trust": ["MS"],
            "Bank Q2, Hays": ["Q2"],
            "no such bank": [],
        }.items():
            page.fill("#search", typed)
            assert sorted(ids(page)) == found, typed
        expect(page.locator("#showing")).to_contain_text("No bank fits")
        page.locator("#gaps li", has_text="and 1 more").get_by_role("link").click()
        assert ids(page) == SILENT
        expect(page.locator("#by-warning option:checked")).to_have_text("Did not file")


@by_mouse_and_keyboard
def test_filters_sort_and_place_survive_a_bank_back_and_a_reload(report, use):
    with opened(report) as page:
        if use is press:
            page.get_by_label("Status").focus()
            page.keyboard.press("ArrowDown")
        else:
            page.get_by_label("Status").select_option("listed")
        use(page, page.locator("th.of-equity button"))
        use(page, page.get_by_role("button", name="Show more"))
        assert ids(page) == WEAK[::-1]
        link = page.locator("#banks").get_by_role("link", name="Bank W005")

        def own_link():
            use(page, page.locator(".back"))

        def after_a_reload():
            page.reload()
            own_link()

        for come_back in (page.go_back, own_link, after_a_reload):
            use(page, link)
            expect(page.locator(".sheet h2")).to_have_text("Bank W005")
            expect(page.locator("#bank")).to_be_focused()
            come_back()
            expect(link).to_be_focused()
            expect(link).to_be_in_viewport()
            assert ids(page) == WEAK[::-1]
        page.reload()
        expect(link).to_be_in_viewport()
        use(page, page.get_by_role("link", name="The system"))
        page.go_back()
        assert ids(page) == WEAK[::-1] and page.input_value("#by-status") == "listed"


@by_mouse_and_keyboard
def test_back_opens_the_fold_that_was_left_and_show_more_keeps_the_focus(report, use):
    with opened(report) as page:
        use(page, page.locator("#watchlist summary"))
        link = page.locator("#watchlist details a").nth(20)
        use(page, link)
        page.reload()
        use(page, page.locator(".back"))
        expect(link).to_be_focused()
        use(page, page.locator("#more"))
        expect(page.locator("#more")).to_be_focused()
        assert len(ids(page)) == 200
        use(page, page.locator("#more"))
        expect(page.locator("#banks a").nth(200)).to_be_focused()


def test_an_address_with_choices_that_the_report_lacks_filters_nothing(report):
    with opened(report) as page:
        page.goto(f"{report.as_uri()}#ranking?status=gone&sort=-nothing&rows=-3&row=x")
        assert page.input_value("#by-status") == "" and len(ids(page)) == 50


def what_prints(page, use, button):
    """The headings and the table's ids on paper, as the button opens the printer's dialogue."""
    page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')) }")
    use(page, page.get_by_role("button", name=button))
    page.emulate_media(media="print")
    return page.locator("h2:visible").all_text_contents(), page.locator(
        "td.of-id:visible"
    ).all_text_contents()


@by_mouse_and_keyboard
def test_one_button_prints_a_sheet_alone_and_another_the_whole_table_under_its_filter(report, use):
    with opened(report) as page:
        open_bank(page, "W000")
        assert what_prints(page, use, "Print this sheet") == (["Bank W000"], [])
        assert printed_sheets(page) == 1
        assert printed_sheets(page) > 1  # the browser's own command prints the workings too
        page.emulate_media(media="screen")
        use(page, page.locator(".back"))
        page.get_by_label("Status").select_option("clear")
        headings, printed = what_prints(page, use, "Print this table")
        assert len(headings) == 1 and sorted(printed) == sorted(SOUND)
        assert page.locator("#filter:visible").text_content() == "Status: clear · Showing 140 of 140"
        assert printed_sheets(page) == printed_sheets(page) > 2  # by the button, and by the browser's command
        assert len(ids(page)) == 50


def test_a_phone_shows_status_and_chance_and_no_median_of_two_banks(report):
    with opened(report, width=360) as page:
        shown = page.locator("#banks th:visible").all_text_contents()
        assert shown == ["Rank", "Bank", "Chance of failure", "Status"]
        assert page.locator("#banks").bounding_box()["width"] <= 360 - 2 * 14
        ratios = open_bank(page, "NY").locator(".ratios tr")
        assert ratios.filter(has_text="Cash").locator("td:visible").all_inner_texts()[1:] == [
            "1.1%",
            "–",
            "–",
        ]
        assert "–" not in ratios.filter(has_text="Equity over assets").first.inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_banks_own_file_holds_no_other_bank(desk):
    text = packed_text(desk.root / desk("report", "--bank", "W000").out.strip())
    assert [bank for bank in [*WEAK, *SOUND, *SILENT] if f'"{bank}"' in text or f"Bank {bank}" in text] == [
        "W000"
    ]
    assert "SIGNATURE" not in text
