"""Splitting a bank's tail loss among its segments and units."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from loanwatch.risk import (
    allocate_capital,
)
from support.loan_books import SEGMENTS, assess, book
from support.reading import SETTINGS


@pytest.mark.parametrize(
    ("capital", "standalone", "printed"),
    [
        (
            10130.1,
            [1280.24, 3694.80, 1169.98, 2254.98, 1918.22],
            [1256.90, 3627.44, 1148.65, 2213.87, 1883.24],
        ),
        (
            20005.9,
            [2314.28, 7081.70, 2005.68, 3989.58, 3410.16],
            [2462.54, 7535.38, 2134.17, 4245.17, 3628.63],
        ),
        (
            12450.2,
            [1575.68, 5850.10, 1253.55, 2601.90, 2131.35],
            [1462.62, 5430.34, 1163.61, 2415.21, 1978.42],
        ),
        (
            21778.0,
            [2757.44, 8498.04, 2423.53, 4856.88, 3836.43],
            [2684.19, 8272.29, 2359.15, 4727.86, 3734.52],
        ),
    ],
)
def test_garbowskis_table_1(capital, standalone, printed):
    # Garbowski, table 1, printed to two decimals. Its 101130.1 is a misprint for 10130.1.
    assert allocate_capital(capital, standalone) == pytest.approx(printed, abs=0.01)


@given(
    size=st.integers(1, 150),
    seed=st.integers(0, 99),
    pool=st.booleans(),
    lgd=st.sampled_from(["fixed", "beta"]),
)
def test_allocations_add_up_and_the_baseline_is_unstressed(size, seed, pool, lgd):
    loans = book(size, seed, is_pool=pool)
    tables = assess(loans, lgd=lgd, max_units=2)
    sums = tables.capital_allocation.group_by("confidence", "method", "dimension").agg(
        pl.col("allocated").sum()
    )
    for row in sums.join(tables.capital, on="confidence").iter_rows(named=True):
        assert row["allocated"] == pytest.approx(
            row["var" if row["method"] == "var" else "expected_shortfall"], rel=1e-12
        )
        assert row["expected_shortfall"] >= row["var"]
    assert not tables.capital_allocation.filter(pl.col("method") != "var")["exceeds_standalone"].any()
    assert tables.capital["expected_loss"][0] == pytest.approx(
        (loans["balance"] * loans["pd"] * loans["lgd"]).sum()
    )
    assert (
        tables.variants.select("expected_loss", "var").rows()
        == [tables.capital.select("expected_loss", "var").row(1)] * 2
    )


def test_var_can_allocate_more_than_a_member_needs_alone():
    # By hand: each loan alone defaults 4% of the time, under the 5% tail. One of the two defaults more
    # often than that, so the bank's VaR is 100, and the equal units share it.
    loans = book(
        2, segment="commercial", balance=100.0, pd=0.04, lgd=1.0, unit=["N", "S"], borrower_id=["a", "b"]
    )
    units = assess(loans).capital_allocation.filter(dimension="unit", confidence=0.95, method="var")
    assert units["standalone"].to_list() == [0, 0]
    assert units["allocated"].to_list() == pytest.approx([50, 50], abs=2)
    assert units["exceeds_standalone"].all()


def test_correlated_pools_and_euler_contributions_match_plain_draws():
    loans = book(
        3, segment=SEGMENTS, balance=[100.0, 200.0, 300.0], pd=[0.05, 0.02, 0.01], lgd=1.0, is_pool=True
    )
    matrix = [[SETTINGS.correlation_between(a, b) for b in SEGMENTS] for a in SEGMENTS]
    x = np.random.default_rng(0).multivariate_normal([0] * 3, matrix, 2_000_000)
    parts = loans["balance"].to_numpy() * ndtr((ndtri(loans["pd"].to_numpy()) - 0.2**0.5 * x) / 0.8**0.5)
    var, tables = np.quantile(parts.sum(axis=1), 0.999), assess(loans, 0.2, scenarios=65_536)
    euler = dict(
        tables.capital_allocation.filter(confidence=0.999, method="euler")
        .select("member", "allocated")
        .rows()
    )
    assert tables.capital["var"][1] == pytest.approx(var, rel=0.015)
    assert [euler[name] for name in SEGMENTS] == pytest.approx(
        parts[parts.sum(axis=1) > var].mean(axis=0), rel=0.03
    )
