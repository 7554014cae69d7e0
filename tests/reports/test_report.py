import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from loanwatch.reports.words.vocabulary import glossary
from loanwatch.schemas.messages import LANGUAGES
from loanwatch.synthetic.system import System
from support.browser import open_bank, opened, printed_sheets
from support.commands import Loanwatch
from support.ingest import Desk
from support.plain import banks, csv, loan, loans

REPORT = "reports/loanwatch-2024-06-30"
LATEST = "as_of = '2024-06-30'"


def column(page, number):
    return page.locator(f"#banks tbody td:nth-child({number})").all_text_contents()


def test_the_ranking_sorts_searches_and_opens_a_bank(demo):
    ranking = demo.sql(
        f"FROM bank_rankings JOIN premiums USING (as_of, bank_id) WHERE {LATEST} ORDER BY rank"
    )
    with opened(demo.root / f"{REPORT}.html") as page:
        assert column(page, 4) == ranking["bank_id"].to_list()
        assert column(page, 8) == [f"{ratio:.1%}" for ratio in ranking["el_to_equity"]]
        page.get_by_role("button", name="Loans").click()
        assert column(page, 4) == ranking.sort("total_loans", descending=True)["bank_id"].to_list()
        page.get_by_role("button", name="Loans").click()
        assert column(page, 4) == ranking.sort("total_loans")["bank_id"].to_list()
        page.fill("#search", "TEPOZAN")
        assert column(page, 3) == ["Financiera Tepozán"]

        page.locator("#banks a").click()
        bank = ranking.filter(bank_name="Financiera Tepozán").row(0, named=True)
        shown = page.locator(".bank:visible")
        var = demo.value(
            f"SELECT var FROM capital WHERE {LATEST} AND confidence = 0.999 AND bank_id = '{bank['bank_id']}'"
        )
        assert f"{bank['total_loans'] / 1e6:.1f}\u00a0m" == shown.locator("dd").first.text_content()
        assert f"VaR at 99.9%: {var / 1e6:.1f}\u00a0m" in shown.text_content()
        assert shown.locator(".detail svg.chart").count() == 9  # one for each chart in the templates
        shown.locator(".back").click()
        assert page.locator("#banks").is_visible() and not page.locator(".bank:visible").count()


def test_the_first_screen_has_every_listed_bank_with_its_reasons_the_fund_and_the_faulty_filing(demo):
    listed = demo.sql(f"FROM watchlist WHERE {LATEST} AND status <> 'clear' ORDER BY position")
    fund = demo.value(f"SELECT var FROM fund_loss WHERE {LATEST} AND confidence = 0.99")
    new = demo.sql(
        f"""SELECT bank_name FROM watchlist WHERE {LATEST} AND status <> 'clear'
        AND bank_id IN (SELECT bank_id FROM watchlist WHERE as_of = '2024-05-31' AND status = 'clear')"""
    )
    (faulty,) = [each.name for each in System(institutions=10).members() if each.files_badly]
    with opened(demo.root / f"{REPORT}.html") as page:
        assert all(box.bounding_box()["y"] < 720 for box in page.locator(".questions h2").all())
        assert page.locator("#watchlist a").all_text_contents() == listed["bank_name"].to_list()
        reasons = [
            each.locator("li").all_text_contents() for each in page.locator("#watchlist .reasons").all()
        ]
        assert ["; ".join(each) for each in reasons] == listed["reasons"].to_list()
        assert f"{fund / 1e6:.1f}\u00a0m" in page.locator("#fund").text_content()
        came_on = page.locator("#changes p", has_text="Came on").locator("a").all_text_contents()
        assert sorted(came_on) == sorted(new["bank_name"])
        assert f"{faulty}: its filing jumps" in page.locator("#gaps .grave").first.text_content()


def test_the_filters_keep_the_banks_that_the_views_say(demo):
    def ids(source):
        return sorted(demo.sql(f"SELECT DISTINCT bank_id FROM {source} AND {LATEST}")["bank_id"])

    with opened(demo.root / f"{REPORT}.html") as page:
        page.get_by_label("Status").select_option("listed")
        assert sorted(column(page, 4)) == ids("watchlist WHERE status <> 'clear'")
        page.get_by_label("Status").select_option("")
        page.get_by_label("Warning").select_option(label="Poor filing")
        assert sorted(column(page, 4)) == ids("warnings WHERE rule = 'poor_filing'") != []


