"""Choosing between two ways to read a column, on the evidence of the whole column."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message

# Cells that mean "no value".
BLANKS = (
    "",
    "-",
    "--",
    ".",
    "?",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "(null)",
    "<na>",
    "nat",
    "\\n",
    "none",
    "n/e",
    "n/d",
    "nd",
    "conf",
)
# A few digits, an amount with cents, or a date with its separators. A longer run of digits may be a person's id.
HARMLESS_FIGURE = (
    r"^(?:\W{0,3}(?:\d\W?){0,5}\W{0,2}|\W{0,3}[\d,. ]{1,15}[.,]\d\d\W{0,2}"
    r"|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/]\d\d?[-/]\d\d?)$"
)
_TOLERATED_MINORITY = 0.1


@dataclass(frozen=True)
class Conventions:
    """What the settings, the layout or the kind of file say about how values are written."""

    decimal_mark: str = "auto"
    date_order: str = "auto"
    date_format: str | None = None
    point_is_usual: bool = True
    counts_from_1904: bool = False  # a workbook's serial numbers of days


class AmbiguousError(RefusedError):
    """A column reads in two ways. `row` is the first value that does."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def without_blanks(cells: pl.Series) -> pl.Series:
    """The cells trimmed, and null where they say that there is no value."""
    trimmed = cells.str.strip_chars(" \t\u00a0\u202f\u200b\ufeff").str.strip_prefix("'")
    return trimmed.set(trimmed.str.to_lowercase().is_in(BLANKS).fill_null(False), None)


def holds_any(cells: pl.Series, texts: Iterable[str], any_case: bool = False) -> bool:
    """Whether some cell may hold one of the texts. One search of the whole column spares most columns a slow step."""
    joined = cells.str.join("\n")
    if any_case:
        return bool(joined.str.contains_any(list(texts), ascii_case_insensitive=True).item())
    whole: str = joined.item()
    return any(text in whole for text in texts)


def none_of(cells: pl.Series) -> pl.Series:
    """A mask that picks no cell."""
    return pl.Series([False]).new_from_index(0, len(cells))


def majority(first: int, second: int) -> bool | None:
    """Whether the first convention holds, given how many values fit only each; None if unclear."""
    if first + second == 0 or min(first, second) > _TOLERATED_MINORITY * (first + second):
        return None
    return first > second


def refuse_ambiguous(cells: pl.Series, ambiguous: pl.Series, setting: str) -> NoReturn:
    """Refuse the file at the first ambiguous cell, and name the setting that would settle it."""
    row = ambiguous.arg_true()[0]
    cell = cells[row] if re.match(HARMLESS_FIGURE, cells[row]) else re.sub(r"\w", "#", cells[row][:40])
    raise AmbiguousError(row, message(f"ambiguous.{setting}", cell=cell))
