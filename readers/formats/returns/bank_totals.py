"""A banks file that gives each bank's total of loans, read as the simplest return."""

from dataclasses import replace
from functools import cache

import polars as pl

from ....schemas.inputs.banks import Banks, OwnFigures
from ....schemas.messages import joined, message
from ....schemas.settings.operation import ReadingSettings
from ...layouts.returns import ReturnsLayout
from ...tables.reading import FILING, Reading
from .items import items_of, refusal
from .parts import code_column
from .results import results_of, summary_of

_OF_THE_LOANS = [name for name in Banks.fields() if name not in OwnFigures.fields()]
_ITEMS = [*_OF_THE_LOANS, "reserves"]
_POOLS = {"construction_loans": "construction", "commercial_property_loans": "commercial_real_estate"}

col = pl.col


@cache
def _layout(kinds: tuple[str, ...]) -> ReturnsLayout:
    """The layout of a banks file that has these columns of `_POOLS`."""
    keys = {"name": "banks", "kind": "returns", "tables": [{"shape": "columns", "bank": "bank_id"}]}
    rules = {"income_restarts": [], "yields": {"low": 0.001, "high": 10}}
    items = {name: name for name in _ITEMS if name not in _POOLS}
    pools = {_POOLS[name]: {"balance": name} for name in kinds}
    return ReturnsLayout.model_validate(keys | rules | {"items": items, "pools": pools})


def with_bank_totals(reading: Reading, banks: pl.DataFrame, settings: ReadingSettings) -> Reading:
    """The reading of a banks file with the pools of its banks. `banks` are its good rows, in currency units."""
    account = reading.accounts[0]
    lacking = [name for name in ("total_loans", "defaulted_loans") if name not in banks.columns]
    if len(lacking) == 1:
        note = message("plain.no_column_of_totals", column=lacking[0])
        reading.accounts[0] = replace(account, message=joined([account.message, note]))
    elif lacking and (unused := [name for name in _OF_THE_LOANS if name in banks.columns]):
        note = message("plain.unused_loan_figures", columns=", ".join(unused))
        reading.accounts[0] = replace(account, message=joined([account.message, note]))
    if lacking:
        return reading
    given = banks.filter(col("total_loans").is_not_null() | col("defaulted_loans").is_not_null())
    codes = given.select(
        *FILING,
        "line",
        *(col(name).alias(code_column(name.upper())) for name in _ITEMS if name in banks.columns),
        fault=pl.lit(None, pl.String),
        gap=pl.lit(None, pl.String),
    )
    layout = _layout(tuple(name for name in _POOLS if name in banks.columns))
    items = items_of(codes, layout).with_columns(refusal=refusal(layout, settings), loan_growth=0.0)
    refused = items.drop_nulls("refusal")
    pools = results_of(
        items.filter(col("refusal").is_null()), refused, layout, settings, account.file, "totals"
    )
    if len(refused):
        summary = summary_of(refused, "refusal", len(items), "returns.some_refused")
        reading.accounts[0] = replace(
            account, status="partly_refused", message=joined([account.message, summary])
        )
    # Its figures are those of the banks file, and a yearly rate of interest has no start to compare from.
    unused = ["banks", "interest"]
    pools.tables = {kind: rows for kind, rows in pools.tables.items() if kind not in unused}
    pools.filings = pools.filings.filter(~col("kind").is_in(unused))
    return reading + pools
