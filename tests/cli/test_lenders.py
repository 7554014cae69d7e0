import subprocess
import sys
from datetime import date

import pytest

from support.browser import bank_text, opened
from support.ffiec import write_zip
from support.plain import banks, csv, loans
from support.reading import read, read_path

# Medvedev's section 3.
PAPER = (
    "--repayment-probability 0.95 --base-rate-pct 10 --mean-term-years 0.2788 --mean-square-term 0.1238 "
    "--penalty-multiple 3 --mean-delay 0.005"
)
APPLICATIONS = [
    {"id": f"<{k}>", "amount": 1000 + 100 * k, "pd": 0.01 + k / 100, "rate_pct": 12 + k} for k in range(9)
]
TAPE = """Notes offered by Prospectus
id,out_prncp,int_rate,issue_d,term,loan_status,grade
1,900.5,10.65%,Sep-2016, 36 months,Current,B
2,0,7.5%,Jan-2012, 36 months,Fully Paid,A
3,400,22%,Mar-2018, 60 months,Late (31-120 days),E

Total amount funded in policy code 1: 12000
"""
LAYOUT = """
units = { amounts = 1000, rate = "basis_points", term = "years" }
formats.date_format = "%d.%m.%y"
words.segment = { H = "mortgage" }
status = { performing = ["ok"], defaulted = ["mal"], closed = ["fin"] }
[columns]
loan_id = "Nr"
balance = "Miles"
rate_pct = "Tasa"
start_date = "Alta"
term = "Plazo"
status = "Estado"
segment = "Tipo"
"""
OWN_TAPE = """Nr,Miles,Tasa,Alta,Plazo,Estado,Tipo
1,2.5,950,01.02.24,2,ok,H
2,1,800,01.02.20,1,fin,H
3,4,700,01.02.24,9,mal,H
"""


def test_price_prints_the_papers_rate_and_draws_its_figure(offline, tmp_path):
    printed = offline(
        "price", *PAPER.split(), "--initial-balance", 100, "--paths", 200, "--figure", tmp_path / "four.html"
    ).out
    # By hand from his U, V and W: the root of U·j² + V·j = W, and W/V.
    assert "28.91%" in printed and "28.97%" in printed and "runs dry" in printed
    with opened(tmp_path / "four.html") as page:
        assert page.locator(".legend li").count() == 4
    (row,) = offline("price", *PAPER.split(), "--rate-pct", 20, "--alpha", 0.01, "--format", "json").rows
    assert (row["is_safe"], row["least_rate_one_loan"]) == (False, None)
    assert (
        "no rate is safe"
        in offline("price", "--repayment-probability", 0, "--base-rate-pct", 5, status=1).err
    )
    assert "mean-term-years" in offline("price", *PAPER.split(), "--mean-term-years", -1, status=2).err


def test_price_estimates_from_past_loans(offline):
    path = offline.put(
        "past.csv",
        csv([{"amount": 10, "term_years": 0.5, "repaid": "yes" if k else "no"} for k in range(10)]),
    )
    (row,) = offline("price", "--past-loans", path, "--base-rate-pct", 10, "--format", "json").rows
    # By hand: with no delays, j = ((1 + i·T) / p − 1) / T.
    assert row["least_rate"] == pytest.approx((1.05 / 0.9 - 1) / 0.5)


def test_select_lists_what_to_grant_and_draws_the_front(offline):
    path = offline.put("applications.csv", csv(APPLICATIONS))
    result = offline(
        "select", path, "--budget", 7000, "--min-budget", 5000, "--max-share", 0.3, "--format", "json"
    )
    assert "expected return" in result.err
    assert all(
        5000 <= sum(row["amounts"]) <= 7000 and max(row["amounts"]) <= 0.3 * row["total"]
        for row in result.rows
    )
    with opened(offline.root / "front.html") as page:
        assert page.locator("svg.chart").count() == 2 and "<8>" in page.locator("td").all_text_contents()
    assert "What to grant" in offline("select", path, "--partial").out
    assert len(offline("select", path, "--yields", "--format", "json").rows) == 9
    assert "least budget" in offline("select", path, "--min-budget", 1e6, status=1).err
    assert "pd" in offline("select", offline.put("bad.csv", "amount,name\n1,x\n"), status=1).err


def test_the_lenders_commands_need_no_workspace_and_no_prefect(tmp_path):
    (tmp_path / "a.csv").write_text(csv(APPLICATIONS))
    script = f"""
import sys
from loanwatch.cli.main import invoke
assert invoke(["select", "a.csv"]) == invoke(["price", *{PAPER.split()}]) == 0 and "prefect" not in sys.modules
"""
    subprocess.run([sys.executable, "-P", "-c", script], cwd=tmp_path, check=True, capture_output=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "front.html"]


