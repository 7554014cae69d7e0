"""Words and numbers in the report's language. Mexican Spanish writes numbers as English does."""

import math
from datetime import date
from typing import Any

from ...schemas.messages import catalogue, message, rendered, template

NONE = "–"
_UNITS_FROM = ((1e9, 1e10), (1e6, 2e6), (1e3, 1e4))  # a unit, and the amount from which it is used


def _signed(text: str) -> str:
    if text[0] != "-":
        return text
    return text.replace("-", "−") if any(digit in text for digit in "123456789") else text.replace("-", "")


class Language:
    """Called with a key, it gives that phrase with its blanks filled. A missing number is shown as a dash."""

    def __init__(self, code: str) -> None:
        self.code = code
        self._billions, self._millions = self.plain("suffixes").split("|")

    def __call__(self, key: str, **values: object) -> str:
        return self.plain(key, **values)

    def plain(self, key: str, **values: object) -> str:
        """The phrase as bare text, also on a page that would explain its terms."""
        return template(f"report.{key}", self.code).format(**values)

    def name(self, kind: str, key: str | None) -> str:
        """A segment, scenario, set of defaults or the like. One of the user's own keeps its name."""
        entry = catalogue()["report"][kind].get(key)
        return str(entry[self.code] if entry else key or NONE)

    def names(self, kind: str, keys: str) -> str:
        """The same of several, which have commas between."""
        return ", ".join(self.name(kind, key) for key in keys.split(", "))

    def message(self, text: str | None) -> str:
        """The text of a stored message. One that has no code keeps its English."""
        return rendered(text or "", self.code)

    def warning(self, row: dict[str, Any]) -> str:
        """The sentence for a row of `warnings`."""
        rule = None if row["rule"] == "unranked" else row["rule"]  # which needs more than the row's figures
        return self._sentence(row, "message", "warning_rule", rule)

    def reason(self, row: dict[str, Any]) -> str:
        """The sentence for a row of `watchlist_reasons`."""
        return self._sentence(row, "sentence", "failure_driver", row["reason"])

    def _sentence(self, row: dict[str, Any], column: str, group: str, name: str | None) -> str:
        """A row's sentence. One that was stored with no code is translated by its name and its figures."""
        stored = row.get(f"{column}_code")
        if stored is None and self.code != "en" and name in catalogue()[group]:
            figures = {key: row.get(key) for key in ("figure", "threshold", "comparison")}
            stored = message(f"{group}.{name}", **figures)
        return self.message(stored or row[column])

    def peer_group(self, row: dict[str, Any]) -> str:
        """The group of a row of `bank_ratios`. One that the settings name keeps that name."""
        low = row["peer_assets_from"]
        high = row["peer_assets_to"]
        if low or high:
            key = "assets_between" if low and high else "assets_from" if low else "assets_under"
            size = self.plain(key, low=self._round_amount(low), high=self._round_amount(high))
        elif row["peer_segment"] or row["peer_group"] == template("report.all_sizes", "en"):
            size = self.plain("all_sizes")
        else:
            return str(row["peer_group"])
        if row["peer_segment"] is None:
            return size
        return self.plain(
            "mainly", size=size, segment=self.name("segment_names", row["peer_segment"]).lower()
        )

    def _round_amount(self, value: float | None) -> str:
        return self.amount(value).replace(".0\u00a0", "\u00a0")

    def day(self, day: date) -> str:
        """A date in words."""
        return self.plain(
            "date", day=day.day, month=self.plain("months").split()[day.month - 1], year=day.year
        )

    def month(self, day: date) -> str:
        """A date's month and year, short enough for an axis."""
        return f"{self.plain('months').split()[day.month - 1][:3]} {day.year}"

    def unit(self, largest: float) -> tuple[float, str]:
        """The unit in which amounts up to this one read well, and its name."""
        size = next((size for size, least in _UNITS_FROM if largest >= least), 1.0)
        return size, self.plain("units").split("|")[round(math.log10(size) / 3)]

    def amount(self, value: float | None) -> str:
        """An amount of money, in millions or billions if it is large."""
        if value is None:
            return NONE
        if abs(value) >= 1e9:
            return _signed(f"{value / 1e9:,.1f}\u00a0{self._billions}")
        if abs(value) >= 1e6:
            return _signed(f"{value / 1e6:,.1f}\u00a0{self._millions}")
        if abs(value) >= 1e5:
            return _signed(f"{value / 1e6:.2f}\u00a0{self._millions}")
        return self.number(value)

    @staticmethod
    def number(value: float | None, digits: int = 0) -> str:
        """A number with its thousands separated."""
        return NONE if value is None else _signed(f"{value:,.{digits}f}")

    @staticmethod
    def percent(value: float | None, digits: int = 1) -> str:
        """A fraction as a percentage."""
        return NONE if value is None else _signed(f"{value:,.{digits}%}")

    def expected_count(self, value: float) -> str:
        """An expected number of events, with a further decimal under one."""
        return self.number(value, 1 if value >= 1 else 2)

    def points(self, value: float | None, digits: int = 1) -> str:
        """A change in a fraction, in percentage points with its sign."""
        return NONE if value is None else _signed(f"{value * 100:+,.{digits}f}")

    def probability(self, value: float | None) -> str:
        """Two significant digits, however small."""
        if not value or value >= 0.01:
            return self.percent(value)
        return "<0.00001%" if value < 1e-7 else self.percent(value, -1 - math.floor(math.log10(value)))

    @staticmethod
    def level(confidence: float) -> str:
        """A confidence level, with the decimals that it has."""
        return f"{confidence * 100:g}%"
