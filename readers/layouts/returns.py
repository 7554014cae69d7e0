"""The layout of a regulator's summary returns. `docs/returns.md` is its manual."""

import re
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from ...schemas.filed import BankFigures
from ...schemas.messages import message
from ...schemas.settings.scenarios import Section
from ..cells.dates import month_end
from ..cells.formulas import Term, terms_of
from ..cells.labels import label_key
from .base import REMAINDER, BaseLayout, Formats, Pattern, require_given, require_known
from .call_reports import as_returns
from .fields import field_of

# The items that are not stored, but from which pools and figures are worked out.
WORKING_ITEMS = (
    "total_loans",
    "unearned_income",
    "defaulted_loans",
    "total_nonaccrual",
    "total_late_90",
    "early_arrears",
    "guaranteed_in_pool",
    "guaranteed_other",
    "loan_interest",
    "average_loans",
    "net_charge_offs",
    "provision_expense",
    "unrealised_in_equity",
    "debt_in_equity",
    "domestic_deposits",
    "small_deposits",
    "large_accounts",
    "large_deposits",
    "unlimited_accounts",
    "unlimited_deposits",
    "foreign_deposits",
    "overnight_borrowing",
    "one_off_charges",
    "acquired_on",
    "total_liabilities",
    "income_loans",
)
ARREARS = ("defaulted_loans", "total_nonaccrual", "total_late_90", ".defaulted", ".nonaccrual", ".late_90")
_NOT_MONEY = ("_accounts", "acquired_on", ".rate_basis_points")
SUM = "SUM:"  # starts the code of `sum[...]`, which adds up every account that fits
FLAT_SHAPES = ("columns", "accounts")
NAME_PLACES = ("sheet", "folder", "title", "file")  # what may name the bank of a table that is one bank's
# The keys of a table that only some shapes have.
_SHAPES_WITH = {
    "bank": (*FLAT_SHAPES, "banks_down", "one_bank"),
    "bank_pattern": (*FLAT_SHAPES, "one_bank"),
    "side": ("accounts",),
    "year": FLAT_SHAPES,
    "account": ("accounts", "banks_across", "one_bank"),
    "amount": ("accounts", "banks_across", "one_bank"),
    "where": FLAT_SHAPES,
    "add": FLAT_SHAPES,
}


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | date) else value


Word = Annotated[str, BeforeValidator(_as_text)]
Words = Annotated[list[Word], BeforeValidator(_as_list)]
Capitals = Annotated[str, StringConstraints(to_upper=True)]
Month = Annotated[Word, Field(pattern=r"^(19|2[01])\d\d-(0[1-9]|1[0-2])(-\d\d)?$")]
Restarts = list[Annotated[int, Field(ge=1, le=12)]]


class Span(Section):
    """The first and the last month for which something holds."""

    since: Month = Field("1900-01", alias="from")
    until: Month = "2199-12"

    def ends(self) -> tuple[date, date]:
        """The last days of those two months."""
        first, last = (month_end(int(month[:4]), int(month[5:7])) for month in (self.since, self.until))
        return first, last

    def as_message(self) -> str | None:
        """The months that were given, such as `from 2022-03`; None if neither was."""
        given = {key: getattr(self, key) for key in ("since", "until") if key in self.model_fields_set}
        return message(f"returns.spans.{'_'.join(given)}", **given) if given else None


def _terms(formula: str) -> list[Term]:
    return terms_of(re.sub(r"(?i)\bsum\s*\[", f"[{SUM}", formula))


class Choice(Span):
    """One way to work out an item. The number 0 is a formula too."""

    formula: str | Literal[0] = Field(alias="sum")
    times: float = Field(1.0, gt=0, le=1e12)

    @model_validator(mode="before")
    @classmethod
    def _may_be_bare(cls, value: object) -> object:
        return value if isinstance(value, dict) else {"sum": value}

    @field_validator("formula", mode="before")
    @classmethod
    def _is_a_formula(cls, formula: object) -> object:
        if formula != 0:
            _terms(formula := str(formula))
        return formula

    def terms(self) -> list[Term]:
        """Its terms; none for 0."""
        return _terms(self.formula) if self.formula else []


