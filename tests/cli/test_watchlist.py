"""The watch list in the commands and the report."""

import math
import re
import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest

from loanwatch.schemas import VIEWS
from support.browser import opened
from support.commands import Loanwatch
from support.plain import banks, csv, loans

LONG_NAME = "The First National Savings and Trust Company of the Northern Valleys"
REPORT = "reports/loanwatch-2024-06-30"


@pytest.fixture(scope="module")
def system(prefect, tmp_path_factory):
    """In June, R invites a run, C has no equity, and U has no rank. In March only the sound ones filed."""
    command = Loanwatch(tmp_path_factory.mktemp("watchlist") / "workspace")
    command.settings("report.riskiest_pages = 0\nreport.largest_pages = 0")
    usual = {"total_assets": 2e4, "deposits": 15e3, "uninsured_deposits": 1e3, "cash": 2e3}
    own = {
        "R": {
            "name": LONG_NAME,
            "equity": 2000.4,
            "intangibles": 100.6,
            "uninsured_deposits": 14e3,
            "bonds_at_cost": 9e3,
            "bonds_at_market": 6000.4,
        },
        "C": {"equity": -900.0},
    }
    sound = [f"S{number}" for number in range(6)]
    filed = {"2024-03-31": sound, "2024-06-30": [*sound, "R", "C"]}
    loan_rows = loans(1, "U", pd=0.01)
    bank_rows = []
    for day, ids in filed.items():
        for row in banks(day, **dict.fromkeys(ids, 5e3)):
            loan_rows += loans(1, row["bank_id"], as_of=day, pd=0.01, balance=9e3, loan_count=900)
            bank_rows.append(row | usual | own.get(row["bank_id"], {}))
    command.put("loans.csv", csv(loan_rows))
    command.put("banks.csv", csv(bank_rows))
    command.ran = command("run", "--risk-free-pct", 3, status=3)
    return command


def june(system, view="watchlist"):
    return system.sql(f"FROM {view} WHERE as_of = '2024-06-30' ORDER BY ALL")


