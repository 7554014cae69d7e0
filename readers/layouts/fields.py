"""How each column of a table with a header is read. All of it follows from `schemas/inputs/`."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

import polars as pl

from ...schemas.inputs.banks import Banks
from ...schemas.inputs.decisions import DecisionRows
from ...schemas.inputs.lists import Applications, ExchangeRates, Failures, PastLoans, Rates
from ...schemas.inputs.loans import TapeLoans
from ...schemas.messages import message
from ...schemas.table import Column, Table
from ..cells.durations import DAYS_IN
from ..cells.values import MAX_AMOUNT, Field

# Each kind of layout with a header, and the model of its columns.
TABLES: Mapping[str, type[Table]] = {
    "loans": TapeLoans,
    "banks": Banks,
    "rates": Rates,
    "exchange_rates": ExchangeRates,
    "failures": Failures,
    "applications": Applications,
    "past_loans": PastLoans,
    "decisions": DecisionRows,
}

FLAGS = {
    **dict.fromkeys(("1", "-1", "true", "t", "yes", "y", "si", "s", "verdadero", "x"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "falso"), False),
}

# What a value written with % is multiplied by. In any other unit the sign is an error.
_PERCENT_SIGN = {"probability": 0.01, "fraction": 0.01, "ratio": 0.01, "percent": 1.0}

# A tape's own columns are checked, and offered, beside the plain ones that they stand for.
_PLACED_AFTER = {"start_date": "maturity_date", "term": "start_date", "status": "defaulted"}

Need = tuple[set[str], ...]  # sets of columns, of which any one will do

# The needs that a table's model cannot express.
_NEEDS_WITH_CHOICES: dict[str, list[Need]] = {
    "loans": [
        ({"segment"},),
        ({"balance"},),
        ({"rate_pct", "maturity_date"}, {"rate_pct", "start_date", "term"}, {"hazard"}, {"pd"}),
    ],
    # A supplement has no equity, and is known by its ids and any other figure.
    "banks": [
        ({"equity"}, *({"bank_id", name} for name, each in Banks.fields().items() if each.meaning.unit))
    ],
    "failures": [({"bank_id"}, {"certificate"}), ({"failed_on"},)],
}


def field_of(column: Column) -> Field:
    """How to read a declared column: its kind from the type, and its rules from the unit and range."""
    meaning = column.meaning
    rules: dict[str, Any] = {"required": not column.nullable, "otherwise": meaning.otherwise}
    if column.dtype == pl.Date:
        return Field("date", is_period=column.name == "as_of", hint=meaning.hint, **rules)
    if column.dtype == pl.Boolean:
        return Field("word", words=FLAGS, hint=meaning.hint or message("hints.flag"), **rules)
    if meaning.one_of:
        return Field("word", words={word: word for word in meaning.one_of}, hint=meaning.hint, **rules)
    if meaning.unit is None:
        return Field("text", hint=meaning.hint, **rules)
    is_fraction = meaning.unit in ("fraction", "probability")
    return Field(
        "number",
        low=-MAX_AMOUNT if meaning.low is None else meaning.low,
        high=MAX_AMOUNT if meaning.high is None else meaning.high,
        whole=meaning.unit == "count",
        is_money=meaning.unit == "money",
        days_in_unit=next((DAYS_IN[word] for word in column.name.split("_") if word in DAYS_IN), None),
        percent_sign=_PERCENT_SIGN.get(meaning.unit),
        hint=meaning.hint or (message("hints.fraction") if is_fraction else ""),
        **rules,
    )


@cache
def declared_fields(kind: str) -> Mapping[str, Field]:
    """The fields of a kind of table, in the order in which they are checked."""
    columns = TABLES[kind].fields()
    names = list(columns)
    if kind == "loans":
        for name, before in _PLACED_AFTER.items():
            names.remove(name)
            names.insert(names.index(before) + 1, name)
    return {name: field_of(columns[name]) for name in names}


def needs(kind: str, present: Collection[str]) -> list[Need]:
    """What a table of this kind lacks, if it has only these fields."""
    declared = [({name},) for name, column in TABLES[kind].fields().items() if not column.optional]
    return [
        need
        for need in _NEEDS_WITH_CHOICES.get(kind, declared)
        if not any(names <= set(present) for names in need)
    ]


def need_in_words(need: Need) -> str:
    """The message that names the columns which would meet a need."""
    if {"hazard"} in need:
        return message("no_price")
    return message("no_failure_id") if {"certificate"} in need else message("verbatim", text=min(need[0]))
