import itertools

import numpy as np
import pytest
from pymoo.indicators.hv import HV
from scipy.optimize import minimize

from loanwatch.risk import loan_yields, select_loans

# Garbowski's table 2, in hundredths.
# fmt: off
PD = np.array([
    5, 12, 15, 15, 20, 11, 17, 15, 10, 9, 15, 20, 5, 17, 15,
    12, 18, 20, 15, 7, 25, 18, 8, 20, 25, 17, 25, 8, 18, 12,
]) / 100
W = np.array([
    10, 5, 10, 14, 5, 10, 5, 7, 7, 5, 10, 10, 6, 10, 10,
    11, 11, 13, 10, 5, 10, 14, 6, 10, 8, 10, 8, 13, 14, 21,
]) / 100
# fmt: on
FOUND = loan_yields(PD, 8, 0.5, 0.1)
YIELD = FOUND.break_even_yield
VARIANCE = FOUND.yield_variance


def test_price_and_yield_of_an_eight_quarter_annuity():
    found = loan_yields([0, 0.05, 0.2], 8, 0.5, 0.1)
    # Regression values for Garbowski's eqs. 9 and 11, which the paper does not print.
    # The first price is the annuity factor (1 − 1.025⁻⁸) / 0.025.
    assert found.price == pytest.approx([7.170137, 6.987820, 6.463958], abs=5e-7)
    assert found.break_even_yield == pytest.approx([0.1, 0.124320, 0.199886], abs=5e-7)
    assert found.price_variance == pytest.approx([0, 0.392973, 1.198368], abs=5e-7)
    assert found.yield_variance == pytest.approx([0, 0.00726957, 0.02807916], abs=5e-9)
    # Eq. 10, by hand.
    assert found.approximate_yield[0] == pytest.approx(2 * (2 - 7.170137 / 8) / 15.170137)


def test_a_loan_repaid_at_the_end():
    found = loan_yields(0.19, 2, 1, 0.1, bullet=True)  # by hand: it survives two quarters with chance 0.9
    assert (found.price[0], found.price_variance[0]) == pytest.approx((0.9 / 1.025**2, 0.09 / 1.025**4))
    assert found.break_even_yield[0] == pytest.approx(4 * (1.025 / 0.9**0.5 - 1))


def test_at_the_break_even_rate_the_expected_return_is_the_risk_free_one():
    assert loan_yields(PD, 8, 0.5, 0.1, offered_rate=YIELD).expected_return == pytest.approx(0.1)


def covariance(count, within=0.1):
    alike = np.equal.outer(np.arange(count) % 2, np.arange(count) % 2)
    return np.sqrt(np.outer(VARIANCE[:count], VARIANCE[:count])) * np.where(
        np.eye(count), 1, np.where(alike, within, 0.1)
    )


@pytest.mark.parametrize("concentration", [False, True])
def test_the_exact_front_is_what_a_plain_search_finds(concentration):
    lent = np.array(list(itertools.product([0, 1], repeat=10))) * W[:10]
    lent = lent[
        (lent.sum(axis=1).round(9) >= 0.3)
        & (lent.sum(axis=1).round(9) <= 0.6)
        & (lent.max(axis=1) <= 0.3 * lent.sum(axis=1) + 1e-9)
    ]
    shares = lent / lent.sum(axis=1, keepdims=True)
    costs = np.column_stack(
        [-shares @ YIELD[:10], (shares @ covariance(10, 0.3) * shares).sum(axis=1), (shares**2).sum(axis=1)]
    )
    costs = np.unique(costs[:, : 2 + concentration].round(12), axis=0)
    best = costs[(costs[:, None] >= costs).all(axis=2).sum(axis=1) == 1]
    front = select_loans(
        W[:10],
        YIELD[:10],
        VARIANCE[:10],
        0.6,
        0.3,
        0.3,
        segment=np.arange(10) % 2,
        segment_correlation=0.3,
        concentration=concentration,
    )
    assert np.sort(front.variance) == pytest.approx(np.sort(best[:, 1]))


@pytest.mark.parametrize("seed", range(10))
def test_the_genetic_front_has_99_percent_of_the_exact_hypervolume(seed):
    exact, genetic = (
        select_loans(W[:18], YIELD[:18], VARIANCE[:18], 1, 0.5, 0.2, method=method, seed=seed)
        for method in ("exact", "genetic")
    )
    points = [np.column_stack([-front.mean_yield, front.variance]) for front in (exact, genetic)]
    volumes = [
        HV(ref_point=np.ones(2))((each - points[0].min(axis=0)) / np.ptp(points[0], axis=0))
        for each in points
    ]
    assert volumes[1] >= 0.99 * volumes[0]


@pytest.mark.parametrize(
    "options", [{}, {"concentration": True}, {"partial": True}, {"partial": True, "concentration": True}]
)
def test_every_portfolio_of_the_papers_applications_keeps_the_limits(options):
    # The sum of Garbowski's table 2.
    assert W.sum() == pytest.approx(2.88)
    front = select_loans(W, YIELD, VARIANCE, 1, 0.8, 0.15, **options)
    lent = front.grants * W
    assert len(lent) > 20 and front.grants.min() >= 0 and front.grants.max() <= 1
    assert (lent.sum(axis=1).round(8) >= 0.8).all() and (lent.sum(axis=1).round(8) <= 1).all()
    assert (lent.max(axis=1) <= 0.15 * lent.sum(axis=1) + 1e-8).all()
    cautious, balanced, bold = front.mean_yield[list(front.recommended.values())]
    assert cautious < balanced < bold
    assert (select_loans(W, YIELD, VARIANCE, 1, 0.8, 0.15, **options).grants == front.grants).all()


def test_partial_grants_agree_with_a_general_solver():
    front = select_loans(W, YIELD, VARIANCE, 1, 0.8, 0.1, partial=True)
    matrix = 1000 * covariance(30)
    for gain, variance in zip(front.mean_yield[:-5:10], front.variance[:-5:10], strict=True):
        keeps = {"type": "eq", "fun": lambda shares, gain=gain: [shares.sum() - 1, shares @ YIELD - gain]}
        bounds = [(0, min(0.1, each / 0.8)) for each in W]
        best = minimize(
            lambda shares: shares @ matrix @ shares,
            W / 2.88,
            bounds=bounds,
            constraints=keeps,
            tol=1e-12,
            options={"maxiter": 500},
        )
        assert variance == pytest.approx(best.fun / 1000, rel=1e-5)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ((100, 50), "asked for in all"),
        ((5, 8), "above the budget"),
        ((2, 0), "smallest"),
        ((20, 0, 0.2), "cap of 0.2"),
        ((6.5, 6), "a total from 6 to"),
    ],
)
def test_limits_that_cannot_be_met_are_named(limits, words):
    with pytest.raises(ValueError, match=words):
        select_loans([3, 4, 5], 0.1, 0.01, *limits)
