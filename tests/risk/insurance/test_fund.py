import numpy as np
import pytest

from loanwatch.risk.insurance.fund import fund_losses
from loanwatch.risk.losses.distribution import var_and_shortfall


def test_the_funds_tail_matches_a_count_of_every_outcome():
    chances = np.float32([[0.01, 0.3], [0.05, 0.2], [1e-9, 1e-8]])
    weights = np.array([0.9, 0.1])
    cost = np.array([7.0, 3.0, 50.0])
    fund = fund_losses(np.tile(chances, 2000), np.tile(weights, 2000) / 2000, cost, 0.99, 1)
    # Worked by hand: both of the first two fail with chance 0.00645, the first alone with 0.03255,
    # and the third with 1.9e-9.
    (var,), (shortfall,) = var_and_shortfall(fund.losses, fund.weights, np.array([0.01]))
    assert (var, shortfall) == pytest.approx((7, 7 + 3 * 0.645), rel=0.01)
    assert fund.contributions == pytest.approx([7, 3 * 0.645, 50 * 1.9e-9 / 0.01], rel=0.04)
    assert fund.contributions.sum() == pytest.approx(shortfall, rel=1e-12)
