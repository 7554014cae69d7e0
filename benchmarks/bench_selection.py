"""The genetic front on 1,000 applications, against a random search that gets the same time."""

import time
from collections.abc import Iterator

import numpy as np
from harness import Figure, timed

from loanwatch.risk import Front, loan_yields, select_loans
from loanwatch.risk.lending.genetic_front import fit_to_budget
from loanwatch.risk.lending.portfolios import SelectionProblem


def problem(count: int) -> SelectionProblem:
    random = np.random.default_rng(1)
    amount, pd = random.lognormal(9, 0.5, count), random.uniform(0.01, 0.25, count)
    found = loan_yields(
        pd,
        random.integers(4, 21, count),
        random.uniform(0.3, 0.7, count),
        0.1,
        offered_rate=0.12 + pd * random.uniform(0.4, 1, count),
    )
    deviation, budget = np.sqrt(found.return_variance), 0.35 * amount.sum()
    return SelectionProblem(
        amount,
        found.expected_return,
        deviation,
        np.zeros(count, np.int64),
        0.1,
        0.1,
        0.8 * budget,
        budget,
        0.2,
        False,
    )


def solve(choice: SelectionProblem) -> Front:
    return select_loans(
        choice.amount,
        choice.yields,
        choice.yield_sd**2,
        choice.budget,
        choice.min_budget,
        choice.max_share,
        method="genetic",
    )


def random_search(choice: SelectionProblem, seconds: float) -> np.ndarray:
    random, deadline, best = np.random.default_rng(2), time.perf_counter() + seconds, []
    while time.perf_counter() < deadline:
        grants = random.random((200, len(choice.amount))) < 0.3
        fit_to_budget(
            grants,
            np.argsort(random.random(grants.shape), axis=1),
            choice.amount,
            choice.min_budget,
            choice.budget,
        )
        best.append(choice.best(grants))
    return choice.costs(choice.best(np.concatenate(best)))


def measure() -> Iterator[Figure]:
    small, large = problem(30), problem(1000)
    solve(small)
    seconds, ours = timed(lambda: solve(large), 3), large.costs(solve(large).grants)
    theirs = random_search(large, seconds)
    yield Figure("seconds for 1,000 applications", seconds)
    yield Figure("that time over the time for 30", seconds / timed(lambda: solve(small), 3), at_most=40)
    yield Figure(
        "share of the random search's front that ours dominates",
        (ours[:, None] < theirs).all(axis=2).any(axis=0).mean(),
        at_least=1,
    )
