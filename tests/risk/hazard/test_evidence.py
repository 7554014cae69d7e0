"""From exposures to expected loss, on frames small enough to check by hand."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loanwatch.risk.failure.capital_buffer import late_balance
from loanwatch.risk.failure.rules import FailureRules
from loanwatch.risk.hazard import calibration
from loanwatch.risk.hazard.evidence import with_weighed_hazards
from loanwatch.risk.hazard.loans import HazardRules, with_implied_hazards, with_imputed_terms
from loanwatch.schemas.filed import Exposures
from loanwatch.schemas.settings.credit import HazardSettings
from loanwatch.schemas.settings.supervision import FailureSettings
from loanwatch.schemas.stages.filings import YearlyChargeOffs
from loanwatch.tasks.records import record
from support.curves import flat_history

SEGMENTS = pl.DataFrame(
    {"segment": ["consumer"], "lgd": 0.6, "term_years": 2.0, "amortization": "annuity", "loss_floor": 0.002}
)
RULES = record(HazardRules, HazardSettings())
# The hazard of a loan at par that pays 12% monthly, over a flat 5%: (12·ln 1.01 − ln 1.05) / an LGD of 0.6.
AT_12_PCT = 0.11768968
PEER = {"bank_id": "peer", "balance": 1e5, "rate": 0.2}


def expected(rows, loss_rate=None, charged_off=None, months=12):
    """The loans and their segment's calibration. `charged_off` is a yearly amount by bank."""
    usual = {"bank_id": "A", "segment": "consumer", "balance": 100.0, "rate": 0.12, "term_years": 3.0}
    exposures = Exposures.conformed(pl.DataFrame([usual | row for row in rows], infer_schema_length=None))
    loans = with_implied_hazards(with_imputed_terms(exposures, SEGMENTS, RULES), flat_history(0.05), RULES)
    reports = [(bank, "consumer", amount, months) for bank, amount in (charged_off or {}).items()]
    charge_offs = pl.DataFrame(reports, YearlyChargeOffs.dtypes(), orient="row")
    histogram = calibration.hazard_histogram(loans)
    segments = SEGMENTS.with_columns(loss_rate=pl.lit(loss_rate, pl.Float64))
    fitted = calibration.calibrate(histogram, segments, calibration.charge_off_rates(histogram, charge_offs))
    own = calibration.own_losses(histogram, charge_offs, fitted)
    return with_weighed_hazards(loans, fitted, own, RULES), fitted.row(0, named=True)