def test_a_keyboard_alone_opens_a_term_and_a_bank_and_nothing_overflows_a_phone(demo):
    with opened(demo.root / f"{REPORT}.html", width=380) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 380
        page.locator("nav a").last.focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        assert glossary("en")["watch_list"].meaning in page.locator("[popover]:visible").text_content()
        page.keyboard.press("Escape")
        first = page.locator("#watchlist a").first
        name = first.text_content()
        while not first.evaluate("link => link === document.activeElement"):
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        assert page.locator(".bank:visible .sheet h2").text_content() == name
        assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_every_link_and_term_leads_somewhere_and_terms_of_art_are_explained(demo):
    with opened(demo.root / f"{REPORT}.html") as page:
        shown = open_bank(page, column(page, 4)[0])
        targets = page.evaluate(
            """[...document.querySelectorAll("a, .term")]
            .map((each) => each.hash?.slice(1).split("?")[0] ?? each.getAttribute("popovertarget"))"""
        )
        assert set(targets) <= set(
            page.evaluate("[...document.querySelectorAll('[id]')].map((each) => each.id)")
        )
        explained = {text.lower() for text in shown.locator(".term").all_text_contents()}
        assert {"implied hazard", "imputed", "lgd", "pd", "irb", "var", "capital allocation"} <= explained


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_banks_verdict_ratios_and_chart_print_on_one_sheet_and_the_workings_follow(
    demo, tmp_path, language
):
    moved = Loanwatch(shutil.copytree(demo.root, tmp_path / "moved"))
    report = moved("report", "--language", language).out.split("\n")[0]
    with opened(moved.root / report) as page:
        page.locator("#watchlist a").first.click()
        sheet = page.locator(".bank:visible .sheet")
        assert sheet.locator("h2").text_content() in sheet.locator(".verdict").text_content()
        assert sheet.locator(".ratios tr").count() == 14 and sheet.locator("#trials tr").count() == 5
        assert printed_sheets(page) > 1
        page.evaluate("document.querySelectorAll('.workings, footer').forEach((each) => each.remove())")
        assert printed_sheets(page, "A4") == printed_sheets(page, "Letter") == 1


def test_spanish_has_files_of_its_own_and_no_english(demo, tmp_path):
    moved = Loanwatch(shutil.copytree(demo.root, tmp_path / "moved"))
    english = (moved.root / f"{REPORT}.html").read_bytes()
    written = moved("report", "--language", "es").out.split()
    assert written == [str(moved.root / f"{REPORT}.es.{kind}") for kind in ("html", "xlsx")]
    assert (moved.root / f"{REPORT}.html").read_bytes() == english
    assert openpyxl.load_workbook(written[1], read_only=True).sheetnames[0] == "Resumen"
    with opened(moved.root / f"{REPORT}.es.html") as page:
        open_bank(page, column(page, 4)[0])
        page.evaluate("document.querySelectorAll('script').forEach((each) => each.remove())")
        assert not re.findall(
            r".{0,40}\b(?:the|[Ii]ts|of|is|None|nan)\b.{0,40}", page.locator("body").text_content()
        )


def test_a_spanish_workspace_an_earlier_period_and_a_single_bank(demo, tmp_path):
    moved = Loanwatch(shutil.copytree(demo.root, tmp_path / "moved"))
    moved.settings(
        'report.language = "es"\nreport.riskiest_pages = 1\nreport.largest_pages = 1\nreport.listed_pages = 0'
    )
    moved("report", "--as-of", "2024-05")
    with opened(moved.root / "reports/loanwatch-2024-05-31.html") as page:
        assert "31 de mayo de 2024" in page.title()
        assert sum(open_bank(page, bank).locator(".detail").count() for bank in column(page, 4)) == 2
    with opened(moved.root / moved("report", "--bank", "029009", "--language", "en").out.strip()) as page:
        assert page.locator(".bank:visible .sheet h2").text_content() == "Caja Colorín"


def test_namesakes_peer_groups_leavers_and_what_was_never_calibrated(tmp_path):
    desk = Desk(tmp_path)
    desk.settings('peers.groups."Our own" = ["A", "C"]')
    towns = {"A": "Salina", "B": "Topeka", "C": "Salina", "D": "Hays"}
    for day, equity in (
        ("2024-03-31", dict.fromkeys("ABD", 200.0)),
        ("2024-06-30", {"A": 200.0, "B": 9e3, "C": 9e3}),
    ):
        desk.put(f"loans {day}.csv", csv([row for bank in equity for row in loans(9, bank, as_of=day)]))
        rows = [row | {"location": towns[row["bank_id"]]} for row in banks(day, **equity)]
        desk.put(
            f"banks {day}.csv",
            csv([row | {"name": "First Bank"} if row["bank_id"] < "C" else row for row in rows]),
        )
    desk.run()
    desk("report")
    assert "(B)" in desk("explain", "first topeka").out
    with opened(desk.root / f"{REPORT}.html") as page:
        assert page.locator("#watchlist a").all_text_contents() == ["First Bank (Salina)"]
        changes = page.locator("#changes").text_content()
        assert "Went off it: First Bank (Topeka)" in changes and "no longer ranked: Bank D" in changes
        assert "not calibrated" in " ".join(page.locator("#gaps .grave").all_text_contents())
        page.fill("#search", "salina")
        assert sorted(column(page, 4)) == ["A", "C"]
        page.fill("#search", "")
        page.get_by_label("Peer group").select_option(label="all sizes")
        assert column(page, 4) == ["B"]


