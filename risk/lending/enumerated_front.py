"""The exact Pareto front of yes-or-no grants, by trying every subset of a few applications."""

import numpy as np

from .._numerics.compiled import Floats
from .portfolios import SelectionProblem

MAX_ENUMERATED = 22
_BLOCK = 1 << 16  # subsets held in memory at once


def enumerated_front(problem: SelectionProblem) -> Floats:
    """The efficient grants, 0 or 1 by (portfolio, application), by falling yield. No rows if none keeps the limits."""
    count = len(problem.amount)
    subset_count = 1 << count
    candidates = []
    for start in range(1, subset_count, _BLOCK):
        subsets = np.arange(start, min(start + _BLOCK, subset_count))
        grants = (subsets[:, None] >> np.arange(count)) & 1  # bit k says whether application k is granted
        candidates.append(problem.best(grants.astype(np.float64)))
    return problem.best(np.concatenate(candidates))
