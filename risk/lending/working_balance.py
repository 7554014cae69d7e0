"""Medvedev's working balance R(t): the lender's cash, as loans go out at random times and come back."""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.arguments import number, whole_number
from .pricing import Lending

_MOST_LOANS = 50_000_000


class WorkingBalance(NamedTuple):
    dry_probability: float  # that the cash falls below zero at some time
    dry_probability_se: float
    mean_final_balance: float
    mean_loss: float  # a loan, against the base rate
    mean_loss_se: float


def working_balance(
    lending: Lending,
    rate: float,
    initial_balance: float,
    loans_a_year: float,
    years: float = 1.0,
    paths: int = 2000,
    seed: int = 1,
) -> WorkingBalance:
    """Simulate it from an empty book, with loans granted as a Poisson process. Idle cash earns nothing."""
    expected = number("loans_a_year", loans_a_year, 1e-6) * number("years", years, 1e-6)
    if expected * whole_number("paths", paths, 2, 1_000_000) > _MOST_LOANS:
        raise ValueError(f"paths times the loans on a path must be at most {_MOST_LOANS:,}")
    start, random = number("initial_balance", initial_balance, 0), np.random.default_rng(seed)
    lowest, final, sums = np.empty(paths), np.empty(paths), np.zeros(3)
    for path, count in enumerate(random.poisson(expected, paths)):
        granted = random.uniform(0, years, count)
        amounts, lasts, losses = lending.draw_loans(rate, count, random)
        times = np.concatenate([granted, granted + lasts])
        flows = np.concatenate([-amounts, amounts * (1 + lending.base_rate * lasts) - losses]) * (
            times <= years
        )
        cash = start + np.append(0, flows[np.argsort(times, kind="stable")].cumsum())
        lowest[path], final[path] = cash.min(), cash[-1]
        sums += count, losses.sum(), np.square(losses).sum()
    dry, (mean, square) = float((lowest < 0).mean()), sums[1:] / max(sums[0], 1)
    return WorkingBalance(
        dry,
        math.sqrt(dry * (1 - dry) / paths),
        float(final.mean()),
        float(mean),
        math.sqrt(max(square - mean**2, 0) / max(sums[0], 1)),
    )
