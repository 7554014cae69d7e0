"""Deposit outflows and growth, by hand."""

from datetime import date

import polars as pl
import pytest

from loanwatch.risk.monitoring.trends import TrendRules, deposit_levels, growth, trend_alerts, with_trends

TODAY = date(2025, 12, 31)
BANK = {
    "bank_id": "A",
    "assets": 150.0,
    "ranking_equity": 15.0,
    "intangibles": 0.0,
    "reserves": 0.0,
    "expected_loss": 0.0,
    "defaulted_loss": 0.0,
    "arrears_loss": 0.0,
    "pre_provision_income": 1.0,
    "cash": 10.0,
}


def past(name, by_months_ago):
    rows = pl.DataFrame({"ago": list(by_months_ago), name: [float(each) for each in by_months_ago.values()]})
    as_of = pl.lit(TODAY).dt.offset_by(pl.format("-{}mo", "ago")).dt.month_end()
    return rows.select(name, as_of=as_of, bank_id=pl.lit("A"))


def outflow(*monthly, **figures):
    """The alert on the last of these deposits: None, or its figure and whether it lists the bank."""
    earlier = past("deposits", dict(enumerate(monthly[-2::-1], 1)))
    banks = pl.DataFrame([BANK | figures | {"deposits": float(monthly[-1])}])
    banks = with_trends(banks.join(deposit_levels(earlier, TODAY), on="bank_id"))
    alerts = trend_alerts(banks, TrendRules(0.2, 1.0))
    return next(((round(row["figure"], 3), row["reason"] is not None) for row in alerts.to_dicts()), None)


def test_a_sudden_fall_and_one_in_steps_list_the_bank():
    assert outflow(100, 75) == (0.25, True)
    assert outflow(100, 101, 100, 102, 100, 101, 91, 82, 74) == (0.26, True)
    assert outflow(100, 101, 100, 102, 100, 75, 20, 20) == (0.8, True)
    assert outflow(100, 0) == (1, True)


def test_money_that_came_and_went_a_small_fall_and_a_usual_swing_are_no_outflow():
    assert outflow(100, 100, 100, 160, 100) is None
    assert outflow(10, 5) is None
    assert outflow(100, 140, 100, 150, 100, 140, 100, 75) is None


def test_a_bank_with_ample_cash_or_back_at_its_old_level_is_only_warned_of():
    assert outflow(100, 70, cash=65.0) == (0.3, False)
    assert outflow(60, 100, 100, 100, 100, 100, 70) == (0.3, False)


@pytest.mark.parametrize(
    ("loans", "expected"),
    [
        ({1: 100}, (1.0, None)),  # not scaled up to a year
        ({1: 1}, (9.0, None)),
        ({1: 190, 12: 160, 24: 50}, (0.25, 1.0)),
        ({36: 25}, (1.0, 1.0)),
    ],
)
def test_growth(loans, expected):
    today = pl.DataFrame({"bank_id": ["A"], "total_loans": [200.0]})
    found = growth(today, past("total_loans", loans), TODAY).select("loan_growth", "three_year_growth")
    assert found.row(0) == pytest.approx(expected, abs=0.002)
