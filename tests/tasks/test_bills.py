"""Bills: their months, their corrections, and the members that did not file."""

from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from loanwatch.risk.insurance.billing import billing_period
from loanwatch.risk.insurance.tariff import TariffRules, categories, steady_categories
from support import plain
from support.ingest import Desk
from support.months import MONTHS, QUICK, banks_of, copy_of, filed, loans_of
from support.notices import totals

JANUARY, FEBRUARY, MARCH, APRIL = MONTHS[:4]


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    return filed(tmp_path_factory.mktemp("quarter"), MONTHS[:3])


@pytest.fixture
def desk(quarter, tmp_path):
    return copy_of(quarter, tmp_path / "copy")


def page(desk, *flags):
    return (desk.root / desk("notices", *flags).out.strip()).read_text(encoding="utf-8")


def test_a_restated_month_is_corrected_on_the_next_bill_and_a_years_bills_add_up(desk):
    bills = [totals(desk, "--from", "2024-01"), totals(desk, "--from", "2024-02")]
    assert sum(bills[0].values()) == pytest.approx(Decimal(400) / 12, abs=Decimal("0.01"))
    as_sent = page(desk, "--from", "2024-02", "--bank", "A")
    desk("close", "2024-02")
    desk.put("more.csv", plain.csv([{"bank_id": "A", "as_of": FEBRUARY, "insured_deposits": 81_234.56}]))
    desk.run(None, restate=[FEBRUARY])
    bills += [totals(desk, "--from", f"{month:%Y-%m}") for month in MONTHS[2:]]
    assert page(desk, "--from", "2024-02", "--bank", "A") == as_sent
    assert totals(desk, "--from", "2024-02", "--language", "es") == bills[1]

    lines = desk.sql(
        f"SELECT kind, amount FROM bill_lines WHERE bank_id = 'A' AND month = '{FEBRUARY}'"
    ).rows()
    restated = desk.value(
        f"SELECT risk_based_premium FROM premiums WHERE bank_id = 'A' AND as_of = '{FEBRUARY}'"
    )
    first = float(bills[1]["A"])
    assert lines == [("premium", first), ("credit", -first), ("charge", round(restated / 12, 2))]
    assert (
        restated / 12 > first
        and desk.value("SELECT count(DISTINCT bill_id) FROM bill_lines WHERE kind = 'credit'") == 1
    )
    assert "Feb 2024, credit of what was billed" in page(desk, "--from", "2024-03", "--bank", "A")

    year = totals(desk, "--from", "2024-01", "--until", "2024-12")
    assert year == {bank: sum(bill[bank] for bill in bills) for bank in "AB"}
    assert desk.value("SELECT max(bill_id) FROM bill_lines") == 12
    accounts = pl.read_csv(desk.root / "reports/bills/2024-01-to-2024-12/notices.csv", infer_schema=False)
    assert sum(map(Decimal, accounts["amount"])) == sum(year.values())


def test_a_member_that_says_nothing_pays_the_most_until_it_files(desk):
    desk.put("april.csv", loans_of(APRIL, banks="B"))
    desk.put("april-banks.csv", banks_of([APRIL], banks="BT"))
    desk.run(None)
    members = desk.sql(
        f"SELECT bank_id, rule, category, base, rate FROM assessments WHERE as_of = '{APRIL}' ORDER BY 1"
    )
    assert members.drop("rate", "category").rows() == [
        ("A", "estimated", 55_000),
        ("B", "rated", 50_000),
        ("T", "no_loans", 50_000),
    ]
    assert (
        members["category"][0] == 5
        and members["rate"][0] >= members["rate"][1]
        and members["rate"][2] == 0.004
    )
    estimate = totals(desk, "--from", "2024-04")["A"]
    assert "its last known base of 50,000.00 × (1 + 0.1)" in page(desk, "--from", "2024-04", "--bank", "A")

    desk.put("april-late.csv", loans_of(APRIL, banks="A"))
    desk.put("april-late-banks.csv", banks_of([APRIL], banks="A"))
    desk.run(None)
    totals(desk, "--from", "2024-05")
    net = desk.value(f"SELECT sum(amount) FROM bill_lines WHERE bank_id = 'A' AND month = '{APRIL}'")
    assert 0 < net < estimate


