"""What a run would say of some files beyond their rows, for `check`. Nothing is stored."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import combinations
from typing import NamedTuple

import polars as pl

from ...readers.cells.ids import id_key
from ...readers.files.sources import Source
from ...readers.tables.reading import FILING, Reading
from ...risk.hazard.curve import MAX_CURVE_AGE_DAYS, curve_at
from ...risk.monitoring.jumps import MAX_GAP_DAYS, filing_profiles, find_jumps, profile_sums
from ...risk.monitoring.spellings import other_spellings
from ...risk.monitoring.units import doubtful_units_notes, mixed_units
from ...schemas.filed import FILED, SUMMARIES, BankFigures, Exposures, ZeroRates
from ...schemas.inputs.lists import ExchangeRates
from ...schemas.messages import in_english, rendered
from ...schemas.settings.model import Settings
from ...warehouse.database import Database
from ...warehouse.record import ledger
from ..ingest.corrections import IS_CORRECTED, comparable_loans, shares_in_common
from ..ingest.currencies import Exchange, rates_at
from ..ingest.guard import ReaderSetup, guarded
from ..ingest.period_inputs import NEEDS_CURVE

_BANKS_NAMED = 5
_FIGURES = [*BankFigures.money_columns(), "name", "certificate"]

col = pl.col


@dataclass(frozen=True)
class CheckedFile:
    """What is kept of a file's reading. Its loans may be too many, so they are read again if needed."""

    sums: pl.DataFrame  # of `profile_sums`
    level: int  # 0 for single loans; then the kinds of summary, as they count
    priced_periods: set[date]  # those that need a curve
    banks: pl.DataFrame
    rates: pl.DataFrame
    exchange_rates: pl.DataFrame
    names_currencies: bool
    read_again: Callable[[], Reading]

    @classmethod
    def of(cls, reading: Reading, settings: Settings, read_again: Callable[[], Reading]) -> "CheckedFile":
        """The parts of a reading that are compared."""
        loans, banks, rates = (
            reading.tables.get(kind, FILED[kind].no_rows()) for kind in ("exposures", "banks", "rates")
        )
        priced = set(loans.select(col("as_of").filter(NEEDS_CURVE).unique()).to_series())
        summary = reading.filings["summary"].drop_nulls().first()
        level = SUMMARIES.index(summary) + 1 if summary in SUMMARIES else 0
        sums = profile_sums(loans, settings.hazards.default_days)
        exchange_rates = reading.tables.get("exchange_rates", ExchangeRates.no_rows())
        return cls(
            sums, level, priced, banks, rates, exchange_rates, loans["currency"].count() > 0, read_again
        )


class Checked(NamedTuple):
    """What `check` learns of one source."""

    reading: Reading  # without its tables
    has_loans: bool
    starter: str | None  # a layout to begin from
    file: CheckedFile


def _read(setup: ReaderSetup, source: Source) -> tuple[Reading, str | None]:
    reader = setup.reader()
    files = reader.load(source)
    return reader.read(source, files) if isinstance(files, dict) else (files, None)


def _read_again(setup: ReaderSetup, source: Source) -> Reading:
    return _read(setup, source)[0]


def _checked(setup: ReaderSetup, source: Source, refusal: Reading | None = None) -> Checked:
    reading, starter = (refusal, None) if refusal else _read(setup, source)
    file = CheckedFile.of(
        reading, setup.reader().settings_for(reading.defaults), partial(_read_again, setup, source)
    )
    told = Reading(reading.accounts, {}, reading.filings, reading.problems, reading.defaults)
    return Checked(told, "exposures" in reading.tables, starter, file)


def check_source(setup: ReaderSetup, source: Source) -> Checked:
    """Read a source as a run would. One whose reader dies is refused."""
    found = guarded(setup, source, partial(_checked, setup, source))
    return _checked(setup, source, found) if isinstance(found, Reading) else found


def _in_one_currency(
    file: CheckedFile, history: pl.DataFrame, settings: Settings
) -> tuple[CheckedFile, list[tuple[date, str | None, str, str]]]:
    """The file with its sums converted, and without the banks that lack a rate; and a note on each."""
    notes: list[tuple[date, str | None, str, str]] = []
    kept = [Exposures.no_rows()]
    for loans in file.read_again().tables["exposures"].partition_by(FILING):
        bank, as_of = loans.select(FILING).row(0)
        exchange = Exchange(rates_at(history, as_of), settings.currency)
        verdict = exchange.verdict(set(loans["currency"].unique()), as_of)
        if verdict and verdict.topic == "refusal":
            notes.append((as_of, bank, "doubt", f"it will not be ranked: {rendered(verdict.message)}"))
            continue
        kept.append(exchange.converted(loans, Exposures.money_columns()).drop("foreign_currency"))
        if verdict:
            total = f". They come to {kept[-1]['balance'].sum():,.2f}"
            notes.append((as_of, bank, verdict.topic, rendered(verdict.message) + total))
    return replace(file, sums=profile_sums(pl.concat(kept), settings.hazards.default_days)), notes


def _current_sums(files: Sequence[CheckedFile]) -> pl.DataFrame:
    """The sums of all the files, without the filings that a later file corrects or a fuller one replaces."""
    sums = [file.sums for file in files]
    filings = [set(each.select(FILING).rows()) for each in sums]
    for earlier, later in combinations(range(len(files)), 2):
        if not (both := filings[earlier] & filings[later]):
            continue
        if files[earlier].level or files[later].level:
            kept, dropped = (
                (earlier, later) if files[earlier].level < files[later].level else (later, earlier)
            )
            sums[dropped] = sums[dropped].join(files[kept].sums, on=FILING, how="anti")
            continue
        loans = [files[at].read_again().tables["exposures"].lazy() for at in (earlier, later)]
        for as_of in {as_of for _, as_of in both}:
            shares = shares_in_common(*(comparable_loans(each.filter(as_of=as_of)) for each in loans))
            corrected = col("bank_id").is_in(shares.filter(IS_CORRECTED)["bank_id"].implode())
            sums[earlier] = sums[earlier].filter(~(corrected & (col("as_of") == as_of)))
    return pl.concat(sums)


