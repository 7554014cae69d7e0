"""What must hold on any path, for any banks, under both shipped loss models."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from loanwatch.risk.macro.loan_losses import LoanBooks, loan_books
from loanwatch.risk.macro.projection import ProjectionRules
from loanwatch.risk.macro.regulatory import CapitalRules
from loanwatch.risk.macro.stress_test import stress_test
from loanwatch.schemas.settings.file import load_settings
from loanwatch.schemas.stages.filings import PeriodBanks
from loanwatch.tasks.macro import loss_equations
from loanwatch.tasks.records import record

BANKS = 40
SEGMENTS = ["commercial", "construction", "credit_card", "mortgage", "state_government"]
# Each series today, and a step of it that is bad for borrowers. Prices move in their logarithm.
RATES = {"unemployment_pct": (5, 0.5), "gdp_growth_pct": (2, -1.5), "long_rate_pct": (4, 0.4)}
PRICES = {
    "house_prices": -0.04,
    "commercial_property_prices": -0.05,
    "stock_prices": -0.1,
    "exchange_rate": 0.05,
}


def random_system(random):
    ids = [f"{number:02}" for number in range(BANKS)]
    risk = pl.DataFrame({"bank_id": ids}).join(pl.DataFrame({"segment": SEGMENTS}), how="cross")
    balance = random.uniform(0, 200, len(risk))
    defaulted = balance * random.choice([0, 0.02, 0.3], len(risk))
    risk = risk.with_columns(
        balance=balance,
        defaulted_balance=defaulted,
        defaulted_loss=0.5 * defaulted,
        performing_loss=(balance - defaulted) * 10 ** random.uniform(-4, -0.7, len(risk)),
        foreign_balance=balance * random.choice([0, 0.5], len(risk)),
        lgd=0.5,
    )
    filed = pl.DataFrame(
        {"bank_id": ids, "as_of": date(2024, 6, 30), "equity": random.uniform(-10, 200, BANKS)}
    )
    ratios = np.where(random.random(BANKS) < 0.5, random.uniform(2, 25, BANKS), np.nan)
    filed = filed.with_columns(capital_ratio_pct=pl.Series(ratios, nan_to_null=True), total_assets=1000.0)
    banks = PeriodBanks.conformed(filed).with_columns(
        bank_name="bank_id",
        assets="total_assets",
        income=random.uniform(-10, 90, BANKS),
        income_is_assumed=random.random(BANKS) < 0.3,
        filed_reserves=random.uniform(0, 60, BANKS),
        rate_exposure=random.uniform(0, 2000, BANKS),
        failure_cost=100.0,
    )
    return banks, risk


def path_of(steps):
    """`steps` are by (series, quarter): how many bad steps each series is from today's value."""
    steps = iter(np.pad(steps, ((0, 0), (1, 0))))
    rates = {name: today + step * next(steps) for name, (today, step) in RATES.items()}
    return pl.DataFrame(rates | {name: 100 * np.exp(step * next(steps)) for name, step in PRICES.items()})


def run(settings, banks, risk, steps, quarters):
    calibration = pl.DataFrame(
        {"segment": SEGMENTS[:3], "source": "charge_offs", "observed_loss_rate": [0.02, 0.0, 0.03]}
    ).with_columns(target_loss_rate=pl.col("observed_loss_rate").clip(0.001))
    books = loan_books(risk.drop("foreign_balance"), risk, settings.stress.default_elasticity)
    loans = LoanBooks(books, calibration, loss_equations(settings), settings.stress.devaluation_elasticity)
    rules = record(CapitalRules, settings.regulatory_capital), record(ProjectionRules, settings.stress)
    return stress_test(banks, loans, path_of(steps), quarters, *rules)


@pytest.fixture(scope="module", params=["us", "mexico"])
def settings(request):
    return load_settings(suggested=request.param)


def random_cases(seed, count):
    random = np.random.default_rng(seed)
    for _ in range(count):
        length = random.integers(1, 17)
        steps = random.normal(0.3, 1, (len(RATES) + len(PRICES), length)).cumsum(axis=1)
        yield random, *random_system(random), steps, int(random.integers(1, length + 1))


def test_a_worse_path_never_leaves_more_capital_in_any_quarter(settings):
    losses = 0
    for random, banks, risk, steps, quarters in random_cases(1, 8):
        worse = steps + random.exponential(2, steps.shape) * (
            random.random(steps.shape) < random.choice([0.1, 1])
        )
        before, after = (run(settings, banks, risk, each, quarters).paths for each in (steps, worse))
        change = after["capital"] - before["capital"]
        assert change.max() <= 1e-9
        assert (after["failed"] >= before["failed"]).all()
        losses += (change < -1e-6).sum()
    assert losses > 500


def test_capital_reconciles_from_quarter_to_quarter_and_the_losses_add_up(settings):
    for _, banks, risk, steps, quarters in random_cases(2, 4):
        test = run(settings, banks, risk, steps, quarters)
        retained = pl.col("income") - pl.sum_horizontal("provisions", "market_loss", "tax", "dividends")
        gap = pl.col("capital").diff().over("bank_id") - retained
        assert test.paths.select(gap.abs().max()).item() < 1e-9
        assert test.system.select((pl.col("capital").diff() - retained).abs().max()).item() < 1e-7
        assert [rows["loss"].sum() for rows in test] == pytest.approx([test.paths["loss"].sum()] * 4)


def test_shuffled_rows_give_the_same_figures(settings):
    ((_, banks, risk, steps, quarters),) = random_cases(3, 1)
    shuffled = [rows.sample(fraction=1, shuffle=True, seed=1) for rows in (banks, risk)]
    pairs = zip(
        run(settings, banks, risk, steps, quarters), run(settings, *shuffled, steps, quarters), strict=True
    )
    assert all(one.equals(other) for one, other in pairs)
