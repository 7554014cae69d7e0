import re
import shutil
import string

import polars as pl

from loanwatch.reports.language import LANGUAGES, vocabulary
from loanwatch.risk.monitoring.reasons import SENTENCES
from loanwatch.risk.monitoring.warnings import Thresholds, warning_rules
from loanwatch.schemas.settings.model import WarningSettings
from loanwatch.tasks.records import record
from support.browser import opened
from support.commands import Loanwatch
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
        assert all(box.bounding_box()["y"] < 720 for box in page.locator(".questions h2").all())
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
        assert shown.locator("svg.chart").count() == 7  # one for each chart in bank.html
        shown.locator(".back").click()
        assert page.locator("#banks").is_visible() and not page.locator(".bank:visible").count()


def test_spanish_an_earlier_period_and_a_single_bank(demo, tmp_path):
    moved = Loanwatch(shutil.copytree(demo.root, tmp_path / "moved"))
    moved.settings(
        'report.language = "es"\nreport.riskiest_pages = 1\nreport.largest_pages = 1\nreport.listed_pages = 0'
    )
    moved("report", "--as-of", "2024-05")
    with opened(moved.root / "reports/loanwatch-2024-05-31.html") as page:
        assert "31 de mayo de 2024" in page.title()
        assert page.locator(".bank").count() == 2
        assert not re.search(
            r"\b(the|Its|of|None|nan)\b",
            page.locator("body").evaluate("body => body.innerText + body.querySelector('.bank').textContent"),
        )
    with opened(moved.root / moved("report", "--bank", "029009", "--language", "en").out.strip()) as page:
        assert page.locator(".bank:visible h2").text_content() == "Caja Colorín"


def blanks(text):
    return {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name}


def test_every_reason_has_spanish_with_the_same_figures():
    spanish = {name: blanks(text) for name, text in vocabulary()["spanish_reasons"].items()}
    assert spanish == {name: blanks(text) for name, text in SENTENCES.items()}


def test_both_languages_have_the_same_words_and_blanks():
    assert all(blanks(pair[0]) == blanks(pair[1]) for pair in vocabulary().values() if isinstance(pair, list))
    assert set(vocabulary()["spanish_warnings"]) == {
        *warning_rules(record(Thresholds, WarningSettings())),
        "doubtful_units",
        "doubtful_filing",
        "missing_filing",
        "unranked",
    }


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
        lw("sql", "FROM bank_rankings"),
    ):
        assert typed in result.out and "\x9b" not in result.out
    assert lw("rank", "--format", "json").rows[0]["bank_name"] == typed
    assert pl.read_csv(lw("rank", "--format", "csv").out.encode())["bank_name"][0] == f"'{typed}"
    assert pl.read_excel(lw.root / f"{REPORT}.xlsx")["bank_name"][0] == typed
    alone = lw.root / lw("report", "--bank", bank).out.strip()
    assert alone.parent == lw.root / "reports"
    with opened(lw.root / f"{REPORT}.html") as page:
        assert (
            column(page, 3)[0]
            == page.locator(".bank h2").first.text_content()
            == page.locator("#watchlist a").first.text_content()
            == typed
        )
        assert page.locator("img, b").count() == 0
