"""Layouts: TOML files that say where a format keeps each value."""

import re
from functools import cache
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from ..schemas.errors import LoanwatchError, UsageError
from ..schemas.settings.model import DateOrder, DecimalMark, SetName
from ..schemas.settings.scenarios import Section
from ..schemas.text import read_toml, validated
from .tables.fields import FIELDS, needs

SHIPPED = Path(__file__).parent / "layouts"


class Units(Section):
    amounts: float = Field(1.0, gt=0)
    rate: Literal["auto", "percent", "fraction", "basis_points"] = "auto"
    term: Literal["days", "weeks", "months", "years"] = "months"


class Formats(Section):
    decimal_mark: DecimalMark = "auto"
    date_order: DateOrder = "auto"
    date_format: str | None = Field(None, pattern="%[Yy]")


class Status(Section):
    performing: list[str] = []
    defaulted: list[str] = []
    closed: list[str] = []
    days_past_due: dict[str, int] = {}


class TableLayout(Section):
    """A table with a header row. `columns` maps each of our fields to the header, or headers, it may have."""

    name: str
    kind: Literal["loans", "banks", "rates", "failures", "applications", "past_loans"] = "loans"
    defaults: SetName | None = None
    columns: dict[str, str | list[str]]
    optional: list[str] = []
    constants: dict[str, str | float | bool] = {}
    units: Units = Units()
    formats: Formats = Formats()
    words: dict[Literal["segment", "amortization"], dict[str, str]] = {}
    status: Status = Status()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        known = FIELDS[self.kind]
        for table in ("columns", "constants", "optional"):
            for key in getattr(self, table):
                if key not in known:
                    raise ValueError(f"{table}.{key}: unknown field; there are {', '.join(known)}")
        if lacking := needs(self.kind, {*self.columns, *self.constants}):
            raise ValueError(f"columns: it must map {', '.join(lacking)}")
        if ("status" in self.columns) == (self.status == Status()):
            raise ValueError("status: columns.status and the words under [status] go together")
        listed = [
            *self.status.performing,
            *self.status.defaulted,
            *self.status.closed,
            *self.status.days_past_due,
        ]
        if twice := [word for word in listed if listed.count(word) > 1]:
            raise ValueError(f"status: {twice[0]!r} has two meanings")
        return self


class Series(Section):
    tenor_years: float
    quote: Literal["discount", "money_market", "bond"]


class SeriesLayout(Section):
    """A publisher's download of interest rates: a date column, and a column for each series."""

    name: str
    kind: Literal["series"]
    dates: list[str]
    date_order: DateOrder = "auto"
    term_column: str | None = None
    terms_days: list[int] = []
    series: dict[str, Series]


class PositionLayout(Section):
    """An R04 report: no header, and fields known by their position, counted from 1."""

    name: str
    kind: Literal["r04"]
    reader: Literal["socap_loans", "sofipo_loans", "sofipo_terms", "write_offs", "totals"]
    report: int
    fields: int
    positions: dict[str, int]
    optional_text_at: int | None = None  # one system inserts a further field here
    blank_lines_are_lost: bool = False
    codes: dict[str, dict[str, str | float]] = {}
    select: dict[str, int] = {}
    measure: Literal["loans", "reserves"] | None = None
    grand_total: int | None = None


class CallReportLayout(Section):
    """A regulator's download: schedules with one row for each bank and one column for each item."""

    name: str
    kind: Literal["call_report"]
    defaults: SetName
    files: str  # matches every file of a download; the groups are `schedule` and, if any, `stamp`
    separator: str
    quoting: bool
    key: str
    date_column: str | None = None
    amounts: float
    prefixes: list[str]
    required: list[str]
    optional: list[str]
    text: dict[str, str]
    # An item is a sum of codes. Of a list, the first that the bank filed is taken.
    items: dict[str, str | list[str]]
    pools: dict[str, dict[str, str | list[str]]]

    def download_of(self, file_name: str) -> str | None:
        """What the files of one download have in common; None for a file of another kind."""
        found = re.fullmatch(self.files, file_name, re.IGNORECASE)
        return (found.groupdict().get("stamp") or "") if found else None


Layout = TableLayout | SeriesLayout | PositionLayout | CallReportLayout
_MODELS: dict[str, type[Layout]] = {
    "series": SeriesLayout,
    "r04": PositionLayout,
    "call_report": CallReportLayout,
}


@cache
def shipped_layouts() -> dict[str, Layout]:
    layouts: dict[str, Layout] = {}
    for path in sorted(SHIPPED.glob("*.toml")):
        values = {"name": path.stem, **read_toml(path)}
        layouts[path.stem] = _MODELS.get(values["kind"], TableLayout).model_validate(values)
    return layouts


@cache
def call_report_layouts() -> dict[str, CallReportLayout]:
    return {name: each for name, each in shipped_layouts().items() if isinstance(each, CallReportLayout)}


def _users_layout(path: Path, segments: list[str]) -> TableLayout:
    layout = validated(TableLayout, {"name": path.stem, **read_toml(path)}, path)
    if layout.kind not in ("loans", "banks", "rates"):
        raise LoanwatchError(f"{path}: kind: it must be loans, banks or rates")
    for name, known in (("segment", segments), ("amortization", list(FIELDS["loans"]["amortization"].words))):
        words = next((words for key, words in layout.words.items() if key == name), {})
        named = {f"words.{name}.{word}": meaning for word, meaning in words.items()}
        named |= {f"constants.{name}": str(layout.constants[name])} if name in layout.constants else {}
        for key, meaning in named.items():
            if meaning not in known:
                raise LoanwatchError(
                    f"{path}: {key}: unknown {name} {meaning!r}; there are {', '.join(known)}"
                )
    return layout


def available_layouts(workspace: Path, chosen: str | None, segments: list[str]) -> list[Layout]:
    """The layouts to try, in order: the chosen one, those in the workspace's `layouts/`, the shipped ones."""
    own = [_users_layout(path, segments) for path in sorted((workspace / "layouts").glob("*.toml"))]
    layouts: list[Layout] = [*own, *shipped_layouts().values()]
    if chosen is None:
        return layouts
    if Path(chosen).is_file():
        return [_users_layout(Path(chosen), segments), *layouts]
    for layout in layouts:
        if re.sub("[-_]", "", layout.name) == re.sub("[-_]", "", chosen.lower()) or layout.name == chosen:
            return [layout, *layouts]
    raise UsageError(
        f"--layout: {chosen!r} is neither a file nor one of {', '.join(each.name for each in layouts)}"
    )
