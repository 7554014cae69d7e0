import itertools

import numpy as np
import pytest
from scipy import stats

from loanwatch.risk import default_probability, joint_default
from loanwatch.schemas.settings.file import load_settings

# Chong Luna's section 4: commercial, state government, consumer, mortgage, government.
PAPER = np.array(
    [
        [1, 0.5, 0.4, 0.82, 0.2],
        [0.5, 1, 0.1, 0.2, 0],
        [0.4, 0.1, 1, 0.75, 0.1],
        [0.82, 0.2, 0.75, 1, 0.15],
        [0.2, 0, 0.1, 0.15, 1],
    ]
)
PDS = default_probability([0.0454, 0.015812, 0.1208, 0.0874, 0.010098])
LOADINGS = np.array([0.85, 0.6, -0.3, 0.9, 0.5])
ONE_FACTOR = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)


def test_the_papers_five_segments():
    # Chong Luna prints 2e-5 for all five, from table 5's hazards. The chances under the copula are
    # regression values with more digits. The independent one is the product of the PDs.
    joint = joint_default(PDS, PAPER)
    assert (joint.p_all, joint.p_any) == pytest.approx((2.56278e-5, 0.177891), rel=0.005)
    assert joint.p_all_independent == pytest.approx(6.66204e-8, rel=1e-5)  # misprinted as 7.77e-8


def test_the_papers_matrix_is_the_mexican_default():
    names, settings = (
        ["commercial", "state_government", "consumer", "mortgage", "government"],
        load_settings(),
    )
    assert [[settings.correlation_between(a, b) for b in names] for a in names] == PAPER.tolist()


def test_two_small_pds():
    joint = joint_default([0.0018, 0.0006, 0], [[1, 0.3, 0], [0.3, 1, 0], [0, 0, 1]])
    assert (joint.p_all, joint.pairs[0, 1]) == pytest.approx((1.56145e-5, 1.56145e-5), rel=1e-5)
    # The source of that number: SciPy's bivariate normal distribution.
    law = stats.multivariate_normal(cov=[[1, 0.3], [0.3, 1]])
    assert law.cdf(stats.norm.ppf([0.0018, 0.0006])) == pytest.approx(1.56145e-5, rel=1e-5)


@pytest.mark.parametrize("matrix", [PAPER, ONE_FACTOR])
@pytest.mark.parametrize("freedom", [None, 4])
def test_counts_and_pairs_agree_with_counted_draws(matrix, freedom):
    pds, law = PDS * 4, stats.norm() if freedom is None else stats.t(freedom)
    defaults = stats.multivariate_t(shape=matrix, df=freedom or np.inf).rvs(1_000_000, 1) <= law.ppf(pds)
    joint = joint_default(pds, matrix, freedom)
    counted = [(defaults.sum(axis=1) >= k).mean() for k in range(1, 6)]
    counted += [(defaults[:, a] & defaults[:, b]).mean() for a, b in itertools.combinations(range(5), 2)]
    ours = np.concatenate([joint.at_least, joint.pairs[np.triu_indices(5, 1)]])
    assert (np.abs(ours - counted) < 4 * np.sqrt(ours / 1e6) + 0.005 * ours).all()


@pytest.mark.parametrize("freedom", [None, 3])
def test_both_integrators_agree_far_in_the_tail(freedom):
    nearly = ONE_FACTOR.copy()
    nearly[0, 1] = nearly[1, 0] = nearly[0, 1] + 1e-7
    exact, sampled = (joint_default(PDS / 50, matrix, freedom) for matrix in (ONE_FACTOR, nearly))
    assert exact.relative_error == 0 < sampled.relative_error
    assert sampled.at_least == pytest.approx(exact.at_least, rel=0.01, abs=0)


def test_perfect_correlation_and_a_single_segment():
    # By hand: under one shared draw, at least k segments default with the k-th largest PD.
    assert joint_default([0.1, 0.02, 0.05], np.ones((3, 3))).at_least == pytest.approx(
        [0.1, 0.05, 0.02], rel=0.01
    )
    assert joint_default([0.1], [[1]]).p_all == 0.1


def test_an_invalid_matrix_is_refused_with_the_nearest_valid_one():
    # Higham (2002), section 4, gives 0.7607 and 0.1573 for this matrix.
    with pytest.raises(ValueError, match=r"(?s)not positive semi-definite.*1\.0000 +0\.760\d +0\.157\d"):
        joint_default([0.1] * 3, [[1, 1, 0], [1, 1, 1], [0, 1, 1]])
