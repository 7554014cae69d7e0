"""The hazard solver against SciPy's brentq, on a mixed book of a million loans."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from harness import Figure, timed
from scipy.optimize import brentq

from loanwatch.risk import Curve, implied_hazard

LOANS, SAMPLE = 1_000_000, 5000
TENORS, RATES = (0.25, 1, 3, 10), (0.05, 0.055, 0.06, 0.07)


def one_by_one(rate: float, years: float, per_year: float, kind: str, lgd: float, price: float) -> float:
    """The same equation in NumPy, written apart from the solver."""
    count, interest = max(1, int(years * per_year + 0.5)), rate / per_year
    k = np.arange(count + 1)
    if kind == "annuity":
        owed = 1 - ((1 + interest) ** k - 1) / ((1 + interest) ** count - 1)
    else:
        owed = {
            "linear": 1 - k / count,
            "bullet": np.ones(count + 1),
            "revolving": 0.97 ** (12 * k / per_year),
        }[kind]
    owed[-1] = 0
    times = k[1:] / per_year
    present = (owed[:-1] * (1 + interest) - owed[1:]) * np.exp(
        -np.interp(times, TENORS, np.log1p(RATES)) * times
    )
    if present.sum() <= price:
        return 0.0
    return brentq(lambda hazard: present @ np.exp(-lgd * hazard * times) - price, 0, 20, xtol=1e-10)


def measure() -> Iterator[Figure]:
    random = np.random.default_rng(1)
    book = pl.DataFrame(
        {
            "rate": random.uniform(0.06, 0.45, LOANS),
            "years": np.where(
                random.random(LOANS) < 0.2, random.uniform(5, 30, LOANS), random.uniform(0.25, 6, LOANS)
            ),
            "per_year": random.choice([1.0, 4, 12, 52], LOANS, p=[0.05, 0.1, 0.75, 0.1]),
            "kind": random.choice(
                ["annuity", "linear", "bullet", "revolving"], LOANS, p=[0.6, 0.15, 0.15, 0.1]
            ),
            "lgd": random.uniform(0.2, 0.9, LOANS),
            "price": np.where(random.random(LOANS) < 0.3, random.uniform(0.85, 1.02, LOANS), 1),
        }
    )

    def solve() -> np.ndarray:
        rate, years, per_year, kind, lgd, price = book
        curve = Curve(TENORS, RATES)
        return implied_hazard(
            rate, years, lgd, curve, payments_per_year=per_year, amortization=kind, price=price
        )

    ours, sample, theirs = solve(), book.head(SAMPLE).rows(), []
    fast = timed(solve, 3) / LOANS
    slow = timed(lambda: theirs.extend(one_by_one(*loan) for loan in sample)) / SAMPLE
    yield Figure("microseconds a loan", fast * 1e6)
    yield Figure(f"times as fast a loan as brentq (on the first {SAMPLE:,})", slow / fast, at_least=50)
    yield Figure("largest difference", np.abs(ours[:SAMPLE] - theirs).max(), at_most=1e-8)