@pytest.mark.parametrize(
    ("setting", "charged_off", "reserve", "source", "loss_rate"),
    [
        (0.01, {"A": 300.0, "B": 100.0}, 3.0, "setting", 0.01),
        (0.5, None, None, "setting", 0.5),
        (None, {"A": 500.0, "B": -100.0}, 3.0, "charge_offs", 0.02),
        (None, None, 3.0, "reserves", 0.03),
        (None, {"A": -20.0, "B": 0.0}, None, "charge_offs", 0.002),
    ],
)
def test_the_system_loses_the_first_observed_rate_or_the_floor(
    setting, charged_off, reserve, source, loss_rate
):
    rates = enumerate(np.linspace(0.02, 0.9, 200))
    rows = [{"bank_id": "AB"[k // 100], "rate": rate, "reserve": reserve} for k, rate in rates]
    loans, fitted = expected(rows, setting, charged_off)
    assert fitted["source"] == source
    assert fitted["scale"] <= 1
    assert loans["expected_loss"].sum() / loans["balance"].sum() == pytest.approx(loss_rate, rel=1e-7)


def test_with_nothing_observed_hazards_stay_as_implied_above_a_quarter_of_the_mean():
    loans, fitted = expected([{}, {"rate": 0.01}])
    assert fitted["source"] == "none"
    assert loans["hazard"][0] == pytest.approx(AT_12_PCT)
    assert loans["pd"][1] == pytest.approx((1 - math.exp(-AT_12_PCT / 2)) / 4)


def test_supplied_hazards_and_pds_stand_as_given():
    loans, _ = expected([{"hazard": 0.3, "restructured": True}, {"pd": 0.25, "days_past_due": 60}, {}], 0.01)
    assert loans["pd"].to_list() == pytest.approx([1 - math.exp(-0.3), 0.25, 0.01 / 0.6])


def test_what_spreads_do_not_explain_is_spread_evenly_and_only_no_loss_ends_at_zero():
    loans, _ = expected([{"rate": 0.03}, {"rate": 0.04}, {"lgd": 0.0}], 0.006)
    assert loans["basis"].to_list() == ["below_curve", "below_curve", "no_loss"]
    assert loans["implied_hazard"].to_list() == [0, 0, 0]
    assert loans["pd"].to_list() == pytest.approx([0.01, 0.01, 0])


def test_a_large_banks_low_prices_or_lgds_do_not_condemn_a_small_one():
    loans, _ = expected([{}, PEER | {"rate": 0.05}], 0.03)
    assert loans["pd"][0] < 1 - math.exp(-AT_12_PCT) + 0.03 / 0.6
    loans, _ = expected([{"rate": None}, PEER | {"lgd": 0.001}], 0.03)
    assert loans["pd"][0] == pytest.approx(4 * 0.03 / 0.6)


@pytest.mark.parametrize(("months", "weight"), [(12, 0.4), (3, 0.1)])
def test_a_banks_own_charge_offs_weigh_by_the_months_that_they_cover(months, weight):
    loans, _ = expected([{}, {"bank_id": "B"}], None, {"A": 6.0, "B": 0.0}, months)
    # By hand: the system loses 3%, and the two banks 6% and nothing.
    assert loans["expected_loss"].to_list() == pytest.approx([3 + 3 * weight, 3 - 3 * weight])


def test_a_bank_gains_nothing_by_leaving_out_rates():
    risky = [{"rate": 0.6}, {"rate": None}]
    loans, _ = expected([*risky, *[{"bank_id": "B", "rate": 0.08}] * 20], 0.01)
    assert loans["basis"][1] == "imputed"
    assert loans["hazard"][1] == pytest.approx(loans["hazard"][0])


def test_a_cheap_loan_to_a_related_party_takes_its_segments_pd_and_a_restructured_one_more():
    cheap = {"rate": 0.01}
    loans, _ = expected([cheap, cheap | {"related_party": True}, cheap | {"restructured": True}, PEER], 0.03)
    assert loans["pd"][:3].to_list() == pytest.approx([0.025, 0.05, 1 - 0.975 * 0.85])


def test_collateral_lowers_the_lgd_after_its_haircut_and_leaves_the_papers_hazard():
    rows = [
        {"collateral": 100.0},
        {"collateral": 1e6},
        {"cash_collateral": 50.0, "collateral": 50.0},
        {"collateral": 100.0, "lgd": 0.6},
    ]
    loans, _ = expected(rows, 0.01)
    # By hand, with a haircut of 40%, and LGDs of 0.2 on property and 0.02 on cash.
    by_hand = [0.6 * 0.2 + 0.4 * 0.6, 0.2, 0.5 * 0.02 + 0.3 * 0.2 + 0.2 * 0.6, 0.6]
    assert loans["lgd"].to_list() == pytest.approx(by_hand)
    assert loans["implied_hazard"].to_list() == pytest.approx([AT_12_PCT] * 4)


def test_defaulted_loans_lose_their_lgd_and_guaranteed_ones_almost_nothing():
    rows = [{"defaulted": True}, {"days_past_due": 90}, {"defaulted": True, "guaranteed": True}]
    assert expected(rows, 0.01)[0]["expected_loss"].to_list() == pytest.approx([60, 60, 2])


def test_a_pools_early_arrears_count_as_loans_halfway_to_default():
    loans, _ = expected([{"is_pool": True, "early_arrears": 100.0}, {"days_past_due": 45}], 0.01)
    assert loans["pd"][0] == pytest.approx(loans["pd"][1]) == 1 - (1 - 0.01 / 0.6) * 0.75


@given(
    rate=st.floats(0, 0.5) | st.floats(0.0485, 0.0491),  # the second spans the curve
    loss_rate=st.none() | st.floats(0.001, 0.3),
    peer_rate=st.floats(0, 0.5),
)
def test_two_basis_points_on_the_rate_barely_move_the_loss(rate, loss_rate, peer_rate):
    peer = PEER | {"rate": peer_rate}
    (low, fitted), (high, _) = (expected([{"rate": each}, peer], loss_rate) for each in (rate, rate + 0.0002))
    assert high["pd"][0] == pytest.approx(low["pd"][0], abs=0.0002 / 0.6 * 1.01, rel=0.002)
    assert low["pd"][0] >= (1 - math.exp(-fitted["segment_hazard"])) / 4 * 0.999999 > 0


@given(
    rate=st.none() | st.floats(0, 0.9),
    loss_rate=st.none() | st.floats(0.001, 0.3),
    restructured=st.booleans(),
)
def test_the_loss_rises_with_every_day_past_due_and_has_no_step(rate, loss_rate, restructured):
    rows = [{"rate": rate, "days_past_due": days, "restructured": restructured} for days in range(91)]
    loans, _ = expected([*rows, PEER], loss_rate)
    steps = np.diff(loans["expected_loss"][:91])
    assert steps.min() > 0
    assert steps.max() < 60 * 2 / 90
    rules = record(FailureRules, FailureSettings())
    in_hand = loans[:90].select(late_balance(rules)).to_series() * rules.arrears_default_rate
    assert np.diff([*in_hand, 100 * rules.workout_share]).min() > 0
    assert np.diff(in_hand).max() < 100 * 2 / 45
