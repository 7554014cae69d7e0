"""Books in which a few borrowers decide the loss, against exact distributions, and in any order of rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loanwatch.risk import BetaLgd, simulate_losses
from support.exact_losses import LUMPY, exact_chances, exact_tail

LEVEL = 0.999


@pytest.mark.parametrize("name", LUMPY)
def test_var_and_shortfall_match_the_exact_ones_within_the_stated_error(name):
    book = LUMPY[name]
    var, shortfall = exact_tail(exact_chances(book), LEVEL)
    runs = [simulate_losses(**book.arguments(), scenarios=8192, seed=seed) for seed in range(12)]
    for run in runs:
        assert run.var(LEVEL) == pytest.approx(var, abs=1 + 4 * run.var_se(LEVEL))  # losses are whole
        assert run.expected_shortfall(LEVEL) == pytest.approx(shortfall, rel=0.04)
    assert np.median([run.var(LEVEL) for run in runs]) == pytest.approx(var, rel=0.02)
    assert np.median([run.var_se(LEVEL) for run in runs]) < 0.04 * var


def test_a_var_that_may_lie_across_a_step_has_an_error_that_reaches_it():
    # The chance of 24 or more defaults is taken as the tail, so sampling decides between 23 and 24.
    book = LUMPY["one"]._replace(small=100, large=[], rho=0.2)
    level = exact_chances(book)[:24].sum()
    runs = [simulate_losses(**book.arguments(), scenarios=65_536, seed=seed) for seed in range(20)]
    assert {run.var(level) for run in runs} == {23, 24}
    assert np.mean([3 * run.var_se(level) >= 1 for run in runs]) >= 0.9


@given(
    seed=st.integers(0, 999),
    size=st.integers(2, 200),
    options=st.sampled_from([{}, {"beta_lgd": BetaLgd()}, {"copula": "student_t"}]),
)
def test_any_order_of_rows_and_any_names_of_borrowers_give_the_same_numbers(seed, size, options):
    # Few distinct values, so that many loans tie.
    random = np.random.default_rng(seed)
    loans = {
        "ead": random.choice([1.0, 2.0, 150.0], size, p=[0.6, 0.38, 0.02]),
        "pd": random.choice([0.001, 0.02, 0.05], size),
        "lgd": random.choice([0.4, 0.9], size),
        "factor": random.integers(0, 2, size),
        "borrower": random.integers(0, size, size),
    }
    order = random.permutation(size)
    shuffled = {name: values[order] for name, values in loans.items()}
    shuffled["borrower"] = random.permutation(size)[shuffled["borrower"]]
    one, other = (
        simulate_losses(**each, scenarios=512, factor_correlation=[[1, 0.5], [0.5, 1]], **options)
        for each in (loans, shuffled)
    )
    assert one.expected_loss == other.expected_loss
    assert np.array_equal(one.losses, other.losses)
    assert np.array_equal(one.weights, other.weights)
