import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from loanwatch.risk import Cir, loan_premium
from loanwatch.risk.insurance.premiums import Reverting, simulated_loan_premium
from loanwatch.risk.insurance.rate_model import fit_cir, monthly_changes
from loanwatch.risk.insurance.tariff import rescaled_rates

USUAL = Cir(0.03, 0.05, 0.5, 0.1)
WILD = Cir(0.01, 0.02, 0.3, 0.6)  # 2κθ < σ², so the rate reaches zero


def test_the_papers_premiums_for_bank_1():
    # Chong Luna's hazards and premiums for bank 1. A flat rate of 0.793% stands for the paper's paths.
    premiums = loan_premium([0.1166, 0.0646755, 0.1823095, 0.1499175, 0], Cir(0.00793, 0.00793, 1, 0))
    assert premiums == pytest.approx([0.10963406, 0.06238307, 0.16601785, 0.13868413, 0], abs=1e-5)


def test_bond_prices():
    # Cox, Ingersoll and Ross (1985): their closed form A·exp(−B·r), as they print it.
    years = np.array([1, 5, 10])
    gamma = math.sqrt(0.5**2 + 2 * 0.1**2)
    divisor = (gamma + 0.5) * np.expm1(gamma * years) + 2 * gamma
    a = (2 * gamma * np.exp((0.5 + gamma) * years / 2) / divisor) ** (2 * 0.5 * 0.05 / 0.1**2)
    b = 2 * np.expm1(gamma * years) / divisor
    assert USUAL.bond_price(years) == pytest.approx(a * np.exp(-b * 0.03), rel=1e-13)
    # The values of that formula.
    assert USUAL.bond_price([1, 5, 10]) == pytest.approx(
        [0.966355487683853, 0.809404590942702, 0.634986566751808], rel=1e-13
    )


def test_the_premium_is_the_papers_integral():
    integral = quad(lambda t: 0.4 * float(WILD.bond_price(t)) * math.exp(-0.4 * t), 0, 1)[0]
    assert loan_premium(0.4, WILD) == pytest.approx(integral, rel=1e-12)


@pytest.mark.parametrize("rates", [USUAL, WILD, Cir(0, 0, 0.5, 0.1)])
def test_simulated_paths_agree_with_the_closed_form(rates):
    paths = rates.simulate(5, 250, 20_000, 1)
    discounts = np.exp(-np.trapezoid(paths, dx=0.02))
    assert paths.min() >= 0
    assert discounts.mean() == pytest.approx(
        rates.bond_price(5), abs=4 * discounts.std() / math.sqrt(20_000) + 1e-12
    )
    hazards = np.array([0.01, 0.3, 3])
    simulated, error = simulated_loan_premium(hazards, rates, None, 20_000, 2)
    assert (np.abs(simulated - loan_premium(hazards, rates)) <= 4 * error + 2e-6).all()


def test_the_standard_error_is_the_spread_over_seeds():
    premiums, errors = np.array(
        [simulated_loan_premium(np.array([0.2]), USUAL, None, 200, seed) for seed in range(60)]
    )[..., 0].T
    assert errors.mean() == pytest.approx(premiums.std(), rel=0.25)


def test_a_reverting_hazard_agrees_with_its_own_paths():
    hazards = Cir(0.3, 0.05, 2, 0.4).simulate(1, 200, 20_000, 3)
    defaults = 1 - np.exp(-np.trapezoid(hazards, dx=0.005))
    premium = loan_premium([0.3], Cir(0, 0, 1, 0), Reverting(np.array([0.05]), 2, 0.4))
    assert premium == pytest.approx(defaults.mean(), abs=4 * defaults.std() / math.sqrt(20_000))


def test_the_fit_finds_the_parameters_of_a_long_history():
    (path,) = USUAL.simulate(2000, 24_000, 1, 4)
    fitted = fit_cir(0.03, path[:-1], path[1:])
    # The parameters that the path was drawn with.
    assert (fitted.long_run_rate, fitted.reversion, fitted.volatility) == pytest.approx(
        (0.05, 0.5, 0.1), rel=0.1
    )
    assert fit_cir(0.03, path[:20], path[1:21]) is None


def test_the_history_is_the_short_tenors_month_ends_without_gaps():
    days = [
        date(2020, 1, 3),
        date(2020, 1, 30),
        date(2020, 2, 20),
        date(2020, 5, 1),
        date(2020, 1, 1),
        date(2020, 2, 1),
    ]
    rates = pl.DataFrame(
        {
            "date": days,
            "tenor_years": [0.25] * 4 + [10.0] * 2,
            "rate": np.expm1([0.01, 0.02, 0.03, 0.04, 0.08, 0.09]),
        }
    )
    # By hand: only January's last date and February are consecutive months of the short tenor.
    assert np.concatenate(monthly_changes(rates)) == pytest.approx([0.02, 0.03])


@given(
    seed=st.integers(0, 999),
    banks=st.integers(1, 50),
    floor=st.sampled_from([0, 0.001, 0.004]),
    cap=st.sampled_from([0.004, 0.005, math.inf]),
)
def test_rescaled_premiums_raise_what_the_flat_fee_raises(seed, banks, floor, cap):
    random = np.random.default_rng(seed)
    risk = np.sort(10 ** random.uniform(-30, 0, banks))
    deposits = random.lognormal(15, 3, banks)
    rates = rescaled_rates(risk, deposits, 0.004, floor, cap)
    assert rates @ deposits == pytest.approx(0.004 * deposits.sum(), rel=1e-12)
    assert floor <= rates[0] <= rates[-1] <= cap and (np.diff(rates) >= 0).all()
