"""From a hazard to a probability of default."""

import math

import pytest

from loanwatch.risk import (
    default_probability,
    horizon_pd,
    survival_probability,
)


def test_probabilities_match_the_papers_tables_5_and_6():
    # Chong Luna, tables 5 and 6.
    # Table 6 prints the first as 11.060%, a misprint.
    hazards = [0.1166, 0.03299, 0.14992, 0.04540, 0.010098]
    assert default_probability(hazards) == pytest.approx(
        [0.11006, 0.03245, 0.13922, 0.044383, 0.010047], abs=6e-6
    )
    assert survival_probability(0.1166) == pytest.approx(0.8899, abs=5e-5)


def test_probabilities_at_other_horizons():
    # By hand: exp(−0.1 · 2.5), and 1 − √(1 − 0.19) = 0.1.
    assert survival_probability(0.1, [0, 2.5]) == pytest.approx([1, math.exp(-0.25)])
    assert horizon_pd([0, 0.19, 1], 2) == pytest.approx([0, 0.1, 1])
