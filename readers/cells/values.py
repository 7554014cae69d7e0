"""How one column of text becomes values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import polars as pl

from .conventions import BLANKS, Conventions, holds_any, none_of
from .dates import parse_dates
from .durations import split_units
from .faults import is_fault
from .numbers import dashes_for_zero, has_only_points, parse_numbers, plain_numbers
from .words import meanings_of

MAX_AMOUNT = 1e18
_PERIOD_YEARS = (1971, 2099)  # outside them, a period is some program's way of writing no date

_PADDING = " \u00a0\u200b\ufeff"
_ACCENTS = (
    "\u0300\u0301\u0302\u0303\u0308\u0327"  # as characters of their own, which is how macOS stores them
)
TRIMMED = pl.first().str.strip_chars(_PADDING).str.strip_prefix("'").replace("", None)


@dataclass(frozen=True)
class Field:
    """How one column is read, and what its values must be."""

    kind: Literal["text", "number", "date", "word"] = "number"
    required: bool = False
    low: float = -MAX_AMOUNT
    high: float = MAX_AMOUNT
    whole: bool = False
    is_money: bool = False
    is_period: bool = False
    percent_sign: float | None = None  # what a value written with % is multiplied by
    scale: float = 1.0  # what the others are multiplied by, before the range is checked
    days_in_unit: float | None = None  # of a length of time, which a cell may give in another unit
    words: Mapping[str, Any] = field(default_factory=dict)
    hint: str = ""  # a message that is added to the one about a bad value
    # If set, a bad value is blanked and the row kept; this message says what happens instead.
    otherwise: str = ""


class Parsed(NamedTuple):
    """A column's values, and which of its cells hold something that is not one."""

    values: pl.Series
    unreadable: pl.Series


def _numbers(cells: pl.Series, spec: Field, conventions: Conventions, typed: bool) -> Parsed:
    if (plain := plain_numbers(cells, conventions, spec.whole)) is not None:
        return Parsed(plain if spec.scale == 1 else plain * spec.scale, none_of(cells))
    scale: float | pl.Series = spec.scale
    if spec.is_money:
        cells = cells.set(dashes_for_zero(cells), "0")
    if spec.days_in_unit:
        cells, days = split_units(cells)
        scale = (days / spec.days_in_unit).fill_null(spec.scale)
    if typed and conventions.decimal_mark == "," and has_only_points(cells):
        # The setting is for text, and these were numbers.
        conventions = replace(conventions, decimal_mark=".")
    percent = None if spec.percent_sign is None else spec.percent_sign / spec.scale
    values, unreadable = parse_numbers(
        cells, conventions, highest=spec.high / spec.scale, whole=spec.whole, percent_sign=percent
    )
    return Parsed(values * scale, unreadable)


def _dates(cells: pl.Series, spec: Field, conventions: Conventions) -> Parsed:
    dates, unreadable = parse_dates(cells, conventions)
    if spec.is_period:
        impossible = ~dates.dt.year().is_between(*_PERIOD_YEARS).fill_null(True)
        return Parsed(dates.set(impossible, None) if impossible.any() else dates, unreadable | impossible)
    return Parsed(dates, unreadable)


def _words(cells: pl.Series, spec: Field) -> Parsed:
    """The meaning of each cell's word. `None` or `-` is a blank, unless the layout gives it a meaning."""
    distinct = cells.unique().drop_nulls().to_list()
    present = [word for word in distinct if word.lower() not in BLANKS or word in spec.words]
    dtype = pl.Series(list(spec.words.values())).dtype
    values = cells.replace_strict(meanings_of(present, spec.words), default=None, return_dtype=dtype).cast(
        dtype
    )
    return Parsed(values, cells.is_in(present).fill_null(False) & values.is_null())


def parse_column(cells: pl.Series, spec: Field, conventions: Conventions, typed: bool = False) -> Parsed:
    """Parse a column of text. `typed` says that the file stores numbers, which arrive with a decimal point."""
    if spec.kind == "number":
        return _numbers(cells, spec, conventions, typed)
    if spec.kind == "date":
        return _dates(cells, spec, conventions)
    if spec.kind == "word":
        return _words(cells, spec)
    if not holds_any(cells, [*_PADDING, "'", "#", "Err:", *_ACCENTS]) and not (cells == "").any():
        return Parsed(cells, none_of(cells))
    trimmed = cells.str.replace_all("\u00a0", " ").str.normalize("NFC").to_frame().select(TRIMMED)
    faulty = trimmed.select(is_fault(pl.first())).to_series()
    return Parsed(trimmed.to_series().set(faulty, None), faulty)
