"""The ids of borrowers: a lender's own numbers, and the national ids that all lenders share."""

import polars as pl

from .conventions import BLANKS
from .ids import without_padding
from .keyed_hash import keyed_hash

RFC = r"^[A-ZÑ&]{3,4}[0-9]{6}[A-Z0-9]{3}$"  # Mexico's tax id
CURP = r"^[A-ZÑ]{4}[0-9]{6}[A-Z0-9]{8}$"  # its personal id
_PLACEHOLDER = r"^(?:X[AEX]XX010101|XXXX|[0X]+$|1{5,}$|9{5,}$|.{0,3}$)"


def hashed_borrower_ids(ids: pl.Series, banks: pl.Series, key: bytes) -> pl.Series:
    """A lender's number for its borrower, hashed with the lender's id: another lender's number 65 is a stranger."""
    return keyed_hash(banks + "\n" + without_padding(ids), key)


def national_ids(cells: pl.Series, form: str | None = None) -> pl.Series:
    """The ids in capitals, without punctuation. Null for a placeholder, and for one that lacks the `form`."""
    ids = cells
    if not cells.str.contains(r"^[A-Z0-9]+$").all():
        ids = cells.set(cells.str.to_lowercase().is_in(BLANKS).fill_null(False), None)
        ids = without_padding(ids).str.to_uppercase().str.replace_all(r"[^\p{L}0-9&]", "")
    is_usable = ~ids.str.contains(_PLACEHOLDER)
    if form:
        is_usable &= ids.str.contains(form)
    return without_padding(ids.set(~is_usable.fill_null(False), None))


def hashed_national_ids(cells: pl.Series, key: bytes, form: str | None = None) -> pl.Series:
    """The same hash for one person at every lender, however the id is spelt."""
    return keyed_hash(national_ids(cells, form), key)
