"""The Pareto front of yes-or-no grants by pymoo's NSGA-II, as in Garbowski's paper.

The first generation includes the exact front of partial grants, rounded, which keeps large
problems tractable. The front is taken over every portfolio that was ever tried.
"""

from typing import Any

import numpy as np

from .._numerics.compiled import Bools, Floats, kernel
from .exact_fronts import efficient_shares
from .portfolios import SLACK, Choice

_POPULATION, _GENERATIONS = 120, 120


@kernel
def fit_to_budget(grants: Bools, order: Any, amount: Floats, least: float, most: float) -> None:
    """Refuse the last loans of each portfolio's order until it is within the budget, then grant the first that fit."""
    for portfolio in range(len(grants)):
        granted, total = grants[portfolio], 0.0
        for loan in range(len(amount)):
            total += amount[loan] * granted[loan]
        for loan in order[portfolio, ::-1]:
            if total > most * (1 + SLACK) and granted[loan]:
                granted[loan], total = False, total - amount[loan]
        for loan in order[portfolio]:
            if (
                total < least - SLACK * most
                and not granted[loan]
                and total + amount[loan] <= most * (1 + SLACK)
            ):
                granted[loan], total = True, total + amount[loan]


def genetic_front(choice: Choice, seed: int) -> Floats:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.optimize import minimize

    random, count, tried = np.random.default_rng(seed), len(choice.amount), []

    def repaired(grants: Any, preference: Floats) -> Bools:
        granted = np.array(grants, np.bool_)
        fit_to_budget(granted, np.argsort(-preference, axis=1), choice.amount, choice.least, choice.most)
        return granted

    class Grants(Problem):  # type: ignore[misc]
        def _evaluate(self, grants: Floats, out: dict[str, Floats], *args: object, **kwargs: object) -> None:
            out["F"], out["G"] = choice.costs(grants), choice.breaches(grants)
            tried.append(choice.best(grants))

    class WithinBudget(Repair):  # type: ignore[misc]
        def _do(self, problem: Problem, grants: Bools, **kwargs: object) -> Bools:
            return repaired(grants, random.random(grants.shape))

    wanted = efficient_shares(choice, _POPULATION // 3) / choice.share_caps()
    rounded = np.concatenate([repaired(wanted > edge, wanted) for edge in (0.5, 0.999)])
    first = np.concatenate([rounded, random.random((_POPULATION, count)) < random.random((_POPULATION, 1))])
    algorithm = NSGA2(
        pop_size=_POPULATION,
        sampling=first,
        crossover=UniformCrossover(prob=0.7),
        mutation=BitflipMutation(prob=1.0, prob_var=min(1.5 / count, 0.5)),
        repair=WithinBudget(),
        eliminate_duplicates=False,
    )
    minimize(
        Grants(n_var=count, n_obj=2 + choice.concentration, n_ieq_constr=3, xl=0, xu=1, vtype=bool),
        algorithm,
        ("n_gen", _GENERATIONS),
        seed=seed,
    )
    return choice.best(np.concatenate(tried)).astype(np.float64)
