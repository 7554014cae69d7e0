from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri

from loanwatch.risk.failure.cells import failure_cells
from loanwatch.risk.failure.credit_losses import CreditLosses
from loanwatch.risk.failure.interface import FailureInputs
from loanwatch.risk.failure.rules import FailureRules
from loanwatch.risk.failure.structural_fit import fit_failure_settings
from loanwatch.risk.losses.books import books_of
from loanwatch.risk.monitoring import backtest
from loanwatch.tasks.records import record, segment_table
from support.reading import SETTINGS

SEGMENTS = list(SETTINGS.segments)
RULES = record(FailureRules, SETTINGS.failure)
PLAIN = replace(
    RULES,
    closure_capital=0.02,
    closure_rate=1,
    earnings_volatility=0.005,
    sudden_failure_rate=0,
    other_assets_weight=1,
)


def model(equities, loans, scenarios=2048, **figures):
    """Banks of 1,000 in assets, which all hold the same loans."""
    ids = [f"{k:05}" for k in range(len(equities))]
    usual = {"lgd": 0.5, "borrower_id": None, "unit": None, "guaranteed": False, "term_years": 2.0}
    loans = pl.DataFrame({"bank_id": ids}).join(
        pl.DataFrame(usual | loans).cast({pl.Null: pl.String}), how="cross", maintain_order="left_right"
    )
    books = books_of(loans, segment_table(SETTINGS).with_columns(asset_correlation=0.2))
    nothing = dict.fromkeys(
        [
            "intangibles",
            "reserves",
            "pre_provision_income",
            "assumed_income",
            "foreclosed",
            "defaulted_loss",
            "expected_loss",
            "arrears_loss",
            "defaulted_balance",
            "guaranteed_balance",
            "unrealised_gains",
        ],
        0.0,
    )
    banks = pl.DataFrame(
        {"bank_id": ids, "ranking_equity": equities, "total_assets": 1000.0, "total_loans": 700.0}
        | nothing
        | figures
    )
    cells = failure_cells(books, SEGMENTS, np.ones(len(loans)), np.zeros(len(loans)), loans["pd"].to_numpy())
    return CreditLosses(
        FailureInputs(banks, cells, SEGMENTS, np.array(SETTINGS.correlation_matrix()), 1), scenarios
    )


POOLS = {
    "segment": ["consumer", "commercial"],
    "balance": [400.0, 300.0],
    "pd": [0.05, 0.03],
    "is_pool": True,
}
LUMPY = {
    "segment": "commercial",
    "balance": [150.0, 100.0] + [3.0] * 150,
    "pd": [0.002, 0.01] + [0.03] * 150,
    "is_pool": False,
}


@pytest.mark.parametrize("loans", [POOLS, LUMPY])
def test_probabilities_agree_with_a_plain_simulation(loans):
    random, years, frame = np.random.default_rng(0), 200_000, pl.DataFrame(loans)
    common = random.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], years)[
        :, (frame["segment"] == "commercial").cast(int)
    ]
    factor = 0.7**0.5 * common + 0.3**0.5 * random.standard_normal((years, 1))
    pd = ndtr((ndtri(frame["pd"].to_numpy()) - 0.2**0.5 * factor) / 0.8**0.5)
    losses = (pd if loans["is_pool"] else random.random(pd.shape) < pd) @ frame["balance"].to_numpy() * 0.5
    losses += random.logistic(0, 5 * 3**0.5 / np.pi, years)
    equities = np.array([30.0, 60, 100])
    banks = model(equities, loans)
    assert banks.unconditional(banks.conditional(PLAIN)) == pytest.approx(
        (losses[:, None] > equities - 20).mean(axis=0), rel=0.08
    )


@given(seed=st.integers(0, 99), lumpy=st.booleans())
def test_less_equity_never_lowers_a_probability_and_none_is_zero(seed, lumpy):
    equities = np.sort(
        np.random.default_rng(seed).choice([-50, 0, 10, 50, 100, 900], 12) + np.arange(12) * 1e-3
    )
    banks = model(equities, LUMPY if lumpy else POOLS, 256)
    chances = banks.unconditional(banks.conditional(PLAIN))
    assert (np.diff(chances) <= 0).all() and 0 < chances[-1] <= chances[0] <= 1


def test_what_a_bank_can_count_on():
    def chance(equity, **figures):
        banks = model([equity], POOLS, 256, **figures)
        rules = replace(
            PLAIN,
            reserves_kept=0.75,
            earnings_share=0.2,
            workout_share=0.5,
            foreclosed_loss=0.1,
        )
        return banks.unconditional(banks.conditional(rules))[0]

    figures = {
        "reserves": 20.0,
        "pre_provision_income": 30.0,
        "defaulted_loss": 16.0,
        "expected_loss": 26.0,
        "foreclosed": 40.0,
    }
    assert chance(60.0, intangibles=3.0, **figures) == pytest.approx(
        chance(60.0 - 3 + 5 + (10 + 4) - 8 - 4), rel=1e-5
    )


def test_other_assets_count_at_their_weight():
    swollen = model([60.0], POOLS, 256, total_assets=700 + 1500.0)
    weighted = swollen.conditional(replace(PLAIN, other_assets_weight=0.2))
    assert weighted == pytest.approx(model([60.0], POOLS, 256).conditional(PLAIN), rel=1e-5)


def test_the_fit_recovers_the_failures_of_a_made_up_history():
    random = np.random.default_rng(1)
    banks = model(random.uniform(-40, 100, 500), POOLS, 64)
    truth = banks.unconditional(banks.conditional(replace(RULES, closure_capital=-0.01, closure_rate=0.6)))
    banks.banks = banks.banks.with_columns(
        failed_in_year=random.random(500) < truth, weight=1, run_probability=0
    )
    fitted = fit_failure_settings([banks], RULES)
    assert fitted["closure_capital"] == pytest.approx(-0.01, abs=0.012)
    assert fitted["closure_rate"] == pytest.approx(0.6, abs=0.15)


def test_auc_is_mann_whitneys_and_its_interval_covers_the_truth():
    random, failed, covered = np.random.default_rng(2), np.arange(430) < 30, 0
    for _ in range(200):
        score = (random.standard_normal(430) + 2 * failed).round(1)
        area, low, high = backtest.auc(score, failed)
        covered += low < ndtr(2**0.5) < high
    assert area == pytest.approx(stats.mannwhitneyu(score[failed], score[~failed]).statistic / 12_000)
    assert 180 <= covered <= 198