def test_a_workspaces_own_set_and_segments_are_shown_in_both_languages(lw):
    # `items` is also a method of a dict, which a template could take for the segment.
    segments = ["items", "salmon_farms"]
    (lw.root / "defaults").mkdir()
    (lw.root / "defaults/chile.toml").write_text(
        'currency = "CLP"\n[set]\nbased_on = "mexico"\n[segments]\n'
        + "".join(f"{name} = {{ lgd = 0.37, term_years = 3 }}\n" for name in segments)
    )
    lw.settings('defaults = "chile"')
    rows = [loan(number, segment=segments[number % 2], pd=0.05) for number in range(6)]
    lw.put("loans.csv", csv(rows))
    lw.put("banks.csv", csv(banks(A=900.0)))
    lw("run")
    for language in LANGUAGES:
        lw("report", "--language", language)
        with opened(lw.root / f"{REPORT}.html") as page:
            assert "CLP" in page.locator("header").text_content()
            assumptions = page.locator("#assumptions td").all_text_contents()
            assert {"chile", *segments} <= set(assumptions)
            assert assumptions.count("37%") == len(segments)
            open_bank(page, "A")
            assert set(segments) <= set(page.locator(".bank td").all_text_contents())
            assert set(segments) <= set(page.locator(".bank svg text").all_text_contents())


def test_text_from_filings_stays_text_in_every_output(lw):
    name = '=1+1 </script><img src=x onerror=alert(1)> O\'Neil "[bold]" & _x0041_ {0}'
    bank = "../'; --<b>"
    lw.put("loans.csv", csv(loans(2, bank, pd=0.5, unit=name) + loans(1, "B", pd=0.1)))
    lw.put(
        "banks.csv",
        csv(
            [
                row | {"name": f"{name}!" if row["bank_id"] == bank else "\x9b2JB"}
                for row in banks(**{bank: 10.0, "B": 900.0})
            ]
        ),
    )
    typed = f"{name}!"
    for result in (
        lw("run"),
        lw("rank"),
        lw("watchlist"),
        lw("explain", bank),
        lw("stress", "--lgd-shift", 0.1),
        lw("sql", "SELECT bank_name FROM bank_rankings"),
    ):
        assert typed in " ".join(result.out.split()) and "\x9b" not in result.out
    assert lw("rank", "--format", "json").rows[0]["bank_name"] == typed
    assert pl.read_csv(lw("rank", "--format", "csv").out.encode())["bank_name"][0] == f"'{typed}"
    sheets = pl.read_excel(lw.root / f"{REPORT}.xlsx", sheet_id=0, raise_if_empty=False)
    assert sheets["bank_rankings"]["bank_name"][0] == sheets["Watch list"]["Bank"][0] == typed
    assert typed in sheets["Summary"].to_series()
    notice = lw.root / lw("notices", "--bank", bank).out.strip()
    assert notice.parent == lw.root / "reports/run-1/notices-2024-06-30"
    with opened(notice) as page:
        assert page.locator("h2").text_content() == typed and page.locator("img, b").count() == 0
    alone = lw.root / lw("report", "--bank", bank).out.strip()
    assert alone.parent == lw.root / "reports"
    with opened(lw.root / f"{REPORT}.html") as page:
        page.locator("#banks a").first.click()
        assert (
            column(page, 3)[0]
            == page.locator(".bank h2").first.text_content()
            == page.locator("#watchlist a").first.text_content()
            == typed
        )
        assert page.locator("img, b").count() == 0


@pytest.mark.parametrize("version", [1, 2])
def test_results_of_an_earlier_format_show_without_the_later_parts(lw, version):
    with zipfile.ZipFile(Path(__file__).parents[1] / f"warehouse/formats/{version}.zip") as archive:
        archive.extractall(lw.root)
    with opened(lw.root / lw("report").out.split()[0]) as page:
        assert page.locator("#capital, #loans, #vulnerable, .of-capital_ratio").count() == 0
        shown = open_bank(page, column(page, 4)[0])
        assert shown.locator(".key dd").first.text_content() == column(page, 5)[0]
        assert shown.locator("#own-capital, #bridge, #paths").count() == 0
        assert not re.search(r"\b(undefined|null|None|NaN)\b(?! of)", shown.text_content())
