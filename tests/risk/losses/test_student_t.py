"""Losses under the Student-t copula, against quadrature over the factor and the scale."""

import numpy as np
import pytest
from scipy.special import ndtr

from loanwatch.risk import BetaLgd, simulate_losses
from support.exact_losses import LUMPY, Lumpy, exact_chances, exact_tail, states
from support.loan_books import assess, book


@pytest.mark.parametrize(
    ("loans", "freedom"),
    [(Lumpy(200, 0.02, []), 4), (Lumpy(200, 0.02, [], rho=0), 10), (LUMPY["five in a small book"], 5)],
)
def test_the_tail_matches_the_quadrature(loans, freedom):
    chances = exact_chances(loans, freedom)
    losses = simulate_losses(**loans.arguments(), scenarios=65_536, degrees_of_freedom=freedom)
    for level in (0.95, 0.999):
        var, shortfall = exact_tail(chances, level)
        assert losses.var(level) == pytest.approx(var, abs=1 + 4 * losses.var_se(level))
        assert losses.expected_shortfall(level) == pytest.approx(shortfall, rel=0.02)


@pytest.mark.parametrize("beta", [None, BetaLgd()])
def test_the_tail_is_heavier_and_the_mean_stays(beta):
    gaussian, student = (
        simulate_losses(np.arange(1, 301), 0.02, 0.5, scenarios=32_768, beta_lgd=beta, copula=copula)
        for copula in ("gaussian", "student_t")
    )
    assert student.losses @ student.weights == pytest.approx(gaussian.expected_loss, rel=0.03)
    assert student.var() > 1.5 * gaussian.var()


def test_the_setting_reaches_a_banks_pools():
    x, scale, weight, quantile = states(6, 1601)
    rates = ndtr((quantile(0.02) * scale - np.sqrt(0.2) * x) / np.sqrt(0.8))
    exact = np.quantile(rates, 0.999, weights=weight, method="inverted_cdf")
    pool = book(1, balance=1.0, pd=0.02, lgd=1.0, is_pool=True)
    capital = assess(pool, 0.2, copula="student_t", degrees_of_freedom=6).capital
    assert capital["var"][1] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    "bad", [{"copula": "clayton"}, {"degrees_of_freedom": 0}, {"degrees_of_freedom": 5, "copula": "gaussian"}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}"):
        simulate_losses([1, 2], 0.1, 0.5, **bad)