Item = Annotated[list[Choice], BeforeValidator(_as_list)]


class Pool(Section):
    """One kind of loan."""

    segment: str | None = None  # its own name unless given
    yield_weight: float = Field(1.0, gt=0, le=100)
    loss_weight: float = Field(1.0, gt=0, le=100)
    balance: Item = []
    defaulted: Item = []
    nonaccrual: Item = []
    late_90: Item = []
    late_30: Item = []
    interest: Item = []
    average: Item = []
    rate_basis_points: Item = []
    charge_offs: Item = []
    reserves: Item = []


POOL_ITEMS = tuple(
    name for name in Pool.model_fields if name not in ("segment", "yield_weight", "loss_weight")
)


class ReturnTable(Span):
    """Where one table keeps its banks, its periods and its figures."""

    shape: Literal["columns", "accounts", "banks_down", "banks_across", "one_bank"]
    sheets: Pattern | None = None
    title: Words = []  # finds its sheets in a file where none has such a name
    optional: bool = False
    lagging: bool = False  # it gives regulatory capital, which may be of an earlier month than the rest
    bank: Words = []
    bank_pattern: Pattern | None = None  # its group, or else all that it matches, is the bank's name
    period: Words = []
    year: Words = []  # the column of years, if the period's own has only the month or the quarter
    side: Words = []
    account: Words = []
    amount: Words = []
    where: dict[str, Words] = {}
    add: Words = []
    amounts: float | None = Field(None, gt=0, le=1e12)  # unset: the layout's

    @property
    def name_places(self) -> list[str]:
        """The places outside the table that `bank` names, if it names no column."""
        return self.bank if set(self.bank) <= set(NAME_PLACES) else []

    @property
    def bank_headers(self) -> list[str]:
        """The headers that `bank` names."""
        return [] if self.name_places else self.bank

    def is_on(self, sheet: str) -> bool:
        """Whether a sheet, or a schedule of a download, may hold it."""
        return not self.sheets or bool(re.fullmatch(self.sheets, " ".join(sheet.split()), re.IGNORECASE))

    @model_validator(mode="after")
    def _keys_suit_the_shape(self) -> Self:
        for key, shapes in _SHAPES_WITH.items():
            if getattr(self, key) and self.shape not in shapes:
                raise ValueError(f"{key}: only the shapes {', '.join(shapes)} have it")
        if self.shape not in FLAT_SHAPES and self.period not in ([], ["sheet"], ["title"]):
            raise ValueError(f'period: in the shape {self.shape} it can only be "sheet" or "title"')
        if self.shape == "one_bank" and self.bank_headers:
            raise ValueError(f"bank: in the shape one_bank it can only be {', '.join(NAME_PLACES)}")
        if self.bank_pattern and not self.name_places:
            raise ValueError(f"bank_pattern: it needs bank to be one of {', '.join(NAME_PLACES)}")
        if self.shape == "columns" and not self.bank:
            raise ValueError("bank: it must name the column of the banks")
        if self.shape == "accounts" and not self.account:
            raise ValueError("account: it must name the column of the accounts")
        return self


class Download(Section):
    """Several files that are read as one."""

    files: Pattern  # matches each of them; the groups are `schedule` and, if any, `stamp`
    parts: Pattern | None = None  # in the name of a schedule that is split, its group is the number of files
    stamp_format: str | None = Field(None, pattern="%[Yy]")
    required: list[Capitals] = Field(min_length=1)
    optional: list[Capitals] = []
    other_names: dict[Capitals, Capitals] = {}  # the schedule that each stands for
    separator: str | None = Field(None, pattern=r"^[\t!#-~]$")
    quoting: bool = True

    @model_validator(mode="after")
    def _groups_are_there(self) -> Self:
        groups = re.compile(self.files).groupindex
        if "schedule" not in groups:
            raise ValueError("files: it must have a group (?P<schedule>...)")
        if self.stamp_format and "stamp" not in groups:
            raise ValueError("stamp_format: it needs a group (?P<stamp>...) in files")
        if self.parts and re.compile(self.parts).groups != 1:
            raise ValueError("parts: it must have one group, for the number of files")
        return self


