"""Words and numbers in the report's language. Mexican Spanish writes numbers as English does."""

import math
import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "es")
NONE = "–"
_UNITS_FROM = ((1e9, 1e10), (1e6, 2e6), (1e3, 1e4))  # a unit, and the amount from which it is used


@cache
def vocabulary() -> dict[str, Any]:
    """Every phrase by its key, in the order of `LANGUAGES`."""
    return tomllib.loads((Path(__file__).parent / "words" / "report.toml").read_text(encoding="utf-8"))


def _signed(text: str) -> str:
    return text.replace("-", "−") if any(digit in text for digit in "123456789") else text.replace("-", "")


class Language:
    """Called with a key, it gives that phrase with its blanks filled. A missing number is shown as a dash."""

    def __init__(self, code: str) -> None:
        self.code = code
        self._position = LANGUAGES.index(code)

    def __call__(self, key: str, **values: object) -> str:
        return str(vocabulary()[key][self._position]).format(**values)

    def name(self, kind: str, key: str | None) -> str:
        """A segment, scenario, set of defaults or the like. One of the user's own keeps its name."""
        names = vocabulary()[kind].get(key)
        return str(names[self._position]) if names else key or NONE

    def warning(self, row: dict[str, Any]) -> str:
        """The sentence for a row of `warnings`, which holds the English one."""
        sentence = vocabulary()["spanish_warnings"].get(row["rule"]) if self.code == "es" else None
        return str(sentence.format(**row) if sentence else row["message"])

    def reason(self, row: dict[str, Any]) -> str:
        """The sentence for a row of `watchlist_reasons`, which holds the English one."""
        sentence = vocabulary()["spanish_reasons"].get(row["reason"]) if self.code == "es" else None
        return str(sentence.format(**row) if sentence else row["sentence"])

    def day(self, day: date) -> str:
        """A date in words."""
        return self("date", day=day.day, month=self("months").split()[day.month - 1], year=day.year)

    def month(self, day: date) -> str:
        """A date's month and year, short enough for an axis."""
        return f"{self('months').split()[day.month - 1][:3]} {day.year}"

    def unit(self, largest: float) -> tuple[float, str]:
        """The unit in which amounts up to this one read well, and its name."""
        size = next((size for size, least in _UNITS_FROM if largest >= least), 1.0)
        return size, self("units").split("|")[round(math.log10(size) / 3)]

    def amount(self, value: float | None) -> str:
        """An amount of money, in millions or billions if it is large."""
        if value is None:
            return NONE
        billions, millions = self("suffixes").split("|")
        if abs(value) >= 1e9:
            return _signed(f"{value / 1e9:,.1f}\u00a0{billions}")
        if abs(value) >= 1e6:
            return _signed(f"{value / 1e6:,.1f}\u00a0{millions}")
        if abs(value) >= 1e5:
            return _signed(f"{value / 1e6:.2f}\u00a0{millions}")
        return self.number(value)

    @staticmethod
    def number(value: float | None, digits: int = 0) -> str:
        """A number with its thousands separated."""
        return NONE if value is None else _signed(f"{value:,.{digits}f}")

    @staticmethod
    def percent(value: float | None, digits: int = 1) -> str:
        """A fraction as a percentage."""
        return NONE if value is None else _signed(f"{value:,.{digits}%}")

    def points(self, value: float | None) -> str:
        """A change in a fraction, in percentage points with its sign."""
        return NONE if value is None else _signed(f"{value * 100:+,.1f}")

    def chance(self, value: float | None) -> str:
        """Two significant digits, however small."""
        if not value or value >= 0.01:
            return self.percent(value)
        return "<0.00001%" if value < 1e-7 else self.percent(value, -1 - math.floor(math.log10(value)))
