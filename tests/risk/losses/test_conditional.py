"""The losses of pools given their factors."""

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr, ndtri

from loanwatch.risk._numerics.normal import probit
from support.loan_books import SEGMENTS, assess, book


def test_the_probit_is_scipys_to_nine_digits():
    tails = np.concatenate([10.0 ** np.linspace(-290, -2, 2000), np.linspace(0.01, 0.49, 2000)])
    probabilities = np.concatenate([tails, 1 - tails[tails > 1e-15]])
    assert [probit(each) for each in probabilities] == pytest.approx(ndtri(probabilities), rel=2e-9)


@pytest.mark.parametrize("lgd", ["fixed", "beta"])
def test_a_segment_of_pools_stands_alone_as_a_bank_that_had_nothing_else(lgd):
    pools = book(12, is_pool=True)
    standalone = assess(pools, lgd=lgd).capital_allocation.filter(dimension="segment").sort("confidence")
    for segment in SEGMENTS:
        alone = assess(pools.filter(segment=segment), lgd=lgd).capital
        for method, measure in (("var", "var"), ("cte", "expected_shortfall")):
            found = standalone.filter(member=segment, method=method)["standalone"]
            assert found.to_list() == pytest.approx(alone[measure].to_list(), rel=1e-9)


def test_a_pools_stand_alone_var_is_vasiceks():
    pools = book(3, is_pool=True, segment=SEGMENTS, balance=1000.0, pd=0.02, lgd=0.5)
    allocation = assess(pools, rho=0.2).capital_allocation
    found = allocation.filter(pl.col("confidence") == 0.999, dimension="segment", method="var")["standalone"]
    rate = ndtr((ndtri(0.02) + 0.2**0.5 * ndtri(0.999)) / 0.8**0.5)
    assert found.to_list() == pytest.approx([1000 * 0.5 * rate] * 3, rel=0.005)
