from dataclasses import replace

import numpy as np
import pytest

from loanwatch.risk import Lending, lending_moments, working_balance

# Medvedev's section 3.
BANK = Lending(0.95, 0.1, 0.2788, 0.1238, 3, 0.005, mean_amount=1.9766, mean_square_amount=9.2391)


# Worked by hand from Medvedev's U, V and W: the root of U·j² + V·j = W, and W/V.
@pytest.mark.parametrize(
    ("p", "i", "exact", "linear"),
    [
        (0.95, 0.1, 0.289148, 0.289697),
        (0.95, 0, 0.185763, 0.185989),
        (0.97, 0.05, 0.159909, 0.160077),
        (0.99, 0.05, 0.085406, 0.085454),
        (1, 0.1, 0.098459, 0.098522),
    ],
)
def test_the_least_rate(p, i, exact, linear):
    lending = replace(BANK, repayment_probability=p, base_rate=i)
    assert lending.coefficients()[:2] == pytest.approx((0.001857, 0.282982))  # U is misprinted as 0.0016
    assert (lending.least_rate(), lending.approximate_rate()) == pytest.approx((exact, linear), abs=5e-7)
    assert lending.least_penalty(lending.least_rate()) == pytest.approx(3)


@pytest.mark.parametrize(
    "changes",
    [{}, {"tolerated_loss": -0.01, "tolerated_share": 0.02}, {"mean_duration": 0.4, "mean_delay": 0.1}],
)
def test_simulated_loans_at_the_least_rate_lose_what_is_tolerated(changes):
    lending = replace(BANK, **changes)
    losses = lending.draw_loans(lending.least_rate(), 2_000_000, np.random.default_rng(1))[2]
    assert lending.expected_loss(lending.least_rate()) == pytest.approx(lending.tolerance, abs=1e-12)
    assert losses.mean() == pytest.approx(lending.tolerance, abs=3 * losses.std() / len(losses) ** 0.5)


@pytest.mark.parametrize(
    "changes", [{}, {"tolerated_loss": 1.0}, {"tolerated_loss": -0.05, "tolerated_share": -0.01}]
)
def test_the_probability_inequalities_agree_with_simulation(changes):
    lending = replace(BANK, **changes)
    amounts, _, losses = lending.draw_loans(0.33, 4_000_000, np.random.default_rng(2))
    excess = losses - lending.tolerated_share * amounts
    assert lending.loss_probability(0.33) == pytest.approx(
        (excess > lending.tolerated_loss).mean(), abs=0.002
    )
    # The normal approximation misses the skew of the sum, by about 0.015 at 1,000 loans.
    assert lending.loss_probability(0.33, 1000) == pytest.approx(
        (excess.reshape(-1, 1000).sum(axis=1) > lending.tolerated_loss).mean(), abs=0.03
    )
    assert lending.loss_probability(lending.least_rate_for(0.05, 1000), 1000) == pytest.approx(0.05)


def test_inputs_with_no_safe_rate():
    for call in (
        replace(BANK, repayment_probability=0).least_rate,
        lambda: BANK.least_rate_for(0.01),
        lambda: replace(BANK, mean_delay=0).least_penalty(0.1),
    ):
        with pytest.raises(ValueError, match=r"no (rate|penalty)"):
            call()
    with pytest.raises(ValueError, match="mean_square_term"):
        replace(BANK, mean_square_term=0.01)


def test_the_working_balance_against_a_poisson_count():
    # No loan comes back within the year, so the cash runs dry when more than 12 are granted.
    cash = working_balance(Lending(1, 0.1, 2), 0.1, 12, 10, paths=5000)
    # 0.208444 is scipy.stats.poisson.sf(12, 10).
    assert cash.dry_probability == pytest.approx(0.208444, abs=3 * cash.dry_probability_se)
    # By hand: of 100 loans, half come back with 10% more, so 100 − 100 + 55 is left.
    assert working_balance(Lending(1, 0.1, 0.5), 0.2, 100, 100).mean_final_balance == pytest.approx(
        55, abs=0.6
    )


def test_moments_of_past_loans():
    moments = lending_moments([1, 3, 2, 2], [0.5, 1, 1, 0.5], [1, 1, 0, 1], [0.6, 0.9, 7, np.nan])
    # Worked by hand. H is 1.2 and 0.9: the third loan is not repaid, and the fourth has no actual term.
    assert list(moments.values()) == pytest.approx([0.75, 0.75, 0.625, 2, 4.5, 0.1, 1.05])
