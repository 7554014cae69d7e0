"""The Pareto front of yes-or-no grants by pymoo's NSGA-II, as in Garbowski's paper.

The first generation includes the exact front of partial grants, rounded, which keeps large
problems tractable. The front is taken over every portfolio that was ever tried.
"""

from typing import Any

import numpy as np

from .._numerics.compiled import Bools, Floats, kernel
from .partial_front import efficient_shares
from .portfolios import SLACK, SelectionProblem

_POPULATION = 120
_GENERATIONS = 120


@kernel
def fit_to_budget(grants: Bools, order: Any, amount: Floats, min_budget: float, budget: float) -> None:
    """Refuse the last loans of each portfolio's order until it is within the budget, then grant the first that fit."""
    most = budget * (1 + SLACK)
    least = min_budget - SLACK * budget
    for portfolio in range(len(grants)):
        granted = grants[portfolio]
        total = 0.0
        for loan in range(len(amount)):
            total += amount[loan] * granted[loan]
        for loan in order[portfolio, ::-1]:
            if total > most and granted[loan]:
                granted[loan] = False
                total -= amount[loan]
        for loan in order[portfolio]:
            if total < least and not granted[loan] and total + amount[loan] <= most:
                granted[loan] = True
                total += amount[loan]


def _within_budget(problem: SelectionProblem, grants: Any, preference: Floats) -> Bools:
    granted = np.array(grants, np.bool_)
    order = np.argsort(-preference, axis=1)
    fit_to_budget(granted, order, problem.amount, problem.min_budget, problem.budget)
    return granted


def _first_generation(problem: SelectionProblem, random: np.random.Generator) -> Bools:
    """The partial grants rounded to the nearest and rounded down, and random portfolios of every size."""
    share_of_cap = efficient_shares(problem, _POPULATION // 3) / problem.share_caps()
    rounded = [_within_budget(problem, share_of_cap > cutoff, share_of_cap) for cutoff in (0.5, 0.999)]
    draws = random.random((_POPULATION, len(problem.amount)))
    grant_probability = random.random((_POPULATION, 1))
    return np.concatenate([*rounded, draws < grant_probability])


def genetic_front(problem: SelectionProblem, seed: int) -> Floats:
    """The best grants found, 0 or 1 by (portfolio, application), by falling yield. No rows if none keeps the limits."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.optimize import minimize

    random = np.random.default_rng(seed)
    count = len(problem.amount)
    candidates = []

    class Grants(Problem):  # type: ignore[misc]
        def _evaluate(self, grants: Floats, out: dict[str, Floats], *args: object, **kwargs: object) -> None:
            out["F"] = problem.costs(grants)
            out["G"] = problem.breaches(grants)
            candidates.append(problem.best(grants))

    class WithinBudget(Repair):  # type: ignore[misc]
        def _do(self, _: Problem, grants: Bools, **kwargs: object) -> Bools:
            return _within_budget(problem, grants, random.random(grants.shape))

    algorithm = NSGA2(
        pop_size=_POPULATION,
        sampling=_first_generation(problem, random),
        crossover=UniformCrossover(prob=0.7),
        mutation=BitflipMutation(prob=1.0, prob_var=min(1.5 / count, 0.5)),
        repair=WithinBudget(),
        eliminate_duplicates=False,
    )
    search_space = Grants(
        n_var=count, n_obj=2 + problem.concentration, n_ieq_constr=3, xl=0, xu=1, vtype=bool
    )
    minimize(search_space, algorithm, ("n_gen", _GENERATIONS), seed=seed)
    return problem.best(np.concatenate(candidates)).astype(np.float64)