@pytest.mark.parametrize(
    ("base", "amounts", "shown"),
    [
        ("insured_deposits", [4900, 7600], "deposits of 7,000.00 × 0.7"),
        ("deposits", [7000, 7600], "deposits, as filed"),
        ("liabilities", [8000, 7600], "assets of 10,000.00, less equity of 2,000.00"),
        ("assets_less_equity", [8500, 7600], "less tangible equity of 1,500.00"),
    ],
)
def test_each_base_is_charged_and_shows_its_sum(tmp_path, base, amounts, shown):
    desk = Desk(tmp_path)
    desk.settings(
        f'{QUICK}premiums = {{ base = "{base}", fund_share = 0.25 }}\nfailure.loans_to_assets = 0.8'
    )
    desk.put("loans.csv", loans_of(JANUARY))
    first, second = plain.banks(JANUARY, A=2000.0, B=2400.0)
    desk.put(
        "banks.csv",
        plain.csv([first | {"total_assets": 1e4, "deposits": 7000.0, "intangibles": 500.0}, second]),
    )
    desk.run()
    assert desk.sql("SELECT base FROM assessments ORDER BY bank_id")["base"].to_list() == amounts
    assert shown in page(desk, "--bank", "A") and "loans of 8,000.00 / 0.8" in page(desk, "--bank", "B")
    raised = desk.sql("SELECT sum(risk_based_premium), 0.004 * sum(assessment_base) FROM premiums").row(0)
    assert raised[0] == pytest.approx(raised[1])
    assert desk.value("SELECT min(fund_size) FROM fund_loss") == pytest.approx(raised[0] / 4)
    assert len(totals(desk, "--language", "es")) == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--until", "2024-01"], "it needs --from"),
        (["--from", "2024-02", "--until", "2024-01"], "before --from"),
        (["--from", "2024-01", "--until", "2025-04"], "2025-04 cannot be billed"),
        (["--from", "2024-01", "--bank", "nobody"], "no bank matches"),
    ],
)
def test_a_slip_issues_no_bill(quarter, flags, cause):
    assert cause in quarter("notices", *flags, status=2).err
    assert quarter.value("SELECT count(*) FROM bill_lines") == 0


def test_a_quarters_months_are_billed_on_its_filing():
    quarters = [date(2023, 12, 31), MARCH, MONTHS[8]]
    found = [billing_period(month, quarters).month for month in MONTHS]
    assert found == [3, 3, 3, 3, 3, 3, 9, 9, 9, 9, 9, 9]


def bands(probabilities):
    rules = TariffRules(
        5, [0.005, 0.0075, 0.015, 0.05], [0.5, 1, 1.5, 2.5, 4], margin=0.15, confirming_periods=3
    )
    found = [np.nan]
    indicated = [np.nan, np.nan]
    for probability in np.array(probabilities)[:, None]:
        found.append(
            steady_categories(probability, np.array(found[-1:]), np.array([indicated[-2:]]), rules)[0]
        )
        indicated.append(categories(probability, rules)[0])
    return found[1:]


def test_a_bank_changes_band_when_it_is_clearly_over_or_has_stayed_over():
    assert bands([0.015002, 0.0149, 0.0151, 0.0152, 0.0149, 0.0151]) == [3] * 6
    assert bands([0.0149, 0.0151, 0.0151, 0.0151, 0.0149, 0.0149, 0.0149]) == [3, 3, 3, 4, 4, 4, 3]
    assert bands([0.0149, 0.018, 0.0149, 0.012, 0.3, 0.001]) == [3, 4, 4, 3, 5, 1]
