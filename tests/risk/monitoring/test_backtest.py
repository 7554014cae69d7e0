"""What the watch list held. Every figure is worked by hand from the five banks below."""

from datetime import date

import polars as pl
import pytest

from loanwatch.risk.monitoring import backtest

DAYS = [date(2020, 3, 31), date(2020, 6, 30), date(2020, 9, 30), date(2020, 12, 31)]
FAILED_ON = date(2020, 12, 31)  # so the last period is not before the failures
STATUSES = {
    "stayed": "watch act act clear",
    "returned": "act clear watch watch",
    "dropped": "act watch clear act",
    "missed": "clear clear clear clear",
    "survivor": "clear clear clear clear",
}
BANKS = pl.DataFrame(
    {
        "bank_id": list(STATUSES),
        "bank_name": list(STATUSES),
        "texas_ratio": [0.1, 0.2, 0.3, None, 0.9],  # null is for want of equity, and the worst
        "equity_to_assets": [0.01, None, 0.03, 0.04, 0.02],  # null is for want of assets, and last
        "failed": [True, True, True, True, False],
        "failed_in_year": [True, True, False, True, False],
        "failed_on": [FAILED_ON] * 4 + [None],
        "cost": [60.0, None, 10.0, None, None],
        "insured_deposits": [1e6, 120.0, 1e6, None, 1e6],
    }
)


def members(period, banks=BANKS):
    statuses = pl.Series([each.split()[period] for each in STATUSES.values()])
    banks = banks.with_columns(status=statuses, model_status=statuses, vulnerable=False)
    return backtest.list_members(banks).with_columns(as_of=DAYS[period])


def outcome(period):
    history = pl.concat(members(each) for each in range(len(DAYS)))
    leads = backtest.leads(BANKS, members(period), history, loss_given_failure=0.25)
    scores = backtest.list_scores(BANKS, members(period), leads)
    return leads, {row["measure"]: row for row in scores.to_dicts()}


def test_the_benchmarks_are_cut_at_the_length_of_the_list():
    held = members(1).filter("held").group_by("measure").agg(pl.col("bank_id").sort())
    assert dict(held.rows()) == {
        "failure_probability": ["dropped", "stayed"],
        "texas_ratio": ["missed", "survivor"],
        "equity_to_assets": ["stayed", "survivor"],
    }
    no_assets = BANKS.with_columns(equity_to_assets=pl.lit(None, pl.Float64))
    assert set(members(1, no_assets)["measure"]) == {"failure_probability", "texas_ratio"}


def test_the_lead_runs_from_the_start_of_the_last_unbroken_listing():
    leads = outcome(0)[0].filter(measure="failure_probability")
    assert dict(leads.select("bank_id", "listed_since").rows()) == {
        "stayed": DAYS[0],
        "returned": DAYS[2],
        "dropped": None,
        "missed": None,
    }
    assert dict(leads.select("bank_id", "quarters_ahead").rows()) == pytest.approx(
        {"stayed": 275 / 91.3125, "returned": 92 / 91.3125, "dropped": 0, "missed": 0}
    )


def test_a_cost_that_is_not_given_is_assumed_or_left_out_and_counted():
    watchlist = outcome(1)[1]["failure_probability"]
    assert watchlist == pytest.approx(
        {
            "measure": "failure_probability",
            "list_length": 2,
            "failures_held": 2,
            "failures_in_year_held": 1,
            "cost_share_held": (60 + 10) / (60 + 0.25 * 120 + 10),
            "median_quarters_ahead": (275 / 91.3125 + 0) / 2,
            "costs_assumed": 1,
            "costs_unknown": 1,
        }
    )


def test_a_failure_on_which_the_fund_gained_does_not_swell_the_share():
    banks = BANKS.with_columns(cost=pl.Series([60.0, 30.0, 10.0, -50.0, None]))
    leads = backtest.leads(banks, members(1), members(1), loss_given_failure=0.25)
    scores = backtest.list_scores(banks, members(1), leads).filter(measure="failure_probability")
    assert scores["cost_share_held"].item() == pytest.approx((60 + 10) / (60 + 30 + 10))


def test_with_no_failure_there_is_no_share_and_no_median():
    banks = BANKS.with_columns(failed=False, failed_in_year=False)
    leads = backtest.leads(banks, members(0), members(0), loss_given_failure=0.25)
    scores = backtest.list_scores(banks, members(0), leads)
    figures = scores.select("list_length", "failures_held", "cost_share_held", "median_quarters_ahead")
    assert figures.rows() == [(3, 0, None, None)] * 3
