"""A workspace's own layouts and sets of defaults, through the whole flow. Amounts are worked by hand."""

import pytest

from loanwatch.readers.layouts.finding import SHIPPED
from support.ffiec import bank, schedules, write_zip
from support.plain import banks, csv, loans
from support.r04 import report, socap

ISLES = """
currency = "shells"
segments.boats = { lgd = 0.2 }
segments.nets = { lgd = 0.8 }
"""
RETURNS = """
kind = "call_report"
defaults = "isles"
files = '(?P<schedule>harbour)-(?P<stamp>\\d{6})\\.txt'
stamp_format = "%Y%m"
separator = ";"
quoting = true
key = "charter"
amounts = 100
required = ["harbour"]
items = { loans = "L1", equity = "E1 - E2", total_defaulted = "D1" }
pools.boats = { balance = "L2", defaulted = "D2" }
pools.other = { segment = "nets" }
"""
TAPE = """
defaults = "isles"
columns = { bank_id = "lender", as_of = "day", loan_id = "hull", segment = "gear", balance = "owed", pd = "odds" }
"""


def put(lw, name, text):
    (lw.root / name).parent.mkdir(exist_ok=True)
    (lw.root / name).write_text(text)


def test_a_country_is_toml_alone(lw):
    put(lw, "defaults/isles.toml", ISLES)
    put(lw, "layouts/tape.toml", TAPE)
    put(lw, "returns.toml", RETURNS)
    lw.put("harbour-202406.txt", "charter;L1;L2;D1;D2;E1;E2\nNorth;1000;600;30;10;120;20\n")
    lw.put("tape.csv", "lender,day,hull,gear,owed,odds\nSouth,2024-06-30,1,boats,1000,0.1\n")
    lw.put("banks.csv", csv(banks(South=500.0)))
    lw("run", "--layout", lw.root / "returns.toml")
    assert lw.sql("SELECT defaults, currency FROM periods").rows() == [("isles", "shells")]
    assert lw.by_bank("equity") == {"North": 10_000, "South": 500}
    assert lw.by_bank("expected_loss")["South"] == pytest.approx(1000 * 0.1 * 0.2)
    by_segment = lw.sql("SELECT segment, balance FROM segment_risk WHERE bank_id = 'North'")
    assert dict(by_segment.rows()) == pytest.approx({"boats": 60_000, "nets": 40_000})
    assert (
        "nothing had changed" in lw("run").err
    )  # the download is still known by the layout that it was given


def test_editing_any_kind_of_layout_reads_its_files_again(lw):
    lw.put("loans.csv", csv(loans(10, "table", pd=0.02)))
    lw.put("r04/2024-06/451.csv", report(socap(number) for number in range(10)))
    write_zip(lw.inbox / "call.zip", schedules({1: bank()}, stamp="06302024"))
    lw.put("rates.csv", "DATE,GS1\n2024-06-28,4\n")
    lw.put("banks.csv", csv(banks(table=20_000.0, r04=20_000.0)))

    def results():
        lw("run")
        return lw.by_bank("total_loans") | {"curve": lw.value("SELECT curve FROM periods")}

    before = results()
    for name, old, new, changed in (
        ("loans", "[columns]", "units.amounts = 2\n[columns]", "table"),
        ("socap-c0451", "balance = 39", "balance = 33", "r04"),
        ("ffiec", "amounts = 1000", "amounts = 100", "1"),
        ("fred", "GS1 = { tenor_years = 1,", "GS1 = { tenor_years = 2,", "curve"),
    ):
        put(lw, f"layouts/{name}.toml", (SHIPPED / f"{name}.toml").read_text().replace(old, new))
        after = results()
        assert [key for key in after if after[key] != before[key]] == [changed]
        before = after
    assert [before[key] for key in ("table", "r04", "1")] == pytest.approx([20_000, 99_000, 10e6])
