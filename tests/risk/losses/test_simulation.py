"""The loss engine against published values, quadrature, and a plain simulation written apart from it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri

from loanwatch.risk import BetaLgd, simulate_losses

THREE = np.array([[1, 0.4, 0.8], [0.4, 1, -0.1], [0.8, -0.1, 1]])


def test_equal_loans_match_the_quadrature():
    # The binomial distribution integrated over the factor, as in `exact_distribution` below.
    assert simulate_losses(np.ones(100), 0.02, 1, 0.2).var(0.999) == 24
    losses = simulate_losses(np.ones(1000), 0.1, 1, 0.04)
    assert [losses.var(level) for level in (0.9, 0.95, 0.99, 0.999)] == pytest.approx(
        [149, 168, 206, 254], abs=1
    )


def exact_distribution(units, pd, rho):
    """The chance of each whole loss: a convolution for each value of the factor."""
    x = np.linspace(-8, 8, 641)
    chances = np.zeros((len(x), units.sum() + 1))
    chances[:, 0] = 1
    for size, each in zip(units, pd, strict=True):
        p = ndtr((ndtri(each) - np.sqrt(rho) * x) / np.sqrt(1 - rho))[:, None]
        chances = chances * (1 - p) + np.roll(chances, size, axis=1) * p
    return stats.norm.pdf(x) @ chances * (x[1] - x[0])


@pytest.mark.parametrize(("dominant", "rho"), [(0, 0.2), (400, 0.2), (0, 0.0), (0, 0.7)])
def test_unequal_loans_match_the_exact_distribution(dominant, rho):
    random = np.random.default_rng(3)
    units, pd = (
        np.append(random.integers(1, 12, 120), dominant),
        np.append(random.uniform(0.002, 0.08, 120), 0.004),
    )
    chances, losses = exact_distribution(units, pd, rho), simulate_losses(units, pd, 1, rho)
    for level in (0.5, 0.95, 0.99, 0.999):
        var = np.searchsorted(chances.cumsum(), level)
        shortfall = var + chances @ np.maximum(np.arange(len(chances)) - var, 0) / (1 - level)
        assert losses.var(level) == pytest.approx(var, abs=1 + 4 * losses.var_se(level))
        assert losses.expected_shortfall(level) == pytest.approx(shortfall, rel=0.03)


def plain_losses(ead, pd, lgd, rho, factor, correlation, borrower, beta, years=150_000):
    random = np.random.default_rng(5)
    x = random.multivariate_normal(np.zeros(len(correlation)), correlation, years)[:, factor]
    own, severity = random.standard_normal((2, years, borrower.max() + 1), np.float32)
    year, loan = np.nonzero(np.sqrt(rho) * x + np.sqrt(1 - rho) * own[:, borrower] <= ndtri(pd))
    lost = lgd[loan]
    if beta:
        seen = x[year, loan]
        seen = seen - (np.bincount(loan, seen) / np.bincount(loan))[loan]
        bad = -seen / np.sqrt(np.bincount(loan, seen**2) / np.bincount(loan))[loan]
        latent = (
            np.sqrt(beta.correlation) * bad + np.sqrt(1 - beta.correlation) * severity[year, borrower[loan]]
        )
        lost = stats.beta.ppf(ndtr(latent), lost * beta.concentration, (1 - lost) * beta.concentration)
    return np.bincount(year, ead[loan] * lost, years)


@pytest.mark.parametrize("case", ["one", "several", "beta", "several beta shared", "shared", "dominant beta"])
def test_the_engine_agrees_with_a_plain_simulation(case):
    random = np.random.default_rng(1)
    ead, pd, lgd = random.lognormal(0, 0.7, 80), random.uniform(0.01, 0.08, 80), random.uniform(0.2, 0.8, 80)
    ead[0] = 60 if "dominant" in case else ead[0]
    borrower = np.arange(80) // (4 if "shared" in case else 1)
    factor, correlation = (borrower % 3, THREE) if "several" in case else (0 * borrower, np.ones((1, 1)))
    beta = BetaLgd(3, 0.4) if "beta" in case else None
    ours = simulate_losses(
        ead, pd, lgd, 0.25, factor=factor, factor_correlation=correlation, borrower=borrower, beta_lgd=beta
    )
    theirs = plain_losses(ead, pd, lgd, 0.25, factor, correlation, borrower, beta)
    assert ours.expected_loss == pytest.approx(ead @ (pd * lgd))
    assert ours.losses @ ours.weights == pytest.approx(ours.expected_loss, rel=0.01)
    for level in (0.9, 0.99, 0.999):
        their_error = np.quantile(theirs.reshape(15, -1), level, axis=1).std(ddof=1) / np.sqrt(15)
        assert ours.var(level) == pytest.approx(
            np.quantile(theirs, level), abs=4 * np.hypot(their_error, ours.var_se(level))
        )


@pytest.mark.parametrize("size", [30, 3000])
@pytest.mark.parametrize("factors", [1, 3])
def test_the_stated_error_is_the_real_spread(size, factors):
    ead, options = (
        np.random.default_rng(2).lognormal(0, 1, size),
        {"factor_correlation": THREE[:factors, :factors]},
    )
    runs = [
        simulate_losses(ead, 0.02, 0.5, 0.2, 4096, seed, factor=np.arange(size) % factors, **options)
        for seed in range(40)
    ]
    assert 0.6 < np.mean([run.var_se() for run in runs]) / np.std([run.var() for run in runs]) < 1.7


@pytest.mark.parametrize("beta", [None, BetaLgd()])
def test_edge_cases(beta):
    # By hand. A loan of 100 with a PD of 1% has a 95% shortfall of 100 · 0.01 / 0.05 = 20.
    def measures(*arguments, level=0.999):
        losses = simulate_losses(*arguments, beta_lgd=beta)
        return losses.expected_loss, losses.var(level), losses.var_se(level), losses.expected_shortfall(level)

    assert (
        measures([], [], [])
        == measures([5, 7], 0, 0.5)
        == measures([0], 0.5, 0.5)
        == measures([5], 0.5, 0)
        == (0, 0, 0, 0)
    )
    assert measures([5, 7], 1, 1) == pytest.approx((12, 12, 0, 12))
    assert measures([100], 0.01, 1) == pytest.approx((1, 100, 0, 100))
    assert measures([100], 0.01, 1, level=0.95) == pytest.approx((1, 0, 0, 20), rel=0.1)  # 1,000 defaults
    assert measures(np.ones(200), 0.05, 1, 0, level=0.99)[1] == pytest.approx(
        stats.binom.ppf(0.99, 200, 0.05)
    )
    assert measures(np.ones(200), 0.05, 1, 1, level=0.96)[1] == pytest.approx(200)


def test_the_horizon_follows_equation_1():
    # By hand from Garbowski's eq. 1: 1 − 0.9² = 0.19.
    assert simulate_losses([1], 0.1, 1, horizon_quarters=8).expected_loss == pytest.approx(0.19)


@pytest.mark.parametrize(
    "bad",
    [
        {"pd": [0.1, 1.1]},
        {"pd": [0.1, np.nan]},
        {"ead": [1, -1]},
        {"lgd": [0.5, 0.5, 0.5]},
        {"asset_correlation": 1.5},
        {"scenarios": 0},
        {"seed": 0.5},
        {"factor": [0, 1]},
        {"borrower": ["a"] * 3},
        {"horizon_quarters": 0},
        {"factor_correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}"):
        simulate_losses(**{"ead": [1, 2], "pd": [0.1, 0.2], "lgd": 0.5} | bad)


@given(seed=st.integers(0, 1000), size=st.integers(1, 300), level=st.floats(0.01, 0.9999))
def test_var_is_the_weighted_quantile_and_shortfall_is_no_less(seed, size, level):
    losses = simulate_losses(np.random.default_rng(seed).integers(1, 9, size), 0.05, 1, 0.3, 2000, seed)
    assert losses.var(level) == np.quantile(
        losses.losses, level - 1e-12, weights=losses.weights, method="inverted_cdf"
    )
    assert losses.expected_shortfall(level) >= losses.var(level)


def test_any_number_of_threads_gives_the_same_numbers():
    script = (
        "import loanwatch.risk as r; print(r.simulate_losses(range(500), .03, .4).losses.tobytes().hex())"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-P", "-c", script], env=os.environ | {"NUMBA_NUM_THREADS": threads}
        )
        for threads in "15"
    }
    assert len(outputs) == 1
