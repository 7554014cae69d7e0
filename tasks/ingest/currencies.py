"""Loans in other currencies: their conversion, and the banks that cannot be ranked for want of a rate."""

from collections.abc import Iterable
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


class Verdict(NamedTuple):
    """What is to be said of one bank's currencies. `topic` is that of a note, or "refusal"."""

    topic: str
    message: str


class Exchange(NamedTuple):
    """How a period's amounts come to be in one currency."""

    rates: pl.DataFrame  # as `PeriodExchangeRates`
    own: str  # the setting `currency`

    def _is_own(self, code: str) -> bool:
        is_at_par = (
            len(self.rates.filter(currency=code, exchange_rate=1)) > 0
            and len(currency_code(self.own) or "") != 3
        )
        return is_at_par or is_same_currency(code, currency_code(self.own))

    def foreign_rates(self, codes: Iterable[str | None]) -> dict[str, float | None]:
        """The rate, if there is one, of each of these currencies but the period's own."""
        rates = dict(self.rates.rows())
        return {code: rates.get(code) for code in sorted(filter(None, codes)) if not self._is_own(code)}

    def converted(self, rows: pl.DataFrame, amounts: Iterable[str]) -> pl.DataFrame:
        """The rows with their `amounts` times the rate of their `currency`, and with the flag `foreign_currency`.

        An amount with no rate stays as filed, so the bank must have passed `verdict`. A converted loan loses
        its interest `rate`, which says nothing beside the curve of the period's own currency.
        """
        foreign = self.foreign_rates(rows["currency"].unique())
        rows = rows.with_columns(foreign_currency=col("currency").is_in(list(foreign)).fill_null(False))
        if not (known := {code: rate for code, rate in foreign.items() if rate is not None}):
            return rows
        rate = col("currency").replace_strict(known, default=None, return_dtype=pl.Float64)
        unpriced = {"rate": pl.when(rate.is_null()).then("rate")} if "rate" in rows.columns else {}
        return rows.with_columns(*(col(name) * rate.fill_null(1) for name in amounts), **unpriced)

    def verdict(self, currencies: set[str | None], as_of: date) -> Verdict | None:
        """On a bank whose loans are in these currencies, where None is the period's own.

        With no rate, loans in several currencies cannot be added. Those in one can, but the equity may be in another.
        """
        foreign = self.foreign_rates(currencies)
        lacking = ", ".join(code for code, rate in foreign.items() if rate is None)
        if lacking and len(currencies) > 1:
            return Verdict(
                "refusal", message("no_exchange_rate", currencies=lacking, days=MAX_AGE_DAYS, day=as_of)
            )
        if lacking:
            return Verdict("doubt", message("one_other_currency", currency=lacking, own=self.own or None))
        rates = ", ".join(f"{code} {rate:,.6g}" for code, rate in foreign.items())
        return Verdict("currency", message("converted", rates=rates)) if rates else None


def rates_at(history: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each currency's latest rate in the `MAX_AGE_DAYS` up to the period's end."""
    fresh = history.filter(col("date").is_between(as_of - timedelta(MAX_AGE_DAYS), as_of))
    latest = fresh.sort("currency", "date", maintain_order=True).unique(
        "currency", keep="last", maintain_order=True
    )
    return latest.select("currency", "exchange_rate")


class Settled(NamedTuple):
    """A period's filings of loans, once their currencies are settled."""

    current: pl.DataFrame  # those that can be added
    refused: pl.DataFrame  # the others, as `RefusedFilings`
    notes: pl.DataFrame


def _currencies(run: Run, current: pl.DataFrame) -> dict[str, set[str | None]]:
    """The currencies of each bank that names any."""
    found: dict[str, set[str | None]] = {}
    for filings in current.partition_by("source_id"):
        loans = stored_rows(run, filings.row(0, named=True), "exposures", filings["bank_id"])
        pairs = filings.select("bank_id", currency=None).lazy()
        if loans.select(col("currency").count()).collect().item():
            pairs = loans.select("bank_id", "currency").unique()
        for bank, currency in pairs.collect().rows():
            found.setdefault(bank, set()).add(currency)
    return {bank: found[bank] for bank in sorted(found) if found[bank] != {None}}


def settle_currencies(run: Run, current: pl.DataFrame, exchange: Exchange, as_of: date) -> Settled:
    """Take out the banks that lack a rate. The rejected rows of the others count in their bank's dearest currency."""
    said = []
    dearest = {}
    for bank, currencies in _currencies(run, current).items():
        if verdict := exchange.verdict(currencies, as_of):
            said.append((bank, *verdict))
            dearest[bank] = max([1.0, *filter(None, exchange.foreign_rates(currencies).values())])
    notes = pl.DataFrame(said, Notes.dtypes(), orient="row")
    refusals = notes.filter(topic="refusal")
    refused = current.join(refusals, on="bank_id", maintain_order="left")
    current = current.join(refusals, on="bank_id", how="anti", maintain_order="left")
    if dearest:
        factor = col("bank_id").replace_strict(dearest, default=1.0)
        current = current.with_columns(col("missing_balance") * factor)
    return Settled(
        current,
        refused.select("bank_id", "file", refusal="message", is_correction=False),
        notes.filter(col("topic") != "refusal"),
    )
