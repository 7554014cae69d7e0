"""The chance of a run."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loanwatch.risk.failure.credit_losses import combine_failure_modes
from loanwatch.risk.solvency.runs import run_probability
from support.curves import flat_history
from support.solvency import RUN_RULES, book, solvency

STEADY = flat_history(0.04, before=0.04)
FLOATING = book({"balance": 400.0, "fixed_rate": False})
FILED = {
    "equity": 70.0,
    "core_equity": 80.0,
    "unrealised_gains": -10.0,
    "intangibles": 5.0,
    "total_assets": 1000.0,
    "deposits": 850.0,
    "uninsured_deposits": 600.0,
    "brokered_deposits": 50.0,
    "short_borrowing": 60.0,
    "cash": 60.0,
    "bonds_at_cost": 450.0,
    "bonds_at_market": 390.0,
}


def test_a_bank_worked_by_hand():
    found = solvency(FLOATING, STEADY, **FILED)
    # 70 − 5 − 60 at market; stable deposits of 200 make up 0.7 · 20% of the 70 lost on rates.
    expected = {"bond_loss": 60, "market_equity": 5, "deposit_franchise": 9.8, "equity_after_run": 14.8}
    expected |= {"funding_gap": 0.6, "run_probability": 0.5 * 0.6**2 / (1 + math.exp((0.0148 - 0.02) / 0.01))}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert (found["assumed"], found["uninsured_basis"]) == (None, "filed")


def test_equity_reported_without_its_unrealised_losses_comes_to_the_same():
    found = solvency(FLOATING, STEADY, **FILED | {"equity": 80.0})
    assert (found["bond_loss"], found["market_equity"]) == pytest.approx((70, 5))


def test_a_run_needs_both_a_gap_and_lost_equity():
    assert solvency(FLOATING, STEADY, **FILED | {"cash": 660.0})["run_probability"] == 0
    assert solvency(FLOATING, STEADY, **FILED | {"bonds_at_market": 450.0})["run_probability"] < 0.003


@pytest.mark.parametrize(
    ("left_out", "mark"),
    [
        (["uninsured_deposits"], "uninsured_deposits"),
        (["cash"], "cash"),
        (["bonds_at_cost", "bonds_at_market"], "bonds"),
    ],
)
def test_an_ordinary_bank_gains_nothing_by_leaving_a_figure_out(left_out, mark):
    ordinary = FILED | {"uninsured_deposits": 200.0, "bonds_at_cost": 100.0, "bonds_at_market": 85.0}
    rose = flat_history(0.05, before=0.02)
    found = solvency(FLOATING, rose, **ordinary | dict.fromkeys(left_out))
    assert found["assumed"] == mark
    assert found["run_probability"] > solvency(FLOATING, rose, **ordinary)["run_probability"]


@pytest.mark.parametrize("today", [0.0, 0.04, 0.3])
def test_with_no_past_rates_unfiled_bonds_lose_the_assumed_rise_at_any_level(today):
    found = solvency(
        FLOATING, flat_history(today), **FILED | dict.fromkeys(["bonds_at_cost", "bonds_at_market"])
    )
    # By hand: a point over four years, on the 540 that is neither loans nor cash. Today's month had no rise.
    assert found["bond_loss"] == pytest.approx(540 * (1 - math.exp(-0.01 * 4)), rel=0.05)


def maybe(low, high):
    return st.none() | st.floats(low, high)


@given(
    figures=st.fixed_dictionaries(
        {
            "equity": st.floats(-20, 150),
            "deposits": maybe(100, 900),
            "uninsured_deposits": st.floats(0, 800),
            "cash": st.floats(0, 300),
            "bonds_at_cost": maybe(0, 400),
            "bonds_at_market": maybe(0, 420),
            "loans_repricing_3m": maybe(0, 500),
            "loans_repricing_15y": maybe(0, 500),
        }
    ),
    rate=st.floats(0, 0.3),
    today=st.floats(0, 0.15),
    before=maybe(0, 0.15),
    step=st.floats(0, 1),
)
def test_higher_rates_more_uninsured_deposits_or_less_cash_never_lower_the_chance(
    figures, rate, today, before, step
):
    loans = book({"balance": 300.0, "rate": rate, "is_pool": True}, {"balance": 200.0, "fixed_rate": True})

    def chance(today=today, **changed):
        found = solvency(loans, flat_history(today, before), total_assets=1000.0, **figures | changed)
        return found["run_probability"]

    least = chance() * (1 - 1e-5)  # the solver's tolerance
    assert chance(today + 0.05 * step) >= least
    assert chance(uninsured_deposits=figures["uninsured_deposits"] + 200 * step) >= least
    assert chance(cash=figures["cash"] * step) >= least


def test_the_three_ways_to_fail_are_independent():
    chances = combine_failure_modes(np.float32([[0.1, 0.0]]), np.array([0.2]), 0.5)
    assert chances[0] == pytest.approx([1 - 0.9 * 0.8 * 0.5, 1 - 0.8 * 0.5])


def test_with_little_loss_to_run_from_the_chance_of_a_run_fades():
    def chance(equity):
        after_run = pl.lit(0.02)  # where confidence halves the chance
        return pl.select(run_probability(pl.lit(0.5), after_run, RUN_RULES, pl.lit(equity))).item()

    # By hand: 0.5 · 0.5² / 2, times the square of the loss over 40% of the equity.
    assert [chance(each) for each in (0.02, 0.025, 0.04, 0.08)] == pytest.approx(
        [0, 0.015625, 0.0625, 0.0625]
    )
