"""Medvedev's working balance R(t): the lender's cash, as loans go out at random times and come back."""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.arguments import number, whole_number
from .._numerics.compiled import Floats
from .pricing import DrawnLoans, Lending

_MAX_LOANS = 50_000_000


class WorkingBalance(NamedTuple):
    """What the simulated paths give. Balances and losses are in the unit of the amounts."""

    dry_probability: float  # that the cash falls below zero at some time
    dry_probability_se: float
    mean_final_balance: float
    mean_loss: float  # a loan, against the base rate
    mean_loss_se: float


def _net_cash_flow(loans: DrawnLoans, granted_at: Floats, base_rate: float, years: float) -> Floats:
    """Receipts less grants so far: zero at the start, and then after each payment within `years`."""
    repayments = loans.amount * (1 + base_rate * loans.years_outstanding) - loans.loss
    times = np.concatenate([granted_at, granted_at + loans.years_outstanding])
    flows = np.concatenate([-loans.amount, repayments]) * (times <= years)
    return np.append(0, flows[np.argsort(times, kind="stable")].cumsum())


def working_balance(
    lending: Lending,
    rate: float,
    initial_balance: float,
    loans_a_year: float,
    years: float = 1.0,
    paths: int = 2000,
    seed: int = 1,
) -> WorkingBalance:
    """Simulate Medvedev's R(t) = initial balance − amounts granted by t + repayments received by t.

    The book starts empty, loans are granted as a Poisson process at `rate`, a fraction a year, and
    idle cash earns nothing. A missing argument, or one out of range, raises ValueError.
    """
    loans_a_path = number("loans_a_year", loans_a_year, 1e-6) * number("years", years, 1e-6)
    if loans_a_path * whole_number("paths", paths, 2, 1_000_000) > _MAX_LOANS:
        raise ValueError(f"paths times the loans on a path must be at most {_MAX_LOANS:,}")
    initial = number("initial_balance", initial_balance, 0)
    random = np.random.default_rng(seed)
    loan_counts = random.poisson(loans_a_path, paths)
    lowest = np.empty(paths)
    final = np.empty(paths)
    loss_sum = 0.0
    loss_squares = 0.0
    for path, count in enumerate(loan_counts):
        granted_at = random.uniform(0, years, count)
        loans = lending.draw_loans(rate, count, random)
        cash = initial + _net_cash_flow(loans, granted_at, lending.base_rate, years)
        lowest[path] = cash.min()
        final[path] = cash[-1]
        loss_sum += loans.loss.sum()
        loss_squares += np.square(loans.loss).sum()

    dry_probability = float((lowest < 0).mean())
    loan_count = max(loan_counts.sum(), 1)
    mean_loss = loss_sum / loan_count
    loss_variance = max(loss_squares / loan_count - mean_loss**2, 0)
    return WorkingBalance(
        dry_probability=dry_probability,
        dry_probability_se=math.sqrt(dry_probability * (1 - dry_probability) / paths),
        mean_final_balance=float(final.mean()),
        mean_loss=float(mean_loss),
        mean_loss_se=math.sqrt(loss_variance / loan_count),
    )
