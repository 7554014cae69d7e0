"""Dated settings: the `[[changes]]` of `loanwatch.toml`."""

import re
from datetime import date
from typing import Any

from pydantic import Field, field_validator, model_validator

from .scenarios import Section

# A file is read before its period is known, and the others are about runs and not periods.
_UNDATED = ("reading", "schedule", "compute", "export", "sources", "changes")


class Change(Section):
    """Settings that hold for the periods that end on or after a day."""

    start: date = Field(validation_alias="from", serialization_alias="from")
    reason: str = ""
    settings: dict[str, Any]

    @model_validator(mode="before")
    @classmethod
    def _gather_settings(cls, given: Any) -> Any:
        """The file has the settings beside `from` and `reason`; a stored change has them under `settings`."""
        if not isinstance(given, dict) or "settings" in given:
            return given
        own = {key: value for key, value in given.items() if key in ("from", "reason")}
        return own | {"settings": {key: value for key, value in given.items() if key not in own}}

    @field_validator("start", mode="before")
    @classmethod
    def _first_day(cls, given: object) -> object:
        if isinstance(given, date):
            return given
        if isinstance(given, str) and re.fullmatch(r"\d{4}-\d\d(-\d\d)?", given):
            return f"{given}-01"[:10]
        raise ValueError('should be a month such as "2027-01", or a day such as "2027-01-15"')

    @field_validator("settings")
    @classmethod
    def _can_be_dated(cls, settings: dict[str, Any]) -> dict[str, Any]:
        if not settings:
            raise ValueError(
                "it changes nothing: put the settings after `from`, as in premiums.flat_fee = 0.005"
            )
        if undated := [name for name in _UNDATED if name in settings]:
            raise ValueError(
                f"{undated[0]} is not about a period, so it cannot be dated: set it outside [[changes]]"
            )
        return settings
