"""Loans in other currencies: which rate each takes, and which banks cannot be ranked for want of one."""

import json
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ...readers.cells.currencies import currency_code, is_same_currency
from ...schemas.messages import message
from ...schemas.views.record import Notes
from ..context import Run
from .corrections import stored_rows

MAX_AGE_DAYS = 45

col = pl.col


class Conversion(NamedTuple):
    """What becomes of one bank's amounts. `note` and `refusal` are messages."""

    rates: dict[str, float]  # by currency; 1 for the period's own
    note: str | None = None
    is_doubtful: bool = False
    refusal: str | None = None


def rates_at(history: pl.DataFrame, as_of: date) -> dict[str, float]:
    """Each currency's latest rate in the `MAX_AGE_DAYS` up to the period's end."""
    fresh = history.filter(col("date").is_between(as_of - timedelta(MAX_AGE_DAYS), as_of))
    return dict(fresh.sort("currency", "date").select("currency", "rate").rows())


def conversion(currencies: set[str | None], rates: Mapping[str, float], own: str, as_of: date) -> Conversion:
    """How to add the loans of a bank that are in these currencies. None among them is the period's `own`.

    With no rate, loans in several currencies cannot be added. Those in a single one can, but its equity may be in another.
    """
    home = currency_code(own)
    named = sorted(filter(None, currencies))
    known = {code: 1.0 if is_same_currency(code, home) else rates.get(code) for code in named}
    lacking = ", ".join(code for code, rate in known.items() if rate is None)
    if lacking and len(currencies) > 1:
        return Conversion(
            {}, refusal=message("no_exchange_rate", currencies=lacking, days=MAX_AGE_DAYS, day=as_of)
        )
    if lacking:
        return Conversion(
            {}, message("one_other_currency", currency=lacking, own=own or "–"), is_doubtful=True
        )
    used = {code: rate for code, rate in known.items() if rate is not None}
    told = ", ".join(f"{code} {rate:,.6g}" for code, rate in used.items() if rate != 1)
    return Conversion(used, message("converted", rates=told) if told else None)


class Converted(NamedTuple):
    """A period's filings of loans, once their currencies are settled."""

    current: pl.DataFrame  # those that can be added, each with its `exchange_rates`
    refused: pl.DataFrame  # the others, as `RefusedFilings`
    notes: pl.DataFrame


def _currencies(run: Run, current: pl.DataFrame) -> dict[str, set[str | None]]:
    """The currencies of each bank that names any."""
    found: dict[str, set[str | None]] = {}
    for filings in current.filter(col("summary").is_null()).partition_by("source_id"):
        loans = stored_rows(run, filings.row(0, named=True), "exposures", filings["bank_id"])
        for bank, currency in loans.select("bank_id", "currency").unique().collect().rows():
            found.setdefault(bank, set()).add(currency)
    return {bank: found[bank] for bank in sorted(found) if found[bank] != {None}}


def with_exchange_rates(
    run: Run, current: pl.DataFrame, rates: Mapping[str, float], own: str, as_of: date
) -> Converted:
    """Give each filing the rates by which `stored_rows` converts it. A rejected row counts in its dearest currency."""
    banks = {bank: conversion(each, rates, own, as_of) for bank, each in _currencies(run, current).items()}

    def of_bank(values: Mapping[str, object], dtype: type[pl.DataType]) -> pl.Expr:
        return col("bank_id").replace_strict(values, default=None, return_dtype=dtype).cast(dtype)

    dearest = {bank: max(1.0, *each.rates.values()) for bank, each in banks.items() if each.rates}
    current = current.with_columns(
        exchange_rates=of_bank(
            {bank: json.dumps(each.rates) for bank, each in banks.items() if each.rates}, pl.String
        ),
        missing_balance=col("missing_balance") * of_bank(dearest, pl.Float64).fill_null(1),
        refusal=of_bank({bank: each.refusal for bank, each in banks.items() if each.refusal}, pl.String),
    )
    notes = [
        (bank, "doubt" if each.is_doubtful else "currency", each.note)
        for bank, each in banks.items()
        if each.note
    ]
    return Converted(
        current.filter(col("refusal").is_null()),
        current.drop_nulls("refusal").select("bank_id", "file", "refusal", is_correction=False),
        pl.DataFrame(notes, Notes.dtypes(), orient="row"),
    )
