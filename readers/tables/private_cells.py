"""Which cells may be repeated in a message or a suggested layout.

In a file of loans any cell may be a borrower's name or id that slipped into the wrong column. So a cell is
repeated only if it is known to be something else: a short figure, a date, or a word of the trade.
"""

import difflib
import re
from collections.abc import Sequence

import polars as pl

from ...schemas.text import plain_name
from ..cells.conventions import HARMLESS_FIGURE
from .usual_names import trade_words

_LONGEST = 40
_MOST_WORDS = 200  # a column with more holds no codes
_SHARED_BY = 5
_MISSPELT = 0.85


def _is_of_the_trade(word: str) -> bool:
    """A word that lenders use, perhaps misspelt, or a figure of a few digits."""
    if word in trade_words() or re.fullmatch("[a-z]?[0-9]{0,3}", word):
        return True
    return len(word) >= 7 and bool(difflib.get_close_matches(word, trade_words(), 1, _MISSPELT))


def _is_harmless_word(cell: str, rows: int, among_codes: bool) -> bool:
    words = plain_name(cell).split("_")
    if len(cell) > _LONGEST or len(re.findall(r"\d", cell)) > 5 or "@" in cell:
        return False
    if all(map(_is_of_the_trade, words)):
        return True
    if rows < _SHARED_BY:
        return False
    # Many loans share it, so it is a product or a state, unless the whole column is misplaced.
    is_initials = len(words) == 1 and len(words[0]) <= 3
    return is_initials or (among_codes and len(words) == 1)


def harmless_words(cells: pl.Series, known: Sequence[str] = ()) -> list[str]:
    """The different cells of a column of code words that name nobody, in order. `known` are read already."""
    counts = cells.drop_nulls().alias("cell").value_counts().sort("cell")
    if len(counts) > _MOST_WORDS:
        counts = counts.sort("count", descending=True, maintain_order=True).head(_MOST_WORDS)
    codes = [
        rows
        for cell, rows in counts.rows()
        if cell in known or all(map(_is_of_the_trade, plain_name(cell).split("_")))
    ]
    among_codes = sum(codes) > cells.count() / 2
    return [cell for cell, rows in counts.rows() if _is_harmless_word(cell, rows, among_codes)]


def is_harmless_figure(cell: pl.Expr) -> pl.Expr:
    """Whether text where a number or a date belongs is too short, or too like an amount or a date, to be an id."""
    return cell.str.contains(HARMLESS_FIGURE)
