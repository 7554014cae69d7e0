"""Finding the dominant borrowers: those so large that their own defaults may decide the VaR."""

import math

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel
from .._numerics.normal import density, tabled_cdf
from .sweep import Records

TAIL_FACTOR = -3.09  # the factor's 0.1% point
MOST_DOMINANT = 32
_DOMINANT_SIZE = 0.5  # in deviations of the tail loss on all that is smaller
_ALWAYS_CONSIDERED = 6  # largest borrowers
_MOST_TAIL_DEFAULTS = 2.0  # beyond these, larger borrowers default so often that splitting gains nothing


@kernel
def _largest(sizes: Floats, most: int) -> Ints:
    """The positions of the largest sizes above zero, from the largest down; of equals, the first."""
    found = np.empty(most + 1, np.int64)
    count = 0
    for position, size in enumerate(sizes):
        if size > 0:
            at = count
            while at and sizes[found[at - 1]] < size:
                found[at] = found[at - 1]
                at -= 1
            found[at] = position
            count = min(count + 1, most)
    return found[:count]


@kernel
def dominant_borrowers(book: Records, most: int) -> Ints:
    """At most so many borrowers, the largest first, down to the last one that dominates all smaller ones.

    It does if it can lose over half of √(slope² + variance), which are those of the smaller borrowers' and
    the pools' loss at the factor's 0.1% point. The choice steers the sampling: it is no part of the model.
    """
    borrowers = 0
    for loan in book:
        borrowers = max(borrowers, loan.borrower + 1)
    if not borrowers or not most:
        return np.empty(0, np.int64)
    at_risk = np.zeros(borrowers)
    for loan in book:
        if loan.borrower >= 0 and 0 < loan.pd < 1:
            at_risk[loan.borrower] += loan.ead * loan.lgd
    largest = _largest(at_risk, most)
    place = np.full(borrowers + 1, len(largest))  # the last entry is the pools'
    for at, borrower in enumerate(largest):
        place[borrower] = at
    slope = np.zeros(len(largest) + 1)
    variance = np.zeros(len(largest) + 1)
    tail_loss = np.zeros(len(largest) + 1)
    for loan in book:
        if 0 < loan.pd < 1:
            amount = loan.ead * loan.lgd
            own_loading = max(loan.own_loading, 0.1)
            edge = (loan.threshold - loan.factor_loading * TAIL_FACTOR) / own_loading
            pd = tabled_cdf(edge)
            at = place[loan.borrower]
            slope[at] += amount * density(edge) * loan.factor_loading / own_loading
            tail_loss[at] += amount * pd
            if loan.borrower >= 0:
                variance[at] += amount * at_risk[loan.borrower] * pd * (1 - pd)
    for at in range(len(largest) - 1, -1, -1):
        slope[at] += slope[at + 1]
        variance[at] += variance[at + 1]
    count = 0
    tail_defaults = 0.0
    for at, borrower in enumerate(largest):
        if at >= _ALWAYS_CONSIDERED and tail_defaults > _MOST_TAIL_DEFAULTS:
            break
        if at_risk[borrower] > _DOMINANT_SIZE * math.sqrt(slope[at + 1] ** 2 + variance[at + 1]):
            count = at + 1
        tail_defaults += tail_loss[at] / at_risk[borrower]
    return largest[:count]


@kernel
def loans_of(book: Records, borrowers: Ints) -> Bools:
    """Whether each loan is to one of these few borrowers."""
    found = np.zeros(len(book), np.bool_)
    for borrower in borrowers:
        for at in range(len(book)):
            found[at] |= book[at].borrower == borrower
    return found


@kernel
def without(book: Records, left_out: Bools) -> Records:
    """The book with no exposure on these loans."""
    rest = book.copy()
    for at in range(len(book)):
        if left_out[at]:
            rest[at].ead = 0.0
    return rest
