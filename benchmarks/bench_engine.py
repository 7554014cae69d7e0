"""The loss engine against vectorised float32 NumPy: 10,000 unequal loans, mean PD 2%, ρ = 0.2.

The time to reach a given error on the 99.9% VaR is in proportion to time × variance. Each is
measured over 20 seeds, after a warm-up. Install the extra `peer` to add creditriskengine.
"""

import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np
from harness import Figure, timed
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from loanwatch.risk import simulate_losses

LOANS, RHO, LEVEL, SEEDS = 10_000, 0.2, 0.999, range(1, 21)
OURS, PLAIN, PEER = 100_000, 20_000, 10_000  # scenarios
FIVE = np.full((5, 5), 0.5) + 0.5 * np.eye(5)


def book(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    pd = random.lognormal(0, 0.8, size)
    return random.lognormal(10, 1, size), (pd * 0.02 / pd.mean()).clip(0, 0.9), random.uniform(0.2, 0.8, size)


EAD, PD, LGD = book(LOANS)
FACTOR = np.arange(LOANS) % 5


def plain_var(seed: int, correlation: np.ndarray = np.ones((1, 1))) -> float:  # noqa: B008
    """A normal for every loan in every scenario, in blocks that fit the cache."""
    random, amounts = np.random.default_rng(seed), (EAD * LGD).astype(np.float32)
    limits = (ndtri(PD) / np.sqrt(1 - RHO)).astype(np.float32)
    factors = random.standard_normal((PLAIN, len(correlation))) @ np.linalg.cholesky(correlation).T
    factors = (factors * np.sqrt(RHO / (1 - RHO))).astype(np.float32)
    losses = []
    for block in np.split(factors, PLAIN // 50):
        assets = random.standard_normal((len(block), LOANS), np.float32)
        assets += block if len(correlation) == 1 else block[:, FACTOR]
        losses.append((assets <= limits) @ amounts)
    return float(np.quantile(np.concatenate(losses), LEVEL))


def true_var() -> float:
    """By quadrature over the factor, with the conditional loss expanded to its third moment."""
    x, amounts = np.linspace(-6, -1, 1001), EAD * LGD
    p = ndtr((ndtri(PD) - np.sqrt(RHO) * x[:, None]) / np.sqrt(1 - RHO))
    mean, deviation = p @ amounts, np.sqrt(p * (1 - p) @ amounts**2)
    skew, weights = p * (1 - p) * (1 - 2 * p) @ amounts**3 / deviation**3, np.exp(-x * x / 2) * (x[1] - x[0])

    def beyond(loss: float) -> float:
        z = (loss - mean) / deviation
        return (
            weights
            @ (ndtr(-z) + skew / 6 * (z * z - 1) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
            / np.sqrt(2 * np.pi)
        )

    return brentq(lambda loss: beyond(loss) - (1 - LEVEL), 0, amounts.sum())


class Trial:
    def __init__(self, var: Callable[[int], float]) -> None:
        var(0)
        wall, cpu = time.perf_counter(), time.process_time()
        self.values = np.array([var(seed) for seed in SEEDS])
        self.seconds, self.cpu = (
            (time.perf_counter() - wall) / len(SEEDS),
            (time.process_time() - cpu) / len(SEEDS),
        )
        self.cost = self.seconds * self.values.var(ddof=1)


def measure() -> Iterator[Figure]:
    ours, plain = (
        Trial(lambda seed: simulate_losses(EAD, PD, LGD, RHO, OURS, seed).var(LEVEL)),
        Trial(plain_var),
    )
    stated = np.mean([simulate_losses(EAD, PD, LGD, RHO, OURS, seed).var_se(LEVEL) for seed in SEEDS])
    yield Figure(f"milliseconds for {OURS:,} scenarios", ours.seconds * 1e3)
    yield Figure("times sooner than NumPy to a given error", plain.cost / ours.cost, at_least=100_000)
    yield Figure("bias against quadrature, %", abs(ours.values.mean() / true_var() - 1) * 100, at_most=0.4)
    yield Figure("var_se over the real spread", stated / ours.values.std(ddof=1), at_least=0.5, at_most=2)
    yield Figure("million loan-scenarios a CPU-second", LOANS * OURS / ours.cpu / 1e6)
    yield Figure("the same for NumPy", LOANS * PLAIN / plain.cpu / 1e6)

    five = Trial(
        lambda seed: simulate_losses(
            EAD, PD, LGD, RHO, OURS, seed, factor=FACTOR, factor_correlation=FIVE
        ).var(LEVEL)
    )
    yield Figure(
        "times sooner with five correlated factors",
        Trial(lambda seed: plain_var(seed, FIVE)).cost / five.cost,
    )
    large = book(1_000_000)
    yield Figure(
        "time for a million loans over that for 10,000",
        timed(lambda: simulate_losses(*large, RHO, OURS).var(LEVEL), 3) / ours.seconds,
    )

    if find_spec("creditriskengine"):
        from creditriskengine.portfolio.copula import simulate_single_factor

        peer = Trial(
            lambda seed: float(np.quantile(simulate_single_factor(PD, LGD, EAD, RHO, PEER, seed), LEVEL))
        )
        yield Figure("times sooner than creditriskengine", peer.cost / ours.cost)
        yield Figure("its million loan-scenarios a CPU-second", LOANS * PEER / peer.cpu / 1e6)
