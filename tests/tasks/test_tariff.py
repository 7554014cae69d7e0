"""The tariff and the outlook, from files to views."""

import polars as pl
import pytest

from loanwatch.schemas.settings.file import load_settings
from support.ingest import Desk
from support.plain import banks, csv, loan

EQUITIES = {f"{percent:02}": percent * 1e4 for percent in (1, 4, 6, 8, 10, 12, 15, 20, 30)}
OWN = {
    "total_assets": 1e6,
    "insured_deposits": 6e5,
    "deposits": 7e5,
    "cash": 2e5,
    "pre_provision_income": 1.5e4,
}


def billed(root, settings="", equities=EQUITIES):
    desk = Desk(root)
    desk.settings(settings)
    desk.put(
        "loans.csv", csv([loan(0, bank, balance=7e5, loan_count=900, pd=0.02, lgd=0.5) for bank in equities])
    )
    desk.put("banks.csv", csv([row | OWN for row in banks(**equities)]))
    desk.run()
    return desk


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    return billed(tmp_path_factory.mktemp("tariff"))


def test_a_band_has_one_rate_within_the_bounds_and_all_raise_what_the_flat_fee_raises(system):
    premiums = system.sql("FROM premiums ORDER BY bank_id")
    assert premiums["risk_category"].is_sorted(descending=True) and premiums["risk_category"].n_unique() >= 4
    assert (
        premiums.select("risk_category", "risk_based_rate").n_unique() == premiums["risk_category"].n_unique()
    )
    # Half and four times the flat fee of 0.004.
    assert premiums["risk_based_rate"].is_between(0.002, 0.016).all()
    assert premiums["risk_based_premium"].sum() == pytest.approx(0.004 * 6e5 * len(EQUITIES))


def test_the_equity_that_is_named_brings_a_bank_to_the_next_band(system, tmp_path):
    before = system.sql(
        "FROM premiums WHERE equity_to_next_category > 1000"
    )  # it is found to within about 60
    assert len(before) >= 3
    named = dict(before.select("bank_id", "equity_to_next_category").rows())
    tried = {
        f"{bank} {share}": EQUITIES[bank] + share * named[bank] for bank in named for share in (0.8, 1.2)
    }
    after = billed(tmp_path, "tariff.margin = 0", equities=tried).by_bank("risk_category", "premiums")
    for bank, category in before.select("bank_id", "risk_category").rows():
        assert after[f"{bank} 1.2"] < category == after[f"{bank} 0.8"]


def test_a_users_floor_and_cap_are_rates_on_insured_deposits(tmp_path):
    desk = billed(tmp_path, "premiums.floor = 0.00395\npremiums.cap = 0.0042")
    bounds = "SELECT min(risk_based_rate), max(risk_based_rate), avg(risk_based_rate) FROM premiums"
    assert desk.sql(bounds).row(0) == pytest.approx((0.00395, 0.0042, 0.004))


def test_the_us_has_its_own_fee_unless_a_users_floor_lies_above_it(tmp_path):
    assert load_settings(suggested="us").premiums.flat_fee == 0.001
    (settings := tmp_path / "loanwatch.toml").write_text("premiums.floor = 0.002")
    assert load_settings(settings, "us").premiums.flat_fee == 0.004


def test_the_outlook_starts_from_the_years_figures_and_grows(system):
    outlook = system.sql("FROM fund_outlook WHERE confidence = 0.99 ORDER BY horizon_years")
    year = system.sql("FROM fund_loss WHERE confidence = 0.99").row(0, named=True)
    assert outlook["horizon_years"].to_list() == [1, 2, 3, 4, 5]
    assert outlook["loss"][0] == outlook["needed_fund"][0] == year["var"]
    assert outlook["expected_failures"][0] == pytest.approx(
        year["expected_failures"], rel=0.05
    )  # it is sampled
    assert (
        outlook.select((pl.col("failures", "loss", "expected_loss").diff() >= 0).all()).row(0) == (True,) * 3
    )
