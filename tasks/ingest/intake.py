"""Reading the files that arrived."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache, partial

import polars as pl

from ...readers.formats.lists import LISTS
from ...readers.layouts.finding import available_layouts
from ...readers.read import Reader
from ...readers.tables.reading import FILING, Account, Reading
from ...schemas.messages import message
from ...schemas.settings.file import load_settings
from ...schemas.settings.model import Settings
from ...warehouse.workspace import flush
from ..context import Run
from ..task import task
from .arrivals import Arrival
from .digests import filing_digests

_LOAN_LEVEL = ("exposures", "terms", "endings")


class Batch:
    """Arrivals to read together. Prefect does not look inside."""

    def __init__(self, arrivals: list[Arrival]) -> None:
        self.arrivals = arrivals


@dataclass(frozen=True)
class Outcome:
    """What came of an arrival. `reading` is None if its content had not changed after all."""

    arrival: Arrival
    content_hash: str
    reading: Reading | None


class Outcomes:
    """The outcomes of a batch. Prefect does not look inside."""

    def __init__(self, outcomes: list[Outcome]) -> None:
        self.outcomes = outcomes


def _content_hash(files: dict[str, bytes]) -> str:
    hashes = sorted(hashlib.sha256(data).hexdigest() for data in files.values())
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


def _store(run: Run, source_id: int, kind: str, rows: pl.DataFrame) -> None:
    for (as_of,), period in rows.partition_by("as_of", as_dict=True).items():
        assert isinstance(as_of, date)
        path = run.workspace.filing_file(run.run_id, source_id, kind, as_of)
        path.parent.mkdir(parents=True, exist_ok=True)
        if period["bank_id"].n_unique() > 1:
            period = period.sort("bank_id", maintain_order=True)
        period.write_parquet(path, compression="lz4", row_group_size=100_000)
        flush(path)


def _with_digests(reading: Reading) -> pl.DataFrame:
    """Each filing with a digest of its rows, so that a file that gains a period leaves the others as they were."""
    digests = [
        filing_digests(rows.drop("line") if kind == "banks" else rows).with_columns(kind=pl.lit(kind))
        for kind, rows in reading.tables.items()
        if kind != "rates"
    ]
    if not digests:
        return reading.filings
    return reading.filings.join(pl.concat(digests), on=[*FILING, "kind"], how="left", maintain_order="left")


def _read(run: Run, arrival: Arrival, settings_for: Callable[[str | None], Settings], key: bytes) -> Outcome:
    source = arrival.source
    options = arrival.options
    reader = Reader(settings_for, key, available_layouts(run.root, options.layout), options)
    files = {} if arrival.being_copied else reader.load(source)
    if arrival.being_copied or source.state()[0] != arrival.signature:
        note = message("being_written")
        return Outcome(
            arrival, "", Reading([Account(part.name, "waiting", message=note) for part in source.parts])
        )
    if isinstance(files, Reading):
        return Outcome(arrival, "", files)
    if (content_hash := _content_hash(files)) == arrival.known_hash:
        return Outcome(arrival, content_hash, None)
    if arrival.withdrawn:
        note = message("withdrawn_unread")
        return Outcome(
            arrival, content_hash, Reading([Account(name, "skipped", message=note) for name in files])
        )
    reading, _ = reader.read(source, files)
    del files
    if reading.listed is not None and not reading.tables:
        account = reading.accounts[0]
        command = LISTS[reading.filings["kind"][0]]
        rows = account.rows_loaded + account.rows_rejected + account.rows_skipped
        note = message("for_a_command", command=command)
        reading = Reading([Account(account.file, "skipped", account.layout, account.lines, 0, 0, rows, note)])
    reading.filings = _with_digests(reading)
    for kind in _LOAN_LEVEL:
        if kind in reading.tables:
            _store(run, arrival.source_id, kind, reading.tables.pop(kind))
    if reading.refused_loans is not None:
        _store(
            run,
            arrival.source_id,
            "refused",
            reading.refused_loans.select(*FILING, "loan_id", "segment", "unit", "balance"),
        )
        reading.refused_loans = None
    return Outcome(arrival, content_hash, reading)


@task("read and validate")
def read_files(run: Run, batch: Batch) -> Outcomes:
    """Loan-level rows go to the store; the rest comes back for the ledger."""
    settings_for = cache(partial(load_settings, run.workspace.settings_file))
    key = run.workspace.key()
    return Outcomes([_read(run, arrival, settings_for, key) for arrival in batch.arrivals])