def test_a_page_is_never_written_over_an_input(offline):
    listed = offline.put("a.csv", "amount,pd\n100,0.1\n200,0.05\n")
    assert ".html" in offline("select", listed, "--page", listed, status=2).err
    assert listed.read_text().startswith("amount")


def test_the_flow_marks_lending_below_the_safe_rate(lw):
    lw.put(
        "loans.csv",
        csv(loans(2, "A", rate_pct=6.0, pd=0.04, lgd=0.5) + loans(2, "B", rate_pct=9.0, pd=0.04, lgd=0.5)),
    )
    lw.put("banks.csv", csv(banks(A=5000.0, B=5000.0)))
    lw("run", "--risk-free-pct", 5)
    # By hand: (1 + i) / (1 − PD·LGD) − 1.
    assert lw.by_bank("least_safe_rate", "pricing_safety") == pytest.approx(
        dict.fromkeys("AB", 1.05 / 0.98 - 1)
    )
    assert lw.value("SELECT bank_id FROM warnings WHERE rule = 'underpriced'") == "A"
    assert "▼ 6.00%" in bank_text(lw.root / "reports/loanwatch-2024-06-30.html", "A")


def test_lending_clubs_download(tmp_path):
    reading = read(tmp_path, TAPE, bank="LC", as_of=date(2019, 3, 31))
    found = reading.tables["exposures"].select("balance", "rate", "term_years", "days_past_due", "unit")
    # Read by hand from TAPE; 75 days is the middle of 31 to 120.
    assert found.rows() == [
        (900.5, pytest.approx(0.1065), pytest.approx(0.5, abs=0.01), 0, "B"),
        (400, 0.22, pytest.approx(4, abs=0.01), 75, "E"),
    ]
    assert (reading.accounts[0].rows_skipped, reading.accounts[0].rows_rejected) == (4, 0)


def test_a_users_own_layout(offline, tmp_path):
    tape = offline.put("tape.csv", OWN_TAPE)
    layout = tmp_path / "own.toml"
    options = ["--bank", "X", "--as-of", "2024-02-01"]
    refused = offline("check", tape, *options, status=1).err
    assert "these are missing: loan_id; segment; balance" in refused and "[columns]" in refused
    layout.write_text(LAYOUT)
    found = read_path(tape, "X", date(2024, 2, 1), str(layout)).tables["exposures"]
    # Read by hand from OWN_TAPE, in the layout's units.
    assert found.select("balance", "rate", "segment", "defaulted").rows() == [
        (2500, 0.095, "mortgage", False),
        (4000, pytest.approx(0.07), "mortgage", True),
    ]
    assert found["term_years"].to_list() == pytest.approx([2, 9], abs=0.01)
    for wrong, right, key in (
        ("loan_nr", "loan_id", "columns.loan_nr"),
        ("percentage", "basis_points", "units.rate"),
        ("home", "mortgage", "words.segment.H"),
    ):
        layout.write_text(LAYOUT.replace(right, wrong))
        assert key in offline("check", tape, "--layout", layout, *options, status=1).err


def test_a_download_of_credit_unions(tmp_path):
    head = '"CU_NUMBER","CYCLE_DATE",'
    start = "7,12/31/2025 0:00:00,"
    files = {
        "FOICU.txt": f'{head}"CU_NAME"\n{start}"RAIL, ""A"" FCU"\n',
        "FS220.txt": f"{head}ACCT_025B,ACCT_041B,Acct_010,ACCT_521,ACCT_524\n{start}1000,30,2000,1290,549\n",
        "FS220A.txt": f"{head}ACCT_997,ACCT_396,ACCT_370\n{start}250,100,800\n",
        "FS220I.txt": f"{head}ACCT_041C2\n{start}20\n",
        "AcctDesc.txt": "Account,AcctName\n",
    }
    reading = read_path(write_zip(tmp_path / "call-report-data-2025-12.zip", files))
    # By hand: the 20 in default come out of the car loans, and what no pool names is other.
    assert reading.tables["exposures"].select("segment", "balance", "rate").rows() == [
        ("credit_card", 100, 0.129),
        ("consumer", 780, pytest.approx(0.0549)),
        ("other", 90, None),
        ("consumer", 20, None),
        ("other", 10, None),
    ]
    assert reading.tables["banks"].select("name", "as_of", "equity").row(0) == (
        'RAIL, "A" FCU',
        date(2025, 12, 31),
        250,
    )
