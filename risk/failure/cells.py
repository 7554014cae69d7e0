"""A bank's performing loans, summed into the few cells that the failure model works on."""

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints
from .._numerics.frames import total
from ..losses.books import Books

_LARGE_BORROWERS = 8  # at most so many of a bank's borrowers get a cell of their own
_LARGE_SHARE = 0.002  # of the bank's loans, which such a borrower must put at risk
_PD_BANDS = 32  # each a factor of e wide

col = pl.col


def _places_of_large_borrowers(owed: Floats, bank: Ints, candidates: Ints) -> Ints:
    """For each borrower, 1 if it is its bank's largest, 2 if the next, and so on; 0 for the rest."""
    by_size = candidates[np.lexsort((-owed[candidates], bank[candidates]))]
    larger_in_bank = np.arange(len(by_size)) - np.searchsorted(bank[by_size], bank[by_size])
    place = np.zeros(len(owed), np.int64)
    place[by_size] = np.where(larger_in_bank < _LARGE_BORROWERS, larger_in_bank + 1, 0)
    return place


def failure_cells(
    books: Books, segments: list[str], performing: Floats, arrears: Floats, current_pd: Floats
) -> pl.DataFrame:
    """Each large borrower alone, and the other performing loans by factor and band of PD.

    `performing` is 1 or 0 for each loan, `arrears` its late balance, and `current_pd` its PD without them,
    all in the order of the frame that the books were made from. A cell's `at_risk` is balance
    times LGD, by which its `pd` and `rho` are weighted. `squares` is the sum of its borrowers' squared
    amounts at risk, from which their luck follows; a pool adds nothing to it.
    """
    loans = books.loans
    current_pd = current_pd[books.rows]
    bank = np.repeat(np.arange(len(books)), np.diff(books.starts))
    at_risk = loans["ead"] * loans["lgd"] * performing[books.rows]
    has_borrower = loans["borrower"] >= 0
    borrower = np.where(has_borrower, loans["borrower"] + books.starts[bank], np.arange(len(loans)))
    owed = total(borrower, at_risk, len(loans))
    bank_loans = total(bank, loans["ead"], len(books))[bank]
    sizeable = np.flatnonzero(has_borrower & (owed > _LARGE_SHARE * bank_loans))
    place = _places_of_large_borrowers(owed, bank, sizeable)[borrower]

    band = (-np.log(current_pd.clip(1e-9, 1))).astype(np.int64)
    shared_cell = _LARGE_BORROWERS + band * len(segments) + loans["factor"]
    cells_a_bank = _LARGE_BORROWERS + _PD_BANDS * len(segments)
    cell = bank * cells_a_bank + np.where(place > 0, place - 1, shared_cell)
    cell_count = len(books) * cells_a_bank

    cell_at_risk = total(cell, at_risk, cell_count)
    used = np.flatnonzero(cell_at_risk)
    factor = np.zeros(cell_count, np.int64)
    factor[cell] = loans["factor"]
    weighted = {
        "pd": current_pd,
        "rho": loans["rho"],
        "squares": owed[borrower] * has_borrower,
        "arrears_at_risk": arrears[books.rows] / loans["ead"],
    }
    cells = pl.DataFrame(
        {name: total(cell, at_risk * term, cell_count)[used] for name, term in weighted.items()}
    )
    return cells.with_columns(
        bank_id=books.bank_ids.gather(used // cells_a_bank),
        segment=pl.Series(segments).gather(factor[used]),
        at_risk=cell_at_risk[used],
        large=used % cells_a_bank < _LARGE_BORROWERS,
    ).with_columns(col("pd", "rho") / col("at_risk"))
