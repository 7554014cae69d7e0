"""Real filings of credit unions, and a real loan tape."""

import io
import re
import zipfile

import polars as pl
import pytest

from loanwatch.readers.layouts.finding import shipped_layouts
from support.plain import banks, csv

NCUA = "ncua/call-report-data-2025-12.zip"


def test_every_credit_union_with_loans_is_ranked(lw, public_data):
    lw("run", public_data / NCUA, "--risk-free-pct", 3.7)
    totals = lw.sql("SELECT count(*), sum(total_loans), sum(equity) FROM bank_rankings").row(0)
    # The file's own totals: filers with loans, and the sums of accounts 025B and 997.
    assert totals == (4361, pytest.approx(1_736_493_721_688), pytest.approx(277_193_000_190, rel=0.001))
    assert (
        lw.value(
            "SELECT sum(defaulted_balance) FILTER (segment = 'other') / sum(defaulted_balance) FROM segment_risk"
        )
        < 0.01
    )
    assert (lw.root / "reports/loanwatch-2025-12-31.html").stat().st_size < 15e6


def test_the_account_codes_mean_what_the_layout_takes_them_for(public_data):
    with zipfile.ZipFile(public_data / NCUA) as archive:
        accounts = pl.read_csv(io.StringIO(archive.read("AcctDesc.txt").decode("cp1252")), infer_schema=False)
    meaning = {
        code.upper(): f"{name} {text}".lower()
        for code, name, text in accounts.select("Account", "AcctName", "AcctDesc").rows()
    }
    words = {
        "rate_basis_points": "rate",
        "defaulted": "total|reportable",
        "late_30": "30|1 month|1 to",
        "+": "charge",
        "-": "recover",
    }
    for pool in shipped_layouts()["ncua"].pools.values():
        for item, choices in pool.model_dump(include=set(words) | {"balance", "charge_offs"}).items():
            formula = " + ".join(choice["sum"] for choice in choices)
            # AcctDesc.txt names only the kind of loan for the unsecured and other secured pools' arrears.
            vague = formula in ("DL0022", "DL0027", "DL0050", "DL0055")
            for sign, code in () if vague else re.findall(r"([+-]?) ?(\w+)", formula):
                assert re.search(
                    words.get((sign or "+") if item == "charge_offs" else item, "amount"),
                    meaning[f"ACCT_{code}"],
                ), code


def test_lending_clubs_hazards_rise_with_the_grade(lw, public_data):
    equity = lw.put("banks.csv", csv(banks("2019-03-31", LC=1e6)))
    lw(
        "run",
        public_data / "tapes/lending-club-sample.csv",
        equity,
        "--layout",
        "lending-club",
        "--bank",
        "LC",
        "--as-of",
        "2019-03",
        "--risk-free-pct",
        2.4,
    )
    # The tape's own totals: the rows whose out_prncp is above zero, and its sum.
    assert lw.sql("SELECT count(*), sum(balance) FROM loans").row(0) == (
        771,
        pytest.approx(8_163_830.96, abs=0.005),
    )
    assert lw.sql("SELECT avg(implied_hazard) AS hazard FROM loans GROUP BY unit ORDER BY unit")[
        "hazard"
    ].is_sorted()
