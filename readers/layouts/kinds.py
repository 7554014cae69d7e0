"""The kinds of layout, each with its keys and the checks that make it safe to read with."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...schemas.filed import OUTCOMES, Exposures
from ...schemas.inputs.base import RATE_TYPES
from ...schemas.messages import message, rendered
from ...schemas.settings.scenarios import Section
from ...schemas.settings.values import DateOrder
from .base import REMAINDER, BaseLayout, require_given, require_known
from .base import Formats as Formats
from .fields import TABLES, declared_fields, field_of, need_in_words, needs
from .r04_fields import CODE_TABLES, R04_FIELDS, R04_NEEDS, SEGMENT_CODES
from .returns import ReturnsLayout


class Units(Section):
    """The units of a table's amounts, rates and terms."""

    amounts: float = Field(1.0, gt=0)
    rate: Literal["auto", "percent", "fraction", "basis_points"] = "auto"
    term: Literal["days", "weeks", "months", "years"] = "months"


class Status(Section):
    """A lender's words for the state of a loan."""

    performing: list[str] = []
    defaulted: list[str] = []
    closed: list[str] = []  # ended, with no word of how
    repaid: list[str] = []
    sold: list[str] = []
    written_off: list[str] = []
    days_past_due: dict[str, int] = {}

    def outcomes(self) -> dict[str, str]:
        """How a loan ended, by each word that says so."""
        return {word: outcome for outcome in OUTCOMES for word in getattr(self, outcome)}


class TableLayout(BaseLayout):
    """A table with a header row. `columns` maps each of our fields to the header, or headers, it may have."""

    kind: Literal[
        "loans", "banks", "rates", "exchange_rates", "failures", "applications", "past_loans", "decisions"
    ] = "loans"
    columns: dict[str, str | list[str]]
    optional: list[str] | Literal["all"] = []
    constants: dict[str, str | float | bool] = {}
    units: Units = Units()
    formats: Formats = Formats()
    words: dict[Literal["segment", "amortization", "rate_type"], dict[str, str]] = {}
    status: Status = Status()

    def optional_fields(self) -> list[str]:
        """The fields whose column may be absent. "all" is every one that the kind's model can do without."""
        if isinstance(self.optional, list):
            return self.optional
        return [name for name, column in TABLES[self.kind].fields().items() if column.optional]

    def segments_named(self) -> dict[str, str]:
        """The segments that the layout's words and constants name."""
        return self._meanings("segment")

    def amortizations_named(self) -> dict[str, str]:
        """The amortizations that the layout's words and constants name."""
        return self._meanings("amortization")

    def _meanings(self, field: Literal["segment", "amortization"]) -> dict[str, str]:
        named = {f"words.{field}.{word}": meaning for word, meaning in self.words.get(field, {}).items()}
        if field in self.constants:
            named[f"constants.{field}"] = str(self.constants[field])
        return named

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        known = declared_fields(self.kind)
        require_known("columns", self.columns, known)
        require_known("constants", self.constants, known)
        require_known("optional", self.optional_fields(), known)
        if lacking := needs(self.kind, {*self.columns, *self.constants}):
            names = ", ".join(rendered(need_in_words(need)) for need in lacking)
            raise ValueError(f"columns: it must map {names}")
        require_known("words.rate_type", self.words.get("rate_type", {}).values(), RATE_TYPES, "meaning")
        status = self.status
        if ("status" in self.columns) == (status == Status()):
            raise ValueError("status: columns.status and the words under [status] go together")
        listed = [
            *status.performing,
            *status.defaulted,
            *status.closed,
            *status.repaid,
            *status.sold,
            *status.written_off,
            *status.days_past_due,
        ]
        if twice := [word for word in listed if listed.count(word) > 1]:
            raise ValueError(f"status: {twice[0]!r} has two meanings")
        return self


class Series(Section):
    """One series of interest rates, and the basis on which it is quoted."""

    tenor_years: float = Field(gt=0, le=100)
    quote: Literal["discount", "money_market", "bond"]


