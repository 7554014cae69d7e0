"""Words and numbers in the report's language. Mexican Spanish writes numbers as English does."""

import math
import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "es")
NONE = "–"


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "words" / "report.toml").read_text(encoding="utf-8"))


def _signed(text: str) -> str:
    return text.replace("-", "−") if any(digit in text for digit in "123456789") else text.replace("-", "")


class Language:
    def __init__(self, code: str) -> None:
        self.code, self._at = code, LANGUAGES.index(code)

    def __call__(self, key: str, **values: object) -> str:
        return str(vocabulary()[key][self._at]).format(**values)

    def name(self, kind: str, key: str | None) -> str:
        """A segment, scenario, rule or the like. One of the user's own keeps its name."""
        names = vocabulary()[kind].get(key)
        return str(names[self._at]) if names else key or NONE

    def warning(self, row: dict[str, Any]) -> str:
        sentence = vocabulary()["spanish_warnings"].get(row["rule"]) if self.code == "es" else None
        return str(sentence.format(**row) if sentence else row["message"])

    def day(self, day: date) -> str:
        return self("date", day=day.day, month=self("months").split()[day.month - 1], year=day.year)

    def month(self, day: date) -> str:
        return f"{self('months').split()[day.month - 1][:3]} {day.year}"

    def unit(self, largest: float) -> tuple[float, str]:
        """The unit in which amounts up to this one read well, and its name."""
        size = 1e9 if largest >= 1e10 else 1e6 if largest >= 2e6 else 1e3 if largest >= 1e4 else 1.0
        return size, self("units").split("|")[round(math.log10(size) / 3)]

    def amount(self, value: float | None) -> str:
        if value is None:
            return NONE
        for size, suffix in zip((1e9, 1e6), self("suffixes").split("|"), strict=True):
            if abs(value) >= size:
                return _signed(f"{value / size:,.1f}\u00a0{suffix}")
        return _signed(f"{value / size:.2f}\u00a0{suffix}") if abs(value) >= 1e5 else self.number(value)

    @staticmethod
    def number(value: float | None, digits: int = 0) -> str:
        return NONE if value is None else _signed(f"{value:,.{digits}f}")

    @staticmethod
    def percent(value: float | None, digits: int = 1) -> str:
        return NONE if value is None else _signed(f"{value:,.{digits}%}")

    def points(self, value: float | None) -> str:
        return NONE if value is None else _signed(f"{value * 100:+,.1f}")

    def chance(self, value: float | None) -> str:
        """Two significant digits, however small."""
        if not value or value >= 0.01:
            return self.percent(value)
        return "<0.00001%" if value < 1e-7 else self.percent(value, -1 - math.floor(math.log10(value)))
