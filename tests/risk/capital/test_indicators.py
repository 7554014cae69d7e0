"""The moments of a portfolio's PDs, and its concentration."""

import math

import numpy as np
import polars as pl
import pytest

from loanwatch.risk import (
    granular_default_rate,
    pd_indicators,
    simulate_losses,
)
from loanwatch.risk.capital.indicators import dc, portfolio_indicators
from support.loan_books import SEGMENTS, book, books


def test_zaslavskas_table_1():
    # The loans are those of Zaslavska's table 1. The values are her eqs. 4 to 15 worked to more digits than
    # she prints: she has Dc as 2.765 and 3.58, and misprints 0.0158 as 0.158 and 0.129 as 0.013.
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
    # By hand from her eq. 15: both semideviations are 0.001/√2 in the first, and 0.2/√2 in the second.
    assert pd_indicators([1, 1], [0.009, 0.011])["dc"] == pytest.approx(14.1, abs=0.05)
    assert pd_indicators([1, 1], [0.1, 0.5])["dc"] == pytest.approx(2.16, abs=0.005)
    assert math.isnan(pd_indicators([1, 2, 7], 0.1)["dc"])


def test_concentration_goes_by_borrower_and_is_null_for_pools():
    # By hand: the segments hold 0.4 and 0.6 of the balance, and the borrowers 0.4, 0.2 and 0.4.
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
