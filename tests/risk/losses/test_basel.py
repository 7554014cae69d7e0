"""The Basel IRB formulas."""

import numpy as np
import pytest

from loanwatch.risk import granular_default_rate, simulate_losses
from loanwatch.risk.losses.basel import irb_capital


@pytest.mark.parametrize(
    ("rho", "printed"), [(0.2, [2.8, 9.1, 14.6, 18.9, 22.6]), (0.4, [7.1, 21.1, 31.6, 39.0, 44.9])]
)
def test_infinitely_granular_default_rates(rho, printed):
    # By hand from Vasicek's formula at 99.9%, in percent, rounded to one decimal.
    pds = [0.001, 0.005, 0.01, 0.015, 0.02]
    assert granular_default_rate(pds, rho) * 100 == pytest.approx(printed, abs=0.05)
    assert simulate_losses(np.ones(100_000), 0.01, 1, rho, 20_000).var(0.999) / 1000 == pytest.approx(
        printed[2], abs=0.1
    )


def test_basel_ii_annex_5_corporate_risk_weights():
    # Basel II (June 2006), Annex 5: corporate, LGD 45%, maturity 2.5 years, turnover EUR 50m.
    capital = irb_capital(np.array([0.0003, 0.01, 0.2]), np.full(3, 0.45), np.zeros(3, int), np.full(3, 2.5))
    assert capital * 1250 == pytest.approx([14.44, 92.32, 238.23], abs=0.005)