@pytest.mark.parametrize("width", [80, 160])
def test_people_get_the_listed_banks_with_whole_reasons(system, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    printed = system("watchlist")
    assert max(map(len, printed.out.splitlines())) <= width
    text = " ".join(printed.out.split())
    expected = june(system)["failure_probability"].sum()
    title = re.search(r"2 act, 0 watch, of 8 banks ranked ([\d.]+) failures are expected", text)
    assert float(title[1]) == pytest.approx(expected, abs=0.05)
    assert f"{LONG_NAME} (R)" in text
    reasons = june(system, "watchlist_reasons")
    assert set(reasons["bank_id"]) == {"R", "C"}
    assert all(f"- {sentence}" in text for sentence in reasons["sentence"])
    run = june(system).row(by_predicate=pl.col("bank_id") == "R", named=True)
    assert f"{run['run_probability']:.2%} {run['expected_cost']:,.0f} The First" in text
    assert "the value of bonds (7)" in text and "2023" in text  # all but R
    assert "Unranked at 2024-06-30: U" in printed.err


def test_run_prints_the_list_for_people_and_the_ranking_for_programs(system):
    assert system.ran.out == system("watchlist").out
    assert system("run", "--format", "csv", status=3).out == system("rank", "--format", "csv").out


def test_a_calm_period_says_so_and_shows_the_nearest(system):
    printed = system("watchlist", "--as-of", "2024-03").out
    assert "No bank is listed" in printed
    assert len(re.findall(r"\d clear ", printed)) == 5


def test_programs_get_the_views_rows_and_flags_choose_among_them(system):
    def ids(*flags):
        return [row["bank_id"] for row in system("watchlist", "--format", "json", *flags).rows]

    by_position = june(system).sort("position")
    assert system("watchlist", "--format", "csv").out == by_position.write_csv()
    assert ids("--top", 3) == by_position["bank_id"].to_list()[:3]
    assert sorted(ids("--status", "act", "--status", "watch")) == ["C", "R"]
    assert len(re.findall(r"\d clear ", system("watchlist", "--all").out)) == 6
    assert "No bank has that status" in system("watchlist", "--status", "watch").out
    assert "--all" in system("watchlist", "--all", "--top", 1, status=2).err


def test_the_sums_of_explain_add_up_as_printed(system):
    printed = system("explain", "R").out
    position = june(system).filter(bank_id="R")["position"].item()
    assert printed.splitlines()[1].startswith(f"Position {position} of 8, status act")
    totals = {}
    for table in printed.split("Term ")[1:]:
        so_far = 0
        for name, figure in re.findall(r"^(\S.*?) +(-?[\d,]+) *$", table, re.M):
            figure = int(figure.replace(",", ""))
            if name.startswith("="):
                assert figure == so_far, name
                totals[name] = figure
            else:
                so_far += figure
    assert list(totals) == ["= Cushion", "= Market equity", "= Equity after a run", "= Funding gap"]
    assert totals["= Funding gap"] == 14_000 - 2_000
    (product,) = re.findall(r"^1 − .*", printed, re.M)
    *ways, failure = (float(each) / 100 for each in re.findall(r"([\d.]+)%", product))
    assert 1 - math.prod(1 - way for way in ways) == pytest.approx(failure, abs=2e-6)
    assert "Fraud is a constant" in printed and "shaped on the US failures of 2023" in " ".join(
        printed.split()
    )


def test_explain_gives_programs_the_new_figures_after_the_released_ones(system):
    (row,) = system("explain", "R", "--format", "json").rows
    assert list(row)[list(row).index("segments") + 1] == "position"
    assert row["funding_gap"] == pytest.approx((14_000 - 2_000) / 20_000)


def test_the_report_opens_with_the_list_and_each_listed_bank_has_a_page(system):
    sentences = june(system, "watchlist_reasons").filter(bank_id="R")["sentence"].to_list()
    with opened(system.root / f"{REPORT}.html") as page:
        assert set(sentences) < set(page.locator("#watchlist li").all_text_contents())
        assert page.locator("#watchlist li").last.bounding_box()["y"] < 720
        page.locator("#watchlist").get_by_text(LONG_NAME).click()
        page.locator(".sheet").wait_for()
        assert page.locator(".sheet .beside .reasons li").all_text_contents() == sentences
        assert "Funding gap12,000" in page.locator(".bank:visible .total").all_text_contents()
    sheets = pl.read_excel(system.root / f"{REPORT}.xlsx", sheet_id=0, raise_if_empty=False)
    assert list(sheets)[-6:-2] == ["runs", "columns", "watchlist", "watchlist_reasons"]
    assert sheets["watchlist"]["position"].to_list() == list(range(1, 9))


def test_the_backtest_says_what_the_list_held(system, tmp_path):
    tested = Loanwatch(shutil.copytree(system.root, tmp_path / "tested"))
    (failures := tmp_path / "failed.csv").write_text(
        "bank_id,failed_on,cost\nR,2024-12-31,900\nS5,2025-01-31,\n"
    )
    printed = tested("backtest", failures, "--as-of", "2024-06").out
    # By hand: S5 is assumed to cost a quarter of its 14,000 of insured deposits, and R failed 184 days on.
    share = 900 / (900 + 0.25 * 14_000)
    assert re.search(rf"Watch list +2 +1 +1 +{share:.2%} +2\.0", printed)
    assert "assumed to be insured deposits" in printed
    row = tested("backtest", failures, "--as-of", "2024-06", "--format", "json").rows[0]
    released = [*VIEWS["backtest_scores"].fields(), "expected_failures", "failures_in_year"]
    assert list(row)[: len(released)] == released
    assert row["median_quarters_ahead"] == pytest.approx(184 / 91.3125)
    tested("report", "--language", "es")
    with opened(tested.root / f"{REPORT}.es.html") as page:
        assert f"Lista de vigilancia211{share:.1%}2.0" in page.locator("#backtest tr").all_text_contents()
        assert "a precios de mercado" in page.locator("#watchlist").text_content()


def test_a_workspace_of_format_1_works_or_asks_for_a_run(lw, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "warehouse/formats/1.zip") as archive:
        archive.extractall(lw.root)
    (failures := tmp_path / "failed.csv").write_text("bank_id,failed_on\n1,2024-12-31\n")
    again = "has no watch list"
    for form in ("table", "csv"):
        assert again in lw("watchlist", "--format", form, status=1).err
        assert again in lw("backtest", failures, "--format", form).err
    printed = lw("explain", "1").out
    assert again in printed and "Cushion" in printed
    assert lw("explain", "1", "--format", "json").rows[0]["status"] is None
    assert again in re.sub("<.*?>", "", Path(lw("report").out.splitlines()[0]).read_text())
    assert "Watch list at" in lw("run").out
    assert "Position" in lw("explain", "1").out
