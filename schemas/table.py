"""The base of every declared table, and the check that holds a frame to its declaration.

A table is a Pandera `DataFrameModel` whose fields come from `columns.py`. Parsing, scaling,
validation, column comments, the workbook's formats and the reference pages all read `fields()`.

`validate` is Pandera's own. `checked` applies the same rules in one pass over the frame, since
Pandera's cost is mostly by the check and not by the row.
"""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl

from .columns import Meaning
from .errors import ContractError


@dataclass(frozen=True)
class Column:
    """One declared column: its type and nulls as Pandera has them, and the rest of its meaning."""

    name: str
    dtype: pl.DataType
    nullable: bool
    optional: bool  # a user's file may leave the whole column out
    meaning: Meaning


class Table(pa.DataFrameModel):
    """A frame that loanwatch makes. It has exactly the declared columns; `Config.unique` is its key."""

    class Config:
        strict = True
        coerce = True

    @classmethod
    def table_name(cls) -> str:
        """The class's name as SQL writes it: `BankRankings` is `bank_rankings`."""
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    def description(cls) -> str:
        """The docstring on one line. For a view it is the comment in the warehouse."""
        return " ".join((cls.__doc__ or "").split())

    @classmethod
    def is_result(cls) -> bool:
        """Whether the warehouse keeps what a stage writes under this table."""
        return False

    @classmethod
    def fields(cls) -> Mapping[str, Column]:
        """Every declared column by name, in order."""
        return _declaration(cls).columns

    @classmethod
    def dtypes(cls) -> dict[str, pl.DataType]:
        """The type of each column that a frame has while it is made: all but those added on storing."""
        return dict(_declaration(cls).dtypes)

    @classmethod
    def money_columns(cls) -> list[str]:
        """The columns in currency units, which a filing in thousands must have scaled."""
        return [name for name, each in cls.fields().items() if each.meaning.unit == "money"]

    @classmethod
    def no_rows(cls) -> pl.DataFrame:
        """A frame with the columns of `dtypes`, and no rows."""
        return _declaration(cls).null_row.clear()

    @classmethod
    def conformed(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns of a frame read from a user's file, which may have others or lack some.

        An absent column is null, and a flag that cannot be null is false. No value is checked.
        """
        given = frame.to_dict()
        nulls = _declaration(cls).null_row
        columns = []
        for name, dtype in cls.dtypes().items():
            column = given[name] if name in given else nulls[name].new_from_index(0, len(frame))
            if column.dtype != dtype:
                column = column.cast(dtype)
            if dtype == pl.Boolean and column.has_nulls() and not cls.fields()[name].nullable:
                column = column.fill_null(False)
            columns.append(column)
        return pl.DataFrame(columns)

    @classmethod
    def validate(cls, check_obj: Any, *args: Any, **kwargs: Any) -> Any:
        """Pandera's `validate`. Its coercion fails on a missing column before that is reported, so is then left out."""
        schema = cls.to_schema()
        found = check_obj.collect_schema()
        if any(name not in found and not column.optional for name, column in cls.fields().items()):
            schema = copy.deepcopy(schema)
            schema.coerce = False
        return schema.validate(check_obj, *args, **kwargs)

    @classmethod
    def checked(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame in the declared order and types, or a ContractError that names the table and columns."""
        if not isinstance(frame, pl.DataFrame):
            raise TypeError("no values can be checked on a LazyFrame: collect it first")
        faults = _faults_of_shape(frame, cls.dtypes())
        if not faults:
            frame = _in_declared_types(frame, cls.dtypes())
            rules = _declaration(cls).rules
            holds = frame.lazy().select(rules).collect(engine="in-memory").row(0, named=True) if rules else {}
            faults = [fault for fault, held in holds.items() if not held]
        if faults:
            raise ContractError(cls.table_name(), faults)
        return frame


@dataclass(frozen=True)
class _Declaration:
    columns: dict[str, Column]
    dtypes: dict[str, pl.DataType]
    null_row: pl.DataFrame
    rules: list[pl.Expr]  # each gives one flag, under the name of the fault that it rules out


@cache
def _declaration(table: type[Table]) -> _Declaration:
    schema = table.to_schema()
    columns = {}
    rules = []
    for name, declared in schema.columns.items():
        meaning = declared.metadata["meaning"]
        dtype = pl.Schema({name: declared.dtype.type}, check_dtypes=False)[name]
        columns[name] = Column(name, dtype, declared.nullable, not declared.required, meaning)
        if not meaning.added_on_storing:
            rules += _rules_of(name, declared)
    key = [name for name in schema.unique or [] if not columns[name].meaning.added_on_storing]
    if key:
        rules.append(pl.struct(key).is_unique().all().alias(f"the key {', '.join(key)} is repeated"))
    dtypes = {name: each.dtype for name, each in columns.items() if not each.meaning.added_on_storing}
    return _Declaration(columns, dtypes, pl.DataFrame(schema=dtypes).clear(1), rules)


def _rules_of(name: str, declared: Any) -> list[pl.Expr]:
    """Pandera's checks on one column, as expressions."""
    values = pl.col(name)
    rules = {} if declared.nullable else {"has a null": values.null_count() == 0}
    for check in declared.checks:
        if check.name == "in_range":
            # Polars orders NaN above every number, so a finite upper bound refuses NaN too.
            within = values.is_between(check.statistics["min_value"], check.statistics["max_value"])
            rules[f"is not {declared.metadata['meaning'].range_in_words()}"] = within.all()
        elif check.name == "isin":
            words = list(check.statistics["allowed_values"])
            rules[f"is not one of {', '.join(words)}"] = values.is_in(words).all()
        else:
            raise NotImplementedError(f"{name}: the check {check.name} has no one-pass form")
    return [rule.alias(f"{name} {fault}") for fault, rule in rules.items()]


def _faults_of_shape(frame: pl.DataFrame, dtypes: Mapping[str, pl.DataType]) -> list[str]:
    found = frame.schema
    faults = [f"{name} is missing" for name in dtypes if name not in found]
    faults += [f"{name} is not declared" for name in found if name not in dtypes]
    for name, dtype in dtypes.items():
        if name in found and not _can_stand_for(found[name], dtype):
            faults.append(f"{name} is {found[name]}, not {dtype}")
    return faults


def _can_stand_for(found: pl.DataType, declared: pl.DataType) -> bool:
    if found.is_integer():
        return declared.is_numeric()
    return found in (declared, pl.Null) or (found == pl.Enum and declared == pl.String)


def _in_declared_types(frame: pl.DataFrame, dtypes: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """The frame's declared columns, cast to their types. An Enum stays, since it is text."""
    given = frame.to_dict()
    return pl.DataFrame(
        [
            given[name] if given[name].dtype in (dtype, pl.Enum) else given[name].cast(dtype)
            for name, dtype in dtypes.items()
        ]
    )
