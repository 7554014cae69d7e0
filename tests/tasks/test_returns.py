"""Summary returns through a run. Every expected amount is worked by hand from the test's own files."""

import pytest

from support.ffiec import bank, schedules, write_zip
from support.ingest import Desk
from support.plain import csv, loans
from support.returns import example


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path / "workspace")
    desk.settings("simulation.scenarios = 1024")
    return desk


def call_report(desk, stamp, banks):
    path = write_zip(desk.root / "call.zip", schedules(banks, stamp))
    desk.put(f"{stamp}.zip", path.read_bytes())


def test_a_banks_file_with_totals_is_ranked_and_each_column_refines_it(desk):
    desk.put("totals.csv", example("csv", "total_loans"))
    desk.put(
        "more.csv",
        "bank_id,as_of,equity,total_loans,defaulted_loans,loan_interest,net_charge_offs\n"
        "East,2024-06-30,100,600,6,118.8,30\nWest,2024-06-30,100,600,6,118.8,3\nBlank,2024-06-30,100,600,,118.8,3\n"
        "Filer,2024-06-30,9000,20000,0,,\n",
    )
    desk.put("loans.csv", csv(loans(10, "Filer", pd=0.02)))
    desk.run()
    ranks = desk.by_bank("rank")
    assert ranks["South"] < ranks["East"] < ranks["West"]
    assert desk.by_bank("defaulted_balance")["South"] == pytest.approx(72)
    assert desk.by_bank("rate", "segment_risk")["East"] == pytest.approx(0.2)
    assert desk.by_bank("reason", "unranked_banks")["Blank"].endswith("it gives no arrears")
    assumed = dict(desk.notes("assumed"))
    assert "no usable interest" in assumed["North"]
    assert assumed["East"] == "all its loans count as other"
    # A bank's single loans count, and its total only checks them.
    assert desk.by_bank("total_loans")["Filer"] == 10_000
    assert desk.by_bank("control_gap")["Filer"] == pytest.approx(-0.5)


def test_a_high_rate_pays_for_high_losses_where_no_income_is_filed(desk):
    book = {"segment": "consumer", "pd": 0.15 / 0.9}
    desk.put(
        "loans.csv",
        csv([*loans(400, "dear", rate_pct=60, **book), *loans(400, "cheap", rate_pct=12, **book)]),
    )
    desk.put("banks.csv", "bank_id,as_of,equity\ndear,2024-06-30,60000\ncheap,2024-06-30,60000\n")
    desk.run()
    assert desk.by_bank("assumed_income") == pytest.approx(
        {"dear": 0.15 * 400e3, "cheap": 0.28 * 0.12 * 400e3}
    )
    chances = desk.by_bank("failure_probability", "watchlist")
    assert chances["dear"] < 0.005 < 0.05 < chances["cheap"]


def test_a_yield_is_that_since_the_last_quarter_in_whichever_order_they_came(tmp_path):
    # At 6% a year: 20,000 lent for three quarters, and then 30,000.
    quarters = {
        "09302011": bank(RCCI={"RCON1766": 20_000}, RCK={"RCON3387": 20_000}, RI={"RIAD4012": 900}),
        "12312011": bank(RI={"RIAD4012": 1350}),
    }
    rate = "SELECT rate FROM segment_risk WHERE segment = 'commercial' AND as_of = '2011-12-31'"
    found = []
    for order in (sorted(quarters), sorted(quarters, reverse=True)):
        desk = Desk(tmp_path / order[0])
        desk.settings("simulation.scenarios = 1024")
        for stamp in order:
            call_report(desk, stamp, {1: quarters[stamp]})
            if stamp == "12312011" or order[0] == "12312011":
                desk.run()
                found.append(desk.value(rate))
    assert found == pytest.approx([0.06, 1350 / 30_000, 0.06])


def test_banks_keyed_in_two_ways_are_matched_or_refused(desk):
    call_report(desk, "06302024", {1: bank(), 2: bank()})
    rows = "5001,{},20240630,100000,4000,12000\n5002,{},20240630,100000,4000,12000\n"
    desk.put("by certificate.csv", "CERT,STALP,REPDTE,LNLSGR,NCLNLS,EQ\n" + rows.format("NY", "NY"))
    desk.put("by both.csv", "CERT,RSSDID,REPDTE,LNLSGR,NCLNLS,EQ\n" + rows.format(1, 2))
    desk.run()
    assert desk.by_bank("total_loans") == pytest.approx({"1": 100e6, "2": 100e6})
    refused = desk.sql("SELECT file, message FROM files WHERE status = 'refused'").row()
    assert refused[0].endswith("by certificate.csv")
    assert "its bank 5001 is 1 there" in refused[1]
