"""Made-up downloads of BankFind, the marks on figures that do not fit together, and a banks file's further numbers."""

import json
from datetime import date

import pytest

from loanwatch.readers.layouts.finding import shipped_layouts
from loanwatch.warehouse.record import ledger
from loanwatch.warehouse.workspace import Workspace
from support.ingest import Desk
from support.reading import read
from support.returns import example, notes, workbook

BANK = {"REPDTE": "20260331", "ASSET": 1000, "LIAB": 900, "EQ": 100, "LNLSGR": 600, "NCLNLS": 6, "DEP": 800}


def as_csv(banks):
    names = list(dict.fromkeys(name for bank in banks for name in bank))
    rows = [["" if bank.get(name) is None else bank[name] for name in names] for bank in banks]
    return "\n".join(",".join(map(str, row)) for row in [names, *rows])


def as_json(banks, total=None):
    return json.dumps(
        {"meta": {"total": total or len(banks)}, "data": [{"data": bank, "score": 0} for bank in banks]}
    )


def download(*changes):
    return [{"CERT": cert, **BANK, **change} for cert, change in enumerate(changes, 1)]


@pytest.mark.parametrize("written", [as_csv, as_json])
def test_a_zero_that_stands_for_nothing_filed_is_no_figure(tmp_path, written):
    banks = download(
        {"SCAA": 110, "SCAF": 100, "RBCRWAJ": 12.5},
        {"SCAA": 0, "SCAF": 100, "RBCRWAJ": 0},
        {"EQ": None, "LIAB": 1000, "EQV": 0},
    )
    figures = read(tmp_path, written(banks)).tables["banks"]
    assert figures.select("equity", "unrealised_gains", "capital_ratio_pct").rows() == [
        (100_000, -10_000, 12.5),
        (100_000, None, None),
        (None, None, None),
    ]


def test_short_borrowing_and_repricing_are_read(tmp_path):
    fields = {"OTHBOR": 90, "OTHBFH1L": 20, "OTHBOT1L": 5, "FREPP": 1, "LNRS3LES": 10, "LNOT3LES": 200}
    figures = read(tmp_path, as_csv(download(fields))).tables["banks"]
    assert figures.select("short_borrowing", "loans_repricing_3m").row(0) == (26_000, 210_000)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (as_json(download({}, {}), total=4352), "it has 2 of the 4,352 rows"),
        (as_csv(download(*[{}] * 10)), "it has exactly 10 rows"),
        (as_json(download(*[{}] * 10)), None),
        (as_csv(download(*[{}] * 11)), None),
    ],
    ids=["json", "csv", "whole json", "whole csv"],
)
def test_a_download_that_the_limit_cut_off_is_named(tmp_path, content, said):
    note = notes(read(tmp_path, content), "incomplete").get(None)
    assert note.startswith(said) if said else note is None


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"LIAB": 700}, "its liabilities and equity come to 800,000, and its total assets to 1,000,000"),
        ({"LNLSGR": 6000}, "other named assets come to 6,000,000"),
        ({"DEP": 8000}, "its deposits, borrowing and equity come to 8,100,000"),
        ({"BRO": 900}, "brokered deposits are 900,000"),
        ({"SCHA": 100, "SCHF": 10}, "worth 10% of their cost"),
        (
            {"RBC": 100, "RWAJT": 800, "RBCRWAJ": 0.125},
            "filed as 0.12%, and its capital over its risk-weighted assets is 12.50%",
        ),
        ({"SCAA": 1, "SCAF": 81}, "its equity of 100,000 counts as 20,000"),
    ],
)
def test_figures_that_do_not_fit_together_are_marked(tmp_path, change, said):
    doubts = notes(read(tmp_path, as_csv(download({}, change))), "doubt")
    assert list(doubts) == ["2"] and said in doubts["2"]


def test_losses_on_bonds_that_are_added_back_are_stated_and_raise_no_doubt(tmp_path):
    reading = read(tmp_path, as_csv(download({"SCAA": 300, "SCAF": 260}, {"SCAA": 300, "SCAF": 240})))
    assert list(notes(reading, "equity")) == ["2"] and not notes(reading, "doubt")


def test_capital_and_further_numbers_are_merged_over_a_supplement(tmp_path):
    desk = Desk(tmp_path)
    desk.settings("simulation.scenarios = 1024")
    desk.put("a.csv", as_csv(download({"stands_for": 2, "score": 1, "BKCLASS": "NM"}, {"LIAB": 700})))
    desk.put(
        "b.csv", "bank_id,as_of,capital_ratio_pct,capital_as_of,score\n1,2026-03-31,11.5%,2026-02-28,0.7"
    )
    desk.run()
    with Workspace(desk.root).reading() as database:
        bank = ledger.banks(database, date(2026, 3, 31), 0).figures.row(0, named=True)
    assert (bank["capital_ratio_pct"], bank["capital_as_of"]) == (11.5, date(2026, 2, 28))
    further = json.loads(bank["further_figures"])
    assert (further["stands_for"], further["score"]) == (2, 0.7) and "BKCLASS" not in further
    assert desk.sql("SELECT bank_id FROM warnings WHERE rule = 'doubtful_filing'").rows() == [("2",)]


def test_a_footer_that_counts_more_rows_is_named(tmp_path):
    reading = read(tmp_path, as_csv(download({}, {})) + "\nShowing 2 of 40 rows")
    assert "40" in notes(reading, "incomplete")[None]


def test_a_table_that_runs_on_to_another_sheet_is_read_whole(tmp_path):
    header, *rows = as_csv(download(*[{}] * 6)).replace(",", "|").splitlines()
    book = workbook({"A": "\n".join([header, *rows[:3]]), "B": "\n".join(rows[3:])})
    assert len(read(tmp_path, book, "a.xlsx").tables["banks"]) == 6


def test_the_manuals_address_asks_for_every_field_that_the_layout_can_use():
    layout = shipped_layouts()["bankfind"]
    asked = example("text", "api.fdic.gov").partition("fields=")[2].strip().split(",")
    used = {*layout.codes(), *(header for headers in layout.text.values() for header in headers)}
    assert set(asked) == used | {"RSSDID", "REPDTE"} and len(asked) <= 250