def _figures(files: Sequence[CheckedFile], database: Database | None, as_of: date, days: int) -> pl.DataFrame:
    """Each bank's own figures for a period: from the latest file that gives each, else from the workspace."""
    is_fresh = col("as_of").is_between(as_of - timedelta(days), as_of)
    given = pl.concat(file.banks.filter(is_fresh) for file in files).sort("as_of", maintain_order=True)
    stored = [ledger.banks(database, as_of, days).figures] if database else []
    rows = pl.concat(each.select("bank_id", *_FIGURES) for each in [*stored, given])
    figures = rows.group_by("bank_id").agg(col(_FIGURES).drop_nulls().last())
    return figures.with_columns(filed_apart=col("certificate").is_null() & col("core_equity").is_null())


def _named(banks: pl.Series) -> str:
    more = f" and {len(banks) - _BANKS_NAMED:,} more" * (len(banks) > _BANKS_NAMED)
    return ", ".join(banks.head(_BANKS_NAMED)) + more


def _remarks_on_banks(banks: pl.DataFrame, settings: Settings) -> Iterator[tuple[str | None, str]]:
    """Which of a period's banks would be unranked or marked, and why."""
    banks = banks.with_columns(total_loans="loans")
    reason = pl.coalesce(other_spellings(), mixed_units(settings.ranking.max_loans_to_equity))
    lenders = banks.with_columns(reason=reason).drop_nulls("loans")
    for bank, why in lenders.drop_nulls("reason").select("bank_id", "reason").rows():
        yield bank, f"it will not be ranked: {rendered(why)}"
    lenders = lenders.filter(col("reason").is_null())
    if len(lacking := lenders.filter(col("equity").is_null())["bank_id"]):
        yield (
            None,
            f"there is no equity yet for {_named(lacking)}: a bank is not ranked until a banks file gives it",
        )
    yield from doubtful_units_notes(lenders).select("bank_id", "message").rows()


def _periods_without_curve(files: Sequence[CheckedFile], database: Database | None) -> list[date]:
    stored = ledger.rates(database) if database else ZeroRates.no_rows()
    rates = pl.concat([stored, *(file.rates for file in files)]).unique(["date", "tenor_years"], keep="last")
    current = ledger.current_periods(database).values() if database else []
    flat = {period.as_of for period in current if period.risk_free_pct is not None}
    priced = {as_of for file in files for as_of in file.priced_periods}
    return sorted(as_of for as_of in priced - flat if curve_at(rates, as_of) is None)


def preview(
    files: Sequence[CheckedFile], database: Database | None, settings: Settings, has_flat_rate: bool
) -> pl.DataFrame:
    """Notes of `as_of, bank_id, topic, message`. `files` are in the order in which they were modified."""
    notes: list[tuple[date, str | None, str, str]] = []
    if not has_flat_rate and settings.hazards.risk_free_pct is None:
        message = (
            f"there is no risk-free curve yet in the {MAX_CURVE_AGE_DAYS} days up to it: "
            "add a rates file, or give a flat one with --risk-free-pct"
        )
        notes += [(as_of, None, "curve", message) for as_of in _periods_without_curve(files, database)]
    stored_rates = ledger.exchange_rates(database) if database else ExchangeRates.no_rows()
    history = pl.concat([stored_rates, *(file.exchange_rates for file in files)])
    files = list(files)
    for at in [at for at, file in enumerate(files) if file.names_currencies]:
        files[at], on_currencies = _in_one_currency(files[at], history, settings)
        notes += on_currencies
    loans = filing_profiles(_current_sums(files))
    filed = pl.concat([loans.select(FILING), *(file.banks.select(FILING) for file in files)]).unique()
    bank_key = id_key(col("bank_id"))
    checked = []
    for as_of in sorted(set(filed["as_of"])):
        figures = _figures(files, database, as_of, settings.ranking.equity_max_age_days)
        banks = loans.filter(as_of=as_of).join(figures, on="bank_id", how="full", coalesce=True)
        banks = banks.with_columns(as_of=as_of, bank_key=bank_key).sort("bank_id")
        notes += [(as_of, bank, "figures", message) for bank, message in _remarks_on_banks(banks, settings)]
        checked.append(banks.join(filed, on=FILING, how="semi", maintain_order="left"))
    if checked:
        now = pl.concat(checked)
        earlier = now.drop_nulls("loans")
        if database:
            stored = ledger.filing_profiles(
                database, min(now["as_of"]) - timedelta(MAX_GAP_DAYS), max(now["as_of"])
            )
            stored = stored.join(earlier, on=FILING, how="anti").with_columns(bank_key=bank_key)
            earlier = pl.concat([earlier.select(stored.columns), stored])
        jumps = find_jumps(now, earlier, settings.warnings.jump_tolerance)
        notes += jumps.select("as_of", "bank_id", pl.lit("jump"), "message").rows()
    schema = {"as_of": pl.Date, "bank_id": pl.String, "topic": pl.String, "message": pl.String}
    found = pl.DataFrame(notes, schema, orient="row")
    return found.with_columns(in_english(found["message"]))
