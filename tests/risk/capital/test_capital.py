"""Capital, allocation, stress and indicators of whole banks."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from loanwatch.risk import (
    allocate_capital,
    granular_default_rate,
    pd_indicators,
    simulate_losses,
    stressed_var,
)
from loanwatch.risk.capital.assessment import assess_banks
from loanwatch.risk.capital.indicators import dc, portfolio_indicators
from loanwatch.risk.capital.stress import breaking_multiple
from loanwatch.risk.losses.books import books_of
from loanwatch.schemas.settings.model import SimulationSettings
from loanwatch.schemas.settings.scenarios import Scenario
from loanwatch.tasks.loss_model import loss_model, variants_of
from loanwatch.tasks.records import segment_table
from support.reading import SETTINGS

SEGMENTS = ["consumer", "commercial", "mortgage"]


def book(size, seed=0, **columns):
    random = np.random.default_rng(seed)
    drawn = {
        "segment": random.choice(SEGMENTS, size),
        "balance": random.lognormal(8, 1.2, size),
        "pd": np.where(random.random(size) < 0.03, 1, random.uniform(0.001, 0.1, size)),
        "lgd": random.uniform(0.1, 0.9, size),
        "borrower_id": random.integers(0, 3 * size, size).astype(str),
        "unit": random.choice(list("NSE"), size),
    }
    usual = {"bank_id": "A", "is_pool": False, "guaranteed": False, "term_years": 2.5}
    return pl.DataFrame(drawn | usual | columns)


def books(loans, rho=None):
    return books_of(loans, segment_table(SETTINGS).with_columns(asset_correlation=pl.lit(rho, pl.Float64)))


def assess(loans, rho=None, shock=None, **simulation):
    model = loss_model(
        SETTINGS.model_copy(update={"simulation": SimulationSettings(**simulation)}), None, [0.95, 0.999]
    )
    scenarios = [Scenario(name="baseline"), Scenario(name="stress", **shock or {})]
    return assess_banks(books(loans, rho), model, variants_of(scenarios, model))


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
    sums = (
        tables["capital_allocation"]
        .group_by("confidence", "method", "dimension")
        .agg(pl.col("allocated").sum())
    )
    for row in sums.join(tables["capital"], on="confidence").iter_rows(named=True):
        assert row["allocated"] == pytest.approx(
            row["var" if row["method"] == "var" else "expected_shortfall"], rel=1e-12
        )
        assert row["expected_shortfall"] >= row["var"]
    assert not tables["capital_allocation"].filter(pl.col("method") != "var")["exceeds_standalone"].any()
    assert tables["capital"]["expected_loss"][0] == pytest.approx(
        (loans["balance"] * loans["pd"] * loans["lgd"]).sum()
    )
    assert (
        tables["variants"].select("expected_loss", "var").rows()
        == [tables["capital"].select("expected_loss", "var").row(1)] * 2
    )


@given(
    size=st.integers(1, 400),
    seed=st.integers(0, 99),
    rise=st.sampled_from([1e-9, 1e-6, 1e-3, 0.05, 0.9]),
    what=st.sampled_from(["pd_multiplier", "lgd_shift"]),
    segments=st.sampled_from([None, ["mortgage"]]),
    lgd=st.sampled_from(["fixed", "beta"]),
    exact_up_to=st.sampled_from([0, 5000]),
    pool=st.booleans(),
)
def test_a_higher_pd_or_lgd_never_lowers_a_loss(size, seed, rise, what, segments, lgd, exact_up_to, pool):
    shock = {what: rise + (what == "pd_multiplier"), "segments": segments}
    results = assess(book(size, seed, is_pool=pool), shock=shock, lgd=lgd, exact_up_to=exact_up_to)[
        "variants"
    ]
    assert results["expected_loss"].is_sorted() and results["var"].is_sorted()


def test_var_can_allocate_more_than_a_member_needs_alone():
    loans = book(
        2, segment="commercial", balance=100.0, pd=0.04, lgd=1.0, unit=["N", "S"], borrower_id=["a", "b"]
    )
    units = assess(loans)["capital_allocation"].filter(dimension="unit", confidence=0.95, method="var")
    assert units["standalone"].to_list() == [0, 0]
    assert units["allocated"].to_list() == pytest.approx([50, 50], abs=2)
    assert units["exceeds_standalone"].all()


def test_pools_under_one_factor_match_vasicek():
    loans = book(3, segment=SEGMENTS, balance=100.0, pd=[0.01, 0.02, 0.05], lgd=0.5, is_pool=True)
    tables, alone = assess(loans, 0.2, factors="one"), 50 * granular_default_rate(loans["pd"], 0.2)
    assert tables["capital"]["var"][1] == pytest.approx(alone.sum(), rel=0.003)
    by_var = (
        tables["capital_allocation"]
        .filter(dimension="segment", confidence=0.999, method="var")
        .sort("standalone")
    )
    assert by_var["standalone"].to_numpy() == pytest.approx(alone, rel=0.003)


def test_correlated_pools_and_euler_contributions_match_plain_draws():
    loans = book(
        3, segment=SEGMENTS, balance=[100.0, 200.0, 300.0], pd=[0.05, 0.02, 0.01], lgd=1.0, is_pool=True
    )
    matrix = [[SETTINGS.correlation_between(a, b) for b in SEGMENTS] for a in SEGMENTS]
    x = np.random.default_rng(0).multivariate_normal([0] * 3, matrix, 2_000_000)
    parts = loans["balance"].to_numpy() * ndtr((ndtri(loans["pd"].to_numpy()) - 0.2**0.5 * x) / 0.8**0.5)
    var, tables = np.quantile(parts.sum(axis=1), 0.999), assess(loans, 0.2, scenarios=65_536)
    euler = dict(
        tables["capital_allocation"]
        .filter(confidence=0.999, method="euler")
        .select("member", "allocated")
        .rows()
    )
    assert tables["capital"]["var"][1] == pytest.approx(var, rel=0.015)
    assert [euler[name] for name in SEGMENTS] == pytest.approx(
        parts[parts.sum(axis=1) > var].mean(axis=0), rel=0.03
    )


@pytest.mark.parametrize("lgd", ["fixed", "beta"])
def test_pooling_small_loans_agrees_with_the_exact_engine(lgd):
    loans = book(12_000 if lgd == "beta" else 40_000)
    pooled, exact = (
        assess(loans, shock={"default_largest": 40}, lgd=lgd, exact_up_to=most) for most in (5000, 10**9)
    )
    assert (pooled["capital"]["engine"][0], exact["capital"]["engine"][0]) == ("small_loans_pooled", "exact")
    assert pooled["variants"]["expected_loss"].to_numpy() == pytest.approx(
        exact["variants"]["expected_loss"], rel=1e-12
    )
    assert pooled["variants"]["var"].to_numpy() == pytest.approx(exact["variants"]["var"], rel=0.01)
    for column in ("standalone", "allocated"):
        assert pooled["capital_allocation"][column].to_numpy() == pytest.approx(
            exact["capital_allocation"][column], rel=0.025
        )


def test_each_kind_of_shock():
    loans = book(
        4,
        segment=SEGMENTS[:2] * 2,
        balance=[400.0, 300, 200, 150],
        pd=[0.1, 0.1, 1, 0.1],
        lgd=0.5,
        borrower_id=list("abcb"),
    )

    def loss(**shock):
        return assess(loans, 0.2, shock)["variants"]["expected_loss"][1]

    assert loss() == loss(curve_shift_pct=3) == loss(correlation_shift=1) == pytest.approx(142.5)
    assert loss(pd_multiplier=0) == pytest.approx(100)
    assert loss(pd_multiplier=20, segments=["consumer"]) == pytest.approx(322.5)
    assert loss(lgd_shift=0.7) == pytest.approx(285)
    assert loss(default_largest=1) == pytest.approx(345)
    assert loss(default_largest=1, segments=["consumer"]) == pytest.approx(322.5)
    # Φ(Φ⁻¹(0.1) / √(4·0.2 + 0.8)) = 0.155492
    assert loss(volatility_multiplier=2) == pytest.approx(100 + 425 * 0.155492, abs=1e-3)
    pools = book(30, is_pool=True)
    together = assess(pools, shock={"correlation_shift": 1})["variants"]["var"]
    assert together[0] < together[1] == pytest.approx(assess(pools, factors="one")["capital"]["var"][1])


def test_equation_3():
    book = {
        "exposures": [3, 4],
        "loadings": [[1, 0], [0, 2]],
        "factor_deviations": [1, 0.5],
        "confidence": 0.975,
    }
    assert stressed_var(20, **book) == 20
    assert stressed_var(20, **book, lambda_cor=0, lambda_d=2) == pytest.approx(2 * 1.959964 * 5)
    assert stressed_var(20, **book, specific_variances=3, lambda_cor=0.5) == pytest.approx(
        math.sqrt(200 + 50 * 1.959964**2)
    )


def test_the_multiple_of_pds_that_uses_up_equity():
    loans = books(book(3, balance=100.0, pd=[1.0, 0.5, 0.01], lgd=1.0)).loans
    found = [breaking_multiple(loans, equity) for equity in (-5, 100, 151, 230, 301, math.nan)]
    assert found == pytest.approx([0, 0, 1, 30, math.nan, math.nan], nan_ok=True)


def test_zaslavskas_table_1():
    balance = [150, 250, 180, 200, 280, 190, 140, 250, 160, 130, 130, 210]
    found = pd_indicators(balance, [0.3, 0.2, 0.6, 0.5, 0.05, 0.4, 0.6, 0.2, 0.6, 0.25, 0.3, 0.4])
    assert found["mean_pd"] * 2270 == pytest.approx(778.5)
    assert list(found.values())[:6] == pytest.approx(
        [0.3429515, 0.0325274, 0.1803536, 0.0158093, 0.0167181, 0.0281307], abs=5e-8
    )
    sides = [found["semivariance_below"] ** 0.5, found["semivariance_above"] ** 0.5, found["dc"]]
    assert sides == pytest.approx([0.125735, 0.129299, 2.771917], abs=5e-7)
    assert dc(0.532, 0.15, 0.13) == pytest.approx(3.6158, abs=5e-5)


def test_dc_does_not_order_portfolios_by_risk():
    assert pd_indicators([1, 1], [0.009, 0.011])["dc"] == pytest.approx(14.1, abs=0.05)
    assert pd_indicators([1, 1], [0.1, 0.5])["dc"] == pytest.approx(2.16, abs=0.005)
    assert math.isnan(pd_indicators([1, 2, 7], 0.1)["dc"])


def test_concentration_goes_by_borrower_and_is_null_for_pools():
    loans = book(4, segment=SEGMENTS[:2] * 2, balance=[10.0, 20, 30, 40], borrower_id=["a", None, "a", None])
    columns = ["segment_herfindahl", "borrower_herfindahl", "top_1_share", "top_5_share"]
    assert portfolio_indicators(books(loans)).select(columns).row(0) == pytest.approx((0.52, 0.36, 0.4, 1))
    assert (
        portfolio_indicators(books(loans.with_columns(is_pool=True))).select(columns).row(0)[1:]
        == (None,) * 3
    )


def test_the_granularity_adjustment_closes_the_gap_to_the_simulated_var():
    loans = book(500, pd=0.02, lgd=1.0, borrower_id=np.arange(500).astype(str)).with_columns(
        pl.col("balance").sqrt()
    )
    gap = simulate_losses(loans["balance"], 0.02, 1, 0.2).var() - loans[
        "balance"
    ].sum() * granular_default_rate(0.02, 0.2)
    assert portfolio_indicators(books(loans, 0.2))["granularity_adjustment"][0] == pytest.approx(
        gap, rel=0.12
    )