class Yields(Section):
    """Which yields are used, and what the average balances are."""

    least_average: float = Field(0.0, ge=0)  # in currency units
    low: float = Field(0.0, ge=0, le=10)
    high: float = Field(1.0, ge=0, le=10)
    average_months: int | None = Field(None, ge=1, le=12)  # unset: the months that the income covers


class Memo(Section):
    """A pool whose arrears are filed as a memo, and counted in another row too, on every form but one."""

    pool: str
    except_on_form: str


class ReturnsLayout(BaseLayout, Span):
    """Where a regulator's files keep their figures, and how loanwatch's items are worked out from them."""

    kind: Literal["returns"]
    tables: list[ReturnTable] = Field(min_length=1)
    download: Download | None = None
    other_files: Pattern | None = None
    periods: Literal["all", "latest"] = "all"
    amounts: float = Field(1.0, gt=0, le=1e12)
    formats: Formats = Formats()
    month_names: list[str] = Field([], min_length=12, max_length=12)
    zero: Words = []
    blank: Words = []
    gaps_are_zero: bool = False
    zero_is_blank: Words = []  # the codes and items for which the publisher writes 0 where nothing was filed
    income_restarts: Restarts = [1]
    charge_offs_restart: Restarts | None = None
    prefixes: list[Capitals] = Field([""], min_length=1)  # tried in turn before a bare code
    other_prefixes: list[Capitals] = []  # only ever written out
    total: Words = ["Total", "Totals", "Grand total"]
    not_banks: Pattern | None = None
    numeric_key: bool = False  # so that other text in a damaged row is not taken for a bank
    banks: dict[str, Words] = {}
    aliases: dict[str, Word] = {}  # a name, and the name or id that it stands for
    filler_words: Words = []
    arrears_published: bool = True
    row_limits: list[int] = []  # the numbers of rows at which the publisher's downloads are cut off
    charter: str | None = None  # of all its banks
    insurance_limit: float | None = Field(None, gt=0, le=1e18)  # in currency units
    guaranteed_pool: str | None = None  # the pool that the item guaranteed_in_pool covers
    memo: Memo | None = None
    yields: Yields = Yields()
    text: dict[str, Words] = {}
    items: dict[str, Item]
    pools: dict[Annotated[str, Field(pattern=r"^\w+$")], Pool] = {REMAINDER: Pool()}

    @model_validator(mode="before")
    @classmethod
    def _in_todays_words(cls, values: dict[str, Any]) -> dict[str, Any]:
        values = as_returns(values)
        if isinstance(pools := values.get("pools"), dict):
            values["pools"] = pools | {REMAINDER: pools.get(REMAINDER, {})}
        return values

    def download_of(self, file_name: str) -> str | None:
        """What the files of one download have in common; None for a file of another kind."""
        found = self.download and re.fullmatch(self.download.files, file_name, re.IGNORECASE)
        return (found.groupdict().get("stamp") or "") if found else None

    def segment_of(self, pool: str) -> str:
        """The pool's segment, which is its own name unless it gives another."""
        return self.pools[pool].segment or pool

    def segments_named(self) -> dict[str, str]:
        """Those of its pools."""
        return {f"pools.{pool}": self.segment_of(pool) for pool in self.pools}

    @cached_property
    def formulas(self) -> dict[str, list[Choice]]:
        """Every item's formulas, the preferred one first. A pool's items are named `pool.item`."""
        items = dict(self.items)
        for name, pool in self.pools.items():
            items |= {f"{name}.{item}": getattr(pool, item) for item in POOL_ITEMS}
        return {name: choices for name, choices in items.items() if choices}

    def is_difference(self, item: str) -> bool:
        """Whether any of the item's formulas takes one figure from another."""
        return any(len({term.sign for term in choice.terms()}) > 1 for choice in self.formulas[item])

    def spellings(self, code: str) -> list[str]:
        """The labels that may hold a code, the preferred one first."""
        if code.startswith((SUM, *filter(None, self.prefixes), *self.other_prefixes)):
            return [code]
        return [prefix + code for prefix in self.prefixes]

    def codes(self, *items: str) -> dict[str, float | None]:
        """Each label that these items, or else all, may take a value from, and what a percent sign in it is worth.

        That is None for an amount, which can have no such sign. In an item in percent, a cell with
        the sign is right as it stands, so the sign undoes the formula's `times`.
        """
        codes: dict[str, float | None] = {}
        for name in items or self.formulas:
            for choice in self.formulas[name]:
                of_item = 1 / choice.times if name.endswith("_pct") else None
                for factor in (factor for term in choice.terms() for factor in term.factors):
                    codes |= dict.fromkeys(self.spellings(factor.code), 1.0 if factor.is_percent else of_item)
        return codes

    def money_codes(self) -> set[str]:
        """The labels that hold amounts: not shares, which come second in a product unless marked, nor counts."""
        others = [name for name, column in BankFigures.fields().items() if column.meaning.unit != "money"]
        items = [
            each
            for name, each in self.formulas.items()
            if not name.endswith(_NOT_MONEY) and name not in others
        ]
        terms = [term for choices in items for choice in choices for term in choice.terms()]
        amounts = [min(term.factors, key=lambda factor: factor.is_percent) for term in terms]
        return {code for factor in amounts if not factor.is_percent for code in self.spellings(factor.code)}

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        figures = BankFigures.fields()
        numbers = [name for name, column in figures.items() if column.meaning.unit and name != "core_equity"]
        texts = [name for name, column in figures.items() if field_of(column).kind == "text"]
        texts = [name for name in texts if name != "bank_id" and not name.endswith(("_basis", "_figures"))]
        require_known("items", self.items, dict.fromkeys([*numbers, *WORKING_ITEMS]), "item")
        require_known("text", self.text, [*texts, "form"])
        if self.guaranteed_pool:
            require_known("guaranteed_pool", [self.guaranteed_pool], self.pools, "pool")
        if self.memo:
            require_known("memo.pool", [self.memo.pool], self.pools, "pool")
        owners: dict[str, str] = {}
        for bank_id, names in self.banks.items():
            for name in names:
                if owners.setdefault(label_key(name), bank_id) != bank_id:
                    raise ValueError(f"banks.{bank_id}: {name!r} is also a name of {owners[label_key(name)]}")
        return self

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        require_given("items", ["total_loans"], self.formulas)
        if self.memo:
            require_given("text", ["form"], self.text)
        if ("total_nonaccrual" in self.items) != ("total_late_90" in self.items):
            raise ValueError("items: total_nonaccrual and total_late_90 go together")
        if self.arrears_published and not any(name.endswith(ARREARS) for name in self.formulas):
            raise ValueError(
                "items: it must give defaulted_loans, or the arrears of its pools; "
                "if the publisher gives none, say arrears_published = false"
            )
        has_accounts = any(table.shape == "accounts" for table in self.tables)
        if not has_accounts and any(code.startswith(SUM) for code in self.codes()):
            raise ValueError("items: sum[...] needs a table of the shape accounts")
        if all(table.lagging for table in self.tables):
            raise ValueError("tables: one at least must not be lagging")
        if "large_accounts" in self.items and self.insurance_limit is None:
            raise ValueError("items.large_accounts: it needs insurance_limit")
        if "guaranteed_in_pool" in self.items and self.guaranteed_pool is None:
            raise ValueError("items.guaranteed_in_pool: it needs guaranteed_pool")
        return self
