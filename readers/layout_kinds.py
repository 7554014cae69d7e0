"""The kinds of layout, each with its keys and the checks that make it safe to read with."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from ..schemas.filed import BankFigures, Exposures
from ..schemas.inputs import AMORTIZATIONS, RATE_TYPES
from ..schemas.settings.model import DateOrder, DecimalMark, SetName
from ..schemas.settings.scenarios import Section
from .tables.fields import TABLES, declared_fields, field_of, needs
from .tables.r04_fields import CODE_TABLES, R04_FIELDS, R04_NEEDS, SEGMENT_CODES

# The items of a call report that are not stored, but from which pools and figures are worked out.
WORKING_ITEMS = (
    "loans",
    "unearned_income",
    "total_defaulted",
    "total_nonaccrual",
    "total_late_90",
    "guaranteed_in_pool",
    "guaranteed_other",
    "loan_interest",
    "average_loans",
    "net_charge_offs",
    "unrealised_in_equity",
    "domestic_deposits",
    "uninsured_deposits",
    "small_deposits",
    "large_accounts",
    "large_deposits",
    "unlimited_accounts",
    "unlimited_deposits",
    "foreign_deposits",
    "overnight_borrowing",
    "one_off_charges",
    "acquired_on",
)
POOL_ITEMS = (
    "balance",
    "nonaccrual",
    "late_90",
    "late_30",
    "defaulted",
    "interest",
    "average",
    "rate_basis_points",
)
ARREARS = ("nonaccrual", "late_90", "defaulted")
REMAINDER = "other"  # the pool, or segment, that takes what the named ones leave


def _require_known(key: str, names: Iterable[object], known: Collection[str], what: str = "field") -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{key}.{name}: unknown {what}; there are {', '.join(known)}")


def _require_given(key: str, needed: Iterable[str], given: Collection[str]) -> None:
    if lacking := [name for name in needed if name not in given]:
        raise ValueError(f"{key}: it must give {', '.join(lacking)}")


def _regular_expression(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"it is not a regular expression: {error}") from None
    return pattern


def _sum_of_codes(formula: str) -> str:
    if not re.fullmatch(r"\s*-?\s*\w+(\s*[+-]\s*\w+)*\s*", formula):
        raise ValueError(f"{formula!r} is not a sum of codes, such as 'A1 + A2 - A3'")
    return formula


def _choices(item: str | list[str]) -> str | list[str]:
    for formula in [item] if isinstance(item, str) else item:
        _sum_of_codes(formula)
    return item


Pattern = Annotated[str, AfterValidator(_regular_expression)]
Capitals = Annotated[str, StringConstraints(to_upper=True)]
Item = Annotated[str | list[str], AfterValidator(_choices)]
PoolName = Annotated[str, Field(pattern=r"^\w+$")]


class BaseLayout(Section):
    """What every kind of layout has."""

    name: str
    defaults: SetName | None = None  # the set of defaults that its files are read and computed on

    def download_of(self, file_name: str) -> str | None:
        """What the files of one download have in common. Only call reports come as several files."""
        return None

    def segments_named(self) -> dict[str, str]:
        """The segments that it can give to a loan, each under the key that names it."""
        return {}

    def amortizations_named(self) -> dict[str, str]:
        """The ways of repayment that it can give to a loan, each under the key that names it."""
        return {}

    def unknown_word(self, segments: Collection[str]) -> str | None:
        """What is wrong, if it names a segment that is not among these, or an unknown amortization."""
        for what, named, known in (
            ("segment", self.segments_named(), segments),
            ("amortization", self.amortizations_named(), AMORTIZATIONS),
        ):
            for key, word in named.items():
                if word not in known:
                    return f"{key}: unknown {what} {word!r}; there are {', '.join(known)}"
        return None


class Units(Section):
    """The units of a table's amounts, rates and terms."""

    amounts: float = Field(1.0, gt=0)
    rate: Literal["auto", "percent", "fraction", "basis_points"] = "auto"
    term: Literal["days", "weeks", "months", "years"] = "months"


