"""The credit cycle, the chance of failing over several years, and the fund's outlook."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri
from scipy.stats import binom

from loanwatch.risk.failure.multi_year import MultiYearRisk
from loanwatch.risk.failure.rules import OutlookRules
from loanwatch.risk.insurance.cycle import fit_cycle
from loanwatch.risk.insurance.deposits import DepositRules, failure_cost
from loanwatch.risk.insurance.outlook import fund_outlook
from loanwatch.tasks.records import record
from support.solvency import RUN_RULES, US

RULES = record(OutlookRules, US.outlook)
USUAL = {
    "assets": 100.0,
    "credit_probability": 0.0,
    "funding_gap": 0.0,
    "crisis_margin": 0.1,
    "tangible_capital": 0.1,
    "net_rate_loss": 0.0,
    "rate_sensitivity": 1.0,
}


def model(banks=1, rules=RULES, **figures):
    return MultiYearRisk(pl.DataFrame([USUAL | figures] * banks), 0.0, rules, RUN_RULES)


def steady(chance, banks, **settings):
    """Banks whose chance is the same in every year: half would fail in a crisis, which closes half of all."""
    rules = replace(RULES, long_run_failure_rate=chance, crisis_failure_share=0.5, **settings)
    return model(banks, rules, credit_probability=chance, crisis_margin=0.0)


def outlook(banks, income=0.0):
    one_year = pl.DataFrame({"confidence": [0.99], "var": [0.0]})
    return fund_outlook(banks.term_structure(), np.ones(len(banks.drivers)), income, one_year, banks.rules, 1)


def test_the_fit_finds_the_cycle_that_made_a_history():
    random = np.random.default_rng(1)
    cycle = [0.0]
    for shock in random.normal(0, 0.4 * (1 - 0.8**2) ** 0.5, 4000):
        cycle.append(0.8 * cycle[-1] + shock)
    failures = random.binomial(20_000, ndtr(-2.5 + np.array(cycle)))
    fitted = fit_cycle(np.repeat(np.arange(len(cycle)), failures), 20_000)
    # Vasicek: the mean share is Φ(−2.5 / √(1 + 0.4²)). The tolerance is for 4,000 years of sampling.
    assert list(fitted.values()) == pytest.approx([ndtr(-2.5 / 1.16**0.5), 0.4, 0.8], rel=0.08)
    assert fit_cycle(np.arange(2000, 2020), 100) == {}


def test_a_steady_chance_compounds():
    assert steady(0.01, 1).term_structure().within(5) == pytest.approx(1 - 0.99**5)


def test_with_no_cycle_the_failures_are_binomial():
    found = outlook(steady(0.02, 400, cycle_volatility=0.0))
    chances = 1 - 0.98 ** np.arange(1, 6)
    assert found["expected_failures"].to_numpy() == pytest.approx(400 * chances, rel=0.01)
    assert found["failures"].to_numpy() == pytest.approx(binom.ppf(0.99, 400, chances), abs=1)


def test_the_first_years_tail_is_vasiceks():
    variance = RULES.cycle_variance(1)
    cycle, weights = np.polynomial.hermite_e.hermegauss(80)
    chances = ndtr(ndtri(0.02) * (1 + variance) ** 0.5 + cycle * variance**0.5)
    below = binom.cdf(np.arange(401)[:, None], 400, chances) @ weights / weights.sum()
    assert outlook(steady(0.02, 400))["failures"][0] == pytest.approx(np.searchsorted(below, 0.99), abs=1)


def test_a_cycle_that_persists_widens_the_tail_and_premiums_lower_the_fund_that_is_needed():
    lasting = outlook(steady(0.01, 400), income=5.0)
    passing = outlook(
        steady(0.01, 400, cycle_persistence=0.0, cycle_volatility=RULES.cycle_variance(1) ** 0.5)
    )
    assert lasting["failures"][4] > 1.5 * passing["failures"][4]
    assert lasting["failures"].is_sorted() and lasting["needed_fund"].is_sorted()
    assert lasting["loss"][4] - 4 * 5.0 <= lasting["needed_fund"][4] < lasting["loss"][4]


@given(st.floats(-0.1, 0.3), st.floats(0, 0.8), st.floats(0, 0.1), st.floats(0.001, 0.05))
def test_less_capital_or_more_money_that_can_run_never_lowers_the_chance(capital, gap, loss, step):
    def chance(capital=capital, gap=gap, loss=loss):
        figures = {
            "crisis_margin": capital,
            "tangible_capital": capital,
            "funding_gap": gap,
            "net_rate_loss": loss,
        }
        return model(**figures).term_structure().within(5)[0]

    assert min(chance(capital=capital - step), chance(gap=gap + step), chance(loss=loss + step)) >= chance()


def test_a_mid_sized_banks_failure_costs_the_greatest_share_and_a_larger_bank_never_costs_less():
    deposits = pl.DataFrame({"deposits": [1e8, 5e9, 85**0.5 * 1e9, 1.7e10, 5e10, 1e11, 1e12]})
    costs = deposits.with_columns(insured_deposits="deposits").select(
        failure_cost(record(DepositRules, US.premiums))
    )
    shares = (costs.to_series() / deposits["deposits"]).to_list()
    # By hand: 25% up to five billion, times 1.65 at seventeen, and the root of that halfway in the logarithm.
    assert shares[:4] + shares[5:] == pytest.approx([0.25, 0.25, 0.25 * 1.65**0.5, 0.4125, 0.1, 0.1])
    assert costs.to_series().is_sorted()
