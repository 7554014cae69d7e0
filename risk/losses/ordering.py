"""An order of loans that follows from what they are, and not from their rows or their borrowers' ids.

A borrower's draws go by its place in the book, and sums depend on their order in the last bit. In this
order, the same loans give the same numbers however they were filed.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics.compiled import Floats, Ints, kernel
from .._numerics.random_bits import mixed

Key = NDArray[Any]  # whole numbers from 0 to 2³² − 1


def _run_starts(values: Ints) -> Ints:
    """For each of the sorted values, the position of the first that equals it."""
    is_new = np.append(True, values[1:] != values[:-1])
    return np.maximum.accumulate(np.arange(len(values)) * is_new)


def _refined(rank: Ints, keys: Iterable[Key]) -> Ints:
    """The ranks, with their ties broken by each key in turn. A rank is the number of loans before it."""
    rank = rank.copy()
    tied = np.flatnonzero(np.bincount(rank)[rank] > 1)
    if not len(tied):
        return rank
    for key in keys:
        values = key[tied]
        if (values == values[0]).all():
            continue
        packed = rank[tied] << 32 | values
        order = np.argsort(packed)
        packed = packed[order]
        tied = tied[order]
        run_start = _run_starts(packed)
        rank[tied] += run_start - _run_starts(packed >> 32)
        tied = tied[np.bincount(run_start)[run_start] > 1]
        if not len(tied):
            break
    return rank


def _roughly(values: Floats) -> Key:
    """A key that falls as a value of zero or more rises, and sees about seven digits."""
    with np.errstate(over="ignore"):
        return ~(values + 0.0).astype(np.float32).view(np.uint32)


def _halves(values: NDArray[Any]) -> Iterator[Key]:
    """All 64 bits, as two keys."""
    bits = np.ascontiguousarray(values).view(np.uint64)
    yield (bits >> np.uint64(32)).astype(np.uint32)
    yield bits.astype(np.uint32)


@kernel
def _holdings(borrower: Ints, rank_in_bank: Ints) -> NDArray[np.uint64]:
    """For each loan, a hash of the ranks of all its borrower's loans, in whatever order they come."""
    sums = np.zeros(len(borrower), np.uint64)
    for at, rank in enumerate(rank_in_bank):
        sums[borrower[at]] += mixed(np.uint64(0), rank)
    holdings = np.empty(len(borrower), np.uint64)
    for at in range(len(borrower)):
        holdings[at] = sums[borrower[at]]
    return holdings


def canonical_order(
    bank_start: Ints, borrower: Ints, balance: Floats, kinds: Sequence[Key], figures: Sequence[Floats]
) -> Ints:
    """The rows of each bank by falling balance, then by `kinds`, `figures` and their borrowers' other loans.

    `bank_start` is the first row of each loan's bank, and `borrower` is any numbering from 0 that stays
    under the number of loans. Figures are first compared to seven digits, so that their last bits decide
    only between borrowers that are otherwise alike. Rows that still tie can change places with no effect.
    """
    rough = _refined(bank_start, [_roughly(balance), *kinds, *map(_roughly, figures)])
    rank = rough
    if np.bincount(rough).max(initial=0) > 1:
        exact = _refined(rough, (half for each in (balance, *figures) for half in _halves(each + 0.0)))
        keys = [exact]
        if np.bincount(borrower).max() > 1:
            rough_holdings = _halves(_holdings(borrower, rough - bank_start))
            exact_holdings = _halves(_holdings(borrower, exact - bank_start))
            keys = [*rough_holdings, *exact_holdings, borrower, exact]
        rank = _refined(rough, keys)
    return np.argsort(rank)


def first_loans(borrower: Ints) -> Ints:
    """For each loan, the position of its borrower's first one."""
    first = np.full(len(borrower), len(borrower))
    np.minimum.at(first, borrower, np.arange(len(borrower)))
    return first[borrower]