class Formats(Section):
    """How a table writes its numbers and dates."""

    decimal_mark: DecimalMark = "auto"
    date_order: DateOrder = "auto"
    date_format: str | None = Field(None, pattern="%[Yy]")


class Status(Section):
    """A lender's words for the state of a loan."""

    performing: list[str] = []
    defaulted: list[str] = []
    closed: list[str] = []
    days_past_due: dict[str, int] = {}


class TableLayout(BaseLayout):
    """A table with a header row. `columns` maps each of our fields to the header, or headers, it may have."""

    kind: Literal["loans", "banks", "rates", "failures", "applications", "past_loans"] = "loans"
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
        """Those of its words and constants."""
        return self._meanings("segment")

    def amortizations_named(self) -> dict[str, str]:
        """Those of its words and constants."""
        return self._meanings("amortization")

    def _meanings(self, field: Literal["segment", "amortization"]) -> dict[str, str]:
        named = {f"words.{field}.{word}": meaning for word, meaning in self.words.get(field, {}).items()}
        if field in self.constants:
            named[f"constants.{field}"] = str(self.constants[field])
        return named

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        known = declared_fields(self.kind)
        _require_known("columns", self.columns, known)
        _require_known("constants", self.constants, known)
        _require_known("optional", self.optional_fields(), known)
        if lacking := needs(self.kind, {*self.columns, *self.constants}):
            raise ValueError(f"columns: it must map {', '.join(lacking)}")
        _require_known("words.rate_type", self.words.get("rate_type", {}).values(), RATE_TYPES, "meaning")
        status = self.status
        if ("status" in self.columns) == (status == Status()):
            raise ValueError("status: columns.status and the words under [status] go together")
        listed = [*status.performing, *status.defaulted, *status.closed, *status.days_past_due]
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
        """Those of its codes, and the one for a loan that no code places."""
        if not R04_NEEDS[self.reader].segments:
            return {}
        return self._meanings(*SEGMENT_CODES) | {"loans that no code places": REMAINDER}

    def amortizations_named(self) -> dict[str, str]:
        """Those of its codes of modality."""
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
        _require_known("positions", self.positions, R04_FIELDS)
        _require_known("codes", self.codes, CODE_TABLES, "table")
        _require_known("select", self.select, ("concept", "group", "component"))
        segment_codes = [name for name in SEGMENT_CODES if name in self.codes]
        _require_given(
            "positions", ["report", *needed.positions, *segment_codes, *self.select], self.positions
        )
        _require_given("codes", [*needed.codes, *{"portfolio"}.intersection(self.positions)], self.codes)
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
        payments = field_of(Exposures.fields()["payments_per_year"])
        for table in ("payments", "frequency"):
            for code, value in self.codes.get(table, {}).items():
                if isinstance(value, str) or not payments.low <= value <= payments.high:
                    limits = f"from {payments.low:g} to {payments.high:g}"
                    raise ValueError(f"codes.{table}.{code}: it must be payments a year, {limits}")
        return self


class Yields(Section):
    """A yield on a smaller average balance, or outside these bounds, is not used."""

    least_average: float = Field(0.0, ge=0)  # in currency units
    low: float = Field(0.0, ge=0, le=10)
    high: float = Field(1.0, ge=0, le=10)


class Memo(Section):
    """A pool whose arrears are filed as a memo, and counted in another row too, on every form but one."""

    pool: str
    except_on_form: str