class SeriesLayout(BaseLayout):
    """A publisher's download of interest rates: a date column, and a column for each series."""

    kind: Literal["series"]
    dates: list[str] = Field(min_length=1)
    date_order: DateOrder = "auto"
    date_orders: dict[str, DateOrder] = {}  # by header of the date, where it differs from `date_order`
    needs_one_of: list[str] = []  # series, without any of which the file is of something else
    term_column: str | None = None
    terms_days: list[Annotated[int, Field(gt=0, le=36_500)]] = []
    series: dict[str, Series] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        for name in self.series:
            if name in ("date", "term_days", "line", "fields", "first"):
                raise ValueError(
                    f"series.{name}: the name is taken; headers match in any case, so use capitals"
                )
        return self


class PositionLayout(BaseLayout):
    """An R04 report: no header, and fields known by their position, counted from 1."""

    kind: Literal["r04"]
    reader: Literal["socap_loans", "sofipo_loans", "sofipo_terms", "write_offs", "totals"]
    report: int
    fields: int = Field(ge=3)
    positions: dict[str, int]
    optional_text_at: int | None = None  # one system inserts a further field here
    blank_lines_are_lost: bool = False
    codes: dict[str, dict[str, str | float]] = {}
    select: dict[str, int] = {}
    measure: Literal["loans", "reserves"] | None = None
    grand_total: int | None = None

    def segments_named(self) -> dict[str, str]:
        """The segments that the layout's codes name, and the segment of a loan that no code places."""
        if not R04_NEEDS[self.reader].segments:
            return {}
        return self._meanings(*SEGMENT_CODES) | {message("unplaced_loans"): REMAINDER}

    def amortizations_named(self) -> dict[str, str]:
        """The amortizations that the layout's codes of modality name."""
        return self._meanings("modality")

    def _meanings(self, *tables: str) -> dict[str, str]:
        return {
            f"codes.{table}.{code}": str(meaning)
            for table in tables
            for code, meaning in self.codes.get(table, {}).items()
        }

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        needed = R04_NEEDS[self.reader]
        require_known("positions", self.positions, R04_FIELDS)
        require_known("codes", self.codes, CODE_TABLES, "table")
        require_known("select", self.select, ("concept", "group", "component"))
        segment_codes = [name for name in SEGMENT_CODES if name in self.codes]
        require_given(
            "positions", ["report", *needed.positions, *segment_codes, *self.select], self.positions
        )
        require_given("codes", [*needed.codes, *{"portfolio"}.intersection(self.positions)], self.codes)
        if needed.segments and not segment_codes:
            raise ValueError(f"codes: it must give one of {', '.join(SEGMENT_CODES)}")
        if self.reader == "totals" and None in (self.measure, self.grand_total):
            raise ValueError("a layout of totals must give measure and grand_total")
        for name, position in self.positions.items():
            if not 1 <= position <= self.fields:
                raise ValueError(f"positions.{name}: it must be from 1 to {self.fields}")
        return self

    @model_validator(mode="after")
    def _codes_are_usable(self) -> Self:
        for table, codes in self.codes.items():
            if not codes or not all(re.fullmatch("0|[1-9][0-9]{0,14}", code) for code in codes):
                raise ValueError(f"codes.{table}: its codes must be whole numbers, with no leading zeros")
        require_known("codes.exit", map(str, self.codes.get("exit", {}).values()), OUTCOMES, "meaning")
        payments = field_of(Exposures.fields()["payments_per_year"])
        for table in ("payments", "frequency"):
            for code, value in self.codes.get(table, {}).items():
                if isinstance(value, str) or not payments.low <= value <= payments.high:
                    limits = f"from {payments.low:g} to {payments.high:g}"
                    raise ValueError(f"codes.{table}.{code}: it must be payments a year, {limits}")
        return self


Layout = TableLayout | SeriesLayout | PositionLayout | ReturnsLayout

# The model of each value of `kind`.
KINDS: dict[str, type[Layout]] = {
    **dict.fromkeys(TABLES, TableLayout),
    "series": SeriesLayout,
    "r04": PositionLayout,
    "returns": ReturnsLayout,
    "call_report": ReturnsLayout,
}
