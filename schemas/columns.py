"""The words in which a table's columns are declared. Each gives a Pandera field with its unit and range.

Amounts are in whole currency units. Probabilities, shares and ratios are fractions; `_pct` is 0-100.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack

import pandera.polars as pa

Unit = Literal["money", "probability", "fraction", "ratio", "percent", "years", "count", "number"]
Timing = Literal["stock", "flow"]

_FINITE = 1e200
_ROUNDING = 1e-9  # by which a sum of shares or of probabilities may pass 1


@dataclass(frozen=True)
class Meaning:
    """What is known of a column besides its type."""

    description: str
    unit: Unit | None = None  # None for what is not a number
    timing: Timing | None = None  # of a bank's amounts: held at the period's end, or at a yearly rate
    low: float | None = None
    high: float | None = None
    one_of: Sequence[str] = ()
    # In a user's file, a bad value rejects its row, unless this says what happens instead.
    otherwise: str = ""
    hint: str = ""  # added to the message about a bad value
    small: bool = False  # a ratio that the workbook shows with the decimals of a probability
    added_on_storing: bool = False  # by the warehouse, so a stage's frame does not have it

    def range_in_words(self) -> str:
        """The range as a message gives it, such as "from 0 to 1"."""
        if self.low is not None and self.high is not None:
            return f"from {self.low:g} to {self.high:g}"
        if self.low is not None:
            return f"a finite number of at least {self.low:g}"
        return "a finite number" if self.high is None else f"a finite number of at most {self.high:g}"


class Options(TypedDict, total=False):
    nullable: bool
    alias: str  # the column's name, where Python reserves that word
    timing: Timing
    low: float | None
    high: float | None
    one_of: Sequence[str]
    otherwise: str
    hint: str
    small: bool
    added_on_storing: bool


def _field(description: str, unit: Unit | None, usual: Options, given: Options) -> Any:
    options: dict[str, Any] = {**usual, **given}
    nullable = options.pop("nullable", False)
    alias = options.pop("alias", None)
    meaning = Meaning(description, unit, **options)
    checks: dict[str, Any] = {"isin": list(meaning.one_of)} if meaning.one_of else {}
    if unit is not None and (unit != "count" or meaning.low is not None):
        low = -_FINITE if meaning.low is None else meaning.low
        high = _FINITE if meaning.high is None else meaning.high + _ROUNDING
        checks["in_range"] = {"min_value": low, "max_value": high}
    return pa.Field(
        description=description, alias=alias, nullable=nullable, metadata={"meaning": meaning}, **checks
    )


def plain(description: str, **options: Unpack[Options]) -> Any:
    """Text, a date, a flag or an id: whatever has no unit."""
    return _field(description, None, {}, options)


def money(description: str, **options: Unpack[Options]) -> Any:
    """An amount of zero or more."""
    return _field(description, "money", {"low": 0}, options)


def signed_money(description: str, **options: Unpack[Options]) -> Any:
    """An amount that may be negative."""
    return _field(description, "money", {}, options)


def probability_of(description: str, **options: Unpack[Options]) -> Any:
    """A probability from 0 to 1, which may be very small."""
    return _field(description, "probability", {"low": 0, "high": 1}, options)


def fraction(description: str, **options: Unpack[Options]) -> Any:
    """A part of a whole, from 0 to 1."""
    return _field(description, "fraction", {"low": 0, "high": 1}, options)


def ratio(description: str, **options: Unpack[Options]) -> Any:
    """A rate or a quotient that people read as a percentage: 0.02 is 2%. It has no bounds of its own."""
    return _field(description, "ratio", {}, options)


def percent(description: str, **options: Unpack[Options]) -> Any:
    """A rate as people write it: 2 is 2%."""
    return _field(description, "percent", {}, options)


def years(description: str, **options: Unpack[Options]) -> Any:
    """A length of time."""
    return _field(description, "years", {"low": 0}, options)


def count(description: str, **options: Unpack[Options]) -> Any:
    """A whole number of things, or of days."""
    return _field(description, "count", {"low": 0}, options)


def number(description: str, **options: Unpack[Options]) -> Any:
    """Any other finite number."""
    return _field(description, "number", {}, options)


def bank(**options: Unpack[Options]) -> Any:
    """The column `bank_id`."""
    return plain("The bank's id, as text.", **options)


def period_end(**options: Unpack[Options]) -> Any:
    """The column `as_of` of a filing."""
    return plain("The last day of the period.", **options)


def loan_segment(**options: Unpack[Options]) -> Any:
    """The column `segment`."""
    return plain("The kind of loan.", **options)


def stored_period() -> Any:
    """The column `as_of` of a result."""
    return period_end(added_on_storing=True)


def stored_run(description: str = "The run that made this row.") -> Any:
    """The column `run_id` of a result."""
    return plain(description, added_on_storing=True)


def code_of(column: str) -> Any:
    """The column `NAME_code`, which the warehouse stores beside a message."""
    description = f"The code and arguments of {column}, as JSON; null in rows that an earlier format stored."
    return plain(description, nullable=True, added_on_storing=True)
