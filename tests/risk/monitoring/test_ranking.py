"""From exposures to the ranking, on frames small enough to check by eye."""

import math

import numpy as np
import polars as pl
import pytest

from loanwatch.risk.hazard import calibration
from loanwatch.risk.hazard.expected_loss import segment_sums
from loanwatch.risk.hazard.loans import HazardRules, completed, with_implied_hazards
from loanwatch.risk.monitoring.ranking import in_rank_order
from loanwatch.schemas.filed import Exposures
from support.curves import flat_history

SEGMENTS = pl.DataFrame(
    {"segment": ["consumer"], "lgd": 0.6, "term_years": 2.0, "amortization": "annuity", "loss_floor": 0.002}
)


def expected(rows, loss_rate=None, charge_offs=None):
    usual = {"bank_id": "A", "segment": "consumer", "balance": 100.0, "rate": 0.12, "term_years": 3.0}
    exposures = Exposures.conformed(pl.DataFrame([usual | row for row in rows], infer_schema_length=None))
    rules = HazardRules(
        default_days=90, guaranteed_lgd=0.02, half_year_buckets=False, revolving_paydown=0.03, pricing_years=3
    )
    loans = with_implied_hazards(completed(exposures, SEGMENTS, rules), flat_history(0.05), rules)
    segments = SEGMENTS.with_columns(loss_rate=pl.lit(loss_rate, pl.Float64))
    scales = calibration.calibrate(calibration.hazard_histogram(loans), segments, charge_offs or {})
    return calibration.with_calibrated_hazards(loans, scales), scales.row(0, named=True)


@pytest.mark.parametrize(
    ("setting", "charge_offs", "reserve", "source", "loss_rate"),
    [
        (0.01, {"consumer": 0.02}, 3.0, "setting", 0.01),
        (None, {"consumer": 0.02}, 3.0, "charge_offs", 0.02),
        (None, {}, 3.0, "reserves", 0.03),
        (None, {"consumer": -0.001}, None, "charge_offs", 0.002),
    ],
)
def test_the_system_loses_the_first_observed_rate_or_the_floor(
    setting, charge_offs, reserve, source, loss_rate
):
    rows = [{"rate": rate, "reserve": reserve} for rate in np.linspace(0.02, 0.9, 200)]
    loans, scales = expected(rows, setting, charge_offs)
    assert scales["source"] == source
    assert loans["expected_loss"].sum() / loans["balance"].sum() == pytest.approx(loss_rate, rel=1e-7)


def test_with_nothing_observed_hazards_stay_as_implied():
    loans, scales = expected([{}])
    assert scales["source"] == "none"
    assert loans["expected_loss"][0] == pytest.approx(60 * (1 - math.exp(-0.11768968)))


def test_supplied_hazards_and_pds_are_not_scaled():
    loans, _ = expected([{"hazard": 0.3}, {"pd": 0.25}, {}], 0.01)
    assert loans["pd"].to_list() == pytest.approx([1 - math.exp(-0.3), 0.25, 0.01 / 0.6])


def test_loans_below_the_curve_take_the_targets_hazard_and_only_no_loss_ends_at_zero():
    loans, _ = expected([{"rate": 0.03}, {"rate": 0.04}, {"lgd": 0.0}], 0.006)
    assert loans["basis"].to_list() == ["below_curve", "below_curve", "no_loss"]
    assert loans["implied_hazard"].to_list() == [0, 0, 0]
    assert loans["pd"].to_list() == pytest.approx([0.01, 0.01, 0])


def test_a_bank_gains_nothing_by_leaving_out_rates():
    risky = [{"rate": 0.6}, {"rate": None}]
    loans, _ = expected([*risky, *[{"bank_id": "B", "rate": 0.08}] * 20], 0.01)
    assert loans["basis"][1] == "imputed"
    assert loans["hazard"][1] == pytest.approx(loans["hazard"][0])


def test_defaulted_loans_lose_their_lgd_and_guaranteed_ones_almost_nothing():
    rows = [
        {"defaulted": True},
        {"days_past_due": 90},
        {"defaulted": True, "guaranteed": True},
        {"days_past_due": 89},
    ]
    risk = segment_sums(expected(rows, 0.01)[0]).row(0, named=True)
    assert (risk["defaulted_balance"], risk["early_arrears"]) == (300, 100)
    assert risk["expected_loss"] == pytest.approx(60 + 60 + 2 + 1)


def test_banks_with_no_equity_rank_worst_by_their_shortfall_over_assets():
    banks = pl.DataFrame(
        {
            "bank_id": ["thin", "zero", "large hole", "deep hole", "sound"],
            "ranking_equity": [1.0, 0.0, -50.0, -10.0, 100.0],
            "total_assets": [100.0, 100.0, 10_000.0, 100.0, 1000.0],
        }
    ).with_columns(expected_loss=20.0, total_loans=50.0)
    ranked = in_rank_order(banks)
    assert ranked["bank_id"].to_list() == ["deep hole", "large hole", "zero", "thin", "sound"]
    assert ranked["el_to_equity"].to_list() == [None, None, None, 20, 0.2]
