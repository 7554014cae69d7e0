"""Exact loss distributions of small books, by quadrature and convolution. Nothing here uses the engine."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri


class Lumpy(NamedTuple):
    """So many loans of 1, and large borrowers, each a list of (whole loss, PD)."""

    small: int
    small_pd: float
    large: list
    rho: float = 0.2
    large_rho: float = 0.2

    def arguments(self):
        """As `simulate_losses` takes them."""
        loans = [(1, self.small_pd, self.rho, -1 - each) for each in range(self.small)]
        loans += [(*loan, self.large_rho, owner) for owner, held in enumerate(self.large) for loan in held]
        ead, pd, rho, borrower = np.array(loans).T
        return {"ead": ead, "pd": pd, "lgd": 1, "asset_correlation": rho, "borrower": borrower}


def states(degrees_of_freedom=None, points=321):
    """The factor X, the scale W and the weight of each node, and the quantile function of the assets."""
    x = np.linspace(-8, 8, points)
    weight = stats.norm.pdf(x) * (x[1] - x[0])
    if degrees_of_freedom is None:
        return x, np.ones(points), weight, ndtri
    score = np.linspace(-6, 6, 49)
    scale = np.sqrt(stats.chi2.ppf(ndtr(score), degrees_of_freedom) / degrees_of_freedom)
    weight = np.outer(stats.norm.pdf(score) * (score[1] - score[0]), weight).ravel()
    return np.tile(x, len(score)), np.repeat(scale, points), weight, stats.t(degrees_of_freedom).ppf


def exact_chances(book, degrees_of_freedom=None):
    """The chance of each whole loss."""
    x, scale, weight, quantile = states(degrees_of_freedom, 161 if degrees_of_freedom else 321)

    def given_factor(pd, rho):
        return ndtr((quantile(pd) * scale - np.sqrt(rho) * x) / np.sqrt(1 - rho))

    large = {0: weight}  # the chance of each node together with each loss on the large borrowers
    for loans in book.large:
        loans = sorted(loans, key=lambda loan: -loan[1])  # as Z falls they default in this order
        at_least = [1, *(given_factor(pd, book.large_rho) for _, pd in loans), 0]
        grown = {}
        for count, loss in enumerate(np.cumsum([0, *(size for size, _ in loans)])):
            for before, chance in large.items():
                exactly = at_least[count] - at_least[count + 1]
                grown[before + loss] = grown.get(before + loss, 0) + chance * exactly
        large = grown
    small_pd = given_factor(book.small_pd, book.rho).clip(1e-200)
    small = stats.binom.pmf(np.arange(book.small + 1), book.small, small_pd[:, None])
    chances = np.zeros(max(large) + book.small + 1)
    for loss, chance in large.items():
        chances[loss : loss + book.small + 1] += chance @ small
    return chances


def exact_tail(chances, level):
    """The VaR and the expected shortfall."""
    var = np.searchsorted(chances.cumsum(), level)
    return var, var + chances @ np.maximum(np.arange(len(chances)) - var, 0) / (1 - level)


# Basel's corporate correlations at PDs of 2% and 0.12%, by hand from paragraph 272.
ONE_LOAN_OF_40_PCT = Lumpy(1000, 0.02, [[(667, 0.0012)]], 0.164146, 0.233012)
LUMPY = {
    "one": ONE_LOAN_OF_40_PCT,
    "two": Lumpy(600, 0.02, [[(400, 0.0007)], [(300, 0.0006)]]),
    "five": Lumpy(600, 0.01, [[(200 + 30 * each, 0.002 + 0.002 * each)] for each in range(5)]),
    "five in a small book": Lumpy(60, 0.02, [[(100 + 17 * each, 0.004)] for each in range(5)]),
    "twenty": Lumpy(600, 0.005, [[(150 + 5 * each, 0.0004)] for each in range(20)]),
    "several loans": Lumpy(600, 0.02, [[(300, 0.0008), (200, 0.0015), (100, 0.02)]]),
    "many loans": Lumpy(600, 0.02, [[(40 + each, 0.0003 * (each + 1)) for each in range(12)]]),
    "tiny PD": Lumpy(600, 0.02, [[(100_000, 0.00001)]]),
    "just over the tail": Lumpy(600, 0.02, [[(2000, 0.00101)]]),
    "just under the tail": Lumpy(600, 0.02, [[(2000, 0.00099)]]),
}