class CallReportLayout(BaseLayout):
    """A regulator's download: schedules with one row for each bank and one column for each item."""

    kind: Literal["call_report"]
    files: Pattern  # matches every file of a download; the groups are `schedule` and, if any, `stamp`
    parts: Pattern | None = None  # in the name of a schedule that is split, its group is the number of files
    stamp_format: str | None = Field(None, pattern="%[Yy]")
    separator: str = Field(pattern=r"^[\t!#-~]$")
    quoting: bool
    decimal_mark: DecimalMark = "."
    date_order: DateOrder = "auto"
    key: Capitals
    numeric_key: bool = False  # so that other text in a damaged row is not taken for a bank
    date_column: Capitals | None = None
    amounts: float = Field(gt=0, le=1e12)
    prefixes: list[Capitals] = Field([""], min_length=1)  # tried in turn before a bare code
    other_prefixes: list[Capitals] = []  # only ever written out
    required: list[Capitals] = Field(min_length=1)
    optional: list[Capitals] = []
    insurance_limit: float | None = Field(None, gt=0, le=1e18)  # in currency units
    guaranteed_pool: str | None = None  # the pool that the item guaranteed_in_pool covers
    memo: Memo | None = None
    yields: Yields = Yields()
    text: dict[str, str] = {}
    # An item is a sum of codes. Of a list, the first that the bank filed is taken.
    items: dict[str, Item]
    pools: dict[PoolName, dict[str, Item]]

    def download_of(self, file_name: str) -> str | None:
        """What the files of one download have in common; None for a file of another kind."""
        found = re.fullmatch(self.files, file_name, re.IGNORECASE)
        return (found.groupdict().get("stamp") or "") if found else None

    def segment_of(self, pool: str) -> str:
        """The pool's segment, which is its own name unless it gives another."""
        return str(self.pools[pool].get("segment", pool))

    def segments_named(self) -> dict[str, str]:
        """Those of its pools."""
        return {f"pools.{pool}": self.segment_of(pool) for pool in self.pools}

    def formulas(self) -> dict[str, list[str]]:
        """Every item's sums of codes, the preferred one first. A pool's items are named `pool.item`."""
        items = dict(self.items)
        for pool, own in self.pools.items():
            items |= {f"{pool}.{name}": item for name, item in own.items() if name != "segment"}
        return {name: [item] if isinstance(item, str) else item for name, item in items.items()}

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        figures = BankFigures.fields()
        numbers = [name for name, column in figures.items() if column.meaning.unit and name != "core_equity"]
        texts = [name for name, column in figures.items() if field_of(column).kind == "text"]
        texts = [name for name in texts if name not in ("bank_id", "insured_basis", "uninsured_basis")]
        _require_known("items", self.items, dict.fromkeys([*numbers, *WORKING_ITEMS]), "item")
        _require_known("text", self.text, [*texts, "form"])
        for pool, items in self.pools.items():
            _require_known(f"pools.{pool}", items, ["segment", *POOL_ITEMS, "charge_offs"], "item")
        if self.guaranteed_pool:
            _require_known("guaranteed_pool", [self.guaranteed_pool], self.pools, "pool")
        if self.memo:
            _require_known("memo.pool", [self.memo.pool], self.pools, "pool")
        return self

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        groups = re.compile(self.files).groupindex
        if "schedule" not in groups:
            raise ValueError("files: it must have a group (?P<schedule>...)")
        if self.parts and re.compile(self.parts).groups != 1:
            raise ValueError("parts: it must have one group, for the number of files")
        if not self.date_column and not (self.stamp_format and "stamp" in groups):
            raise ValueError("it must give date_column, or stamp_format and a group (?P<stamp>...) in files")
        _require_given("items", ["loans"], self.items)
        _require_given("pools", [REMAINDER], self.pools)
        if self.memo:
            _require_given("text", ["form"], self.text)
        if ("total_nonaccrual" in self.items) != ("total_late_90" in self.items):
            raise ValueError("items: total_nonaccrual and total_late_90 go together")
        if not any(name.endswith(ARREARS) for name in self.formulas()):
            raise ValueError("items: it must give total_defaulted, or the arrears of its pools")
        if "large_accounts" in self.items and self.insurance_limit is None:
            raise ValueError("items.large_accounts: it needs insurance_limit")
        if "guaranteed_in_pool" in self.items and self.guaranteed_pool is None:
            raise ValueError("items.guaranteed_in_pool: it needs guaranteed_pool")
        return self


Layout = TableLayout | SeriesLayout | PositionLayout | CallReportLayout

# The model of each value of `kind`.
KINDS: dict[str, type[Layout]] = {
    **dict.fromkeys(TABLES, TableLayout),
    "series": SeriesLayout,
    "r04": PositionLayout,
    "call_report": CallReportLayout,
}
