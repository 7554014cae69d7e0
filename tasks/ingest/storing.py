"""Reading one source, and putting its loan-level rows in the store. A child process can do it without Prefect."""

import hashlib
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from ...readers.files.sources import Source
from ...readers.formats.lists import LISTS
from ...readers.tables.reading import FILING, Account, Reading
from ...schemas.messages import message
from ...warehouse.workspace import Workspace, flush
from .digests import filing_digests
from .guard import ReaderSetup

_LOAN_LEVEL = ("exposures", "terms", "endings")


class Content(NamedTuple):
    """A source's hash, and its reading. The hash is empty if it has to be tried again by the next run."""

    content_hash: str
    reading: Reading | None  # None if the content is as it was


def still_being_written(source: Source) -> Content:
    """A source that is left for the next run."""
    note = message("being_written")
    return Content("", Reading([Account(part.name, "waiting", message=note) for part in source.parts]))


def _content_hash(files: dict[str, bytes]) -> str:
    hashes = sorted(hashlib.sha256(data).hexdigest() for data in files.values())
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


def _with_digests(reading: Reading) -> pl.DataFrame:
    """Each filing with a digest of its rows, so that a file that gains a period leaves the others as they were."""
    digests = [
        filing_digests(rows.drop("line") if kind == "banks" else rows).with_columns(kind=pl.lit(kind))
        for kind, rows in reading.tables.items()
        if "as_of" in rows.columns
    ]
    if not digests:
        return reading.filings
    return reading.filings.join(pl.concat(digests), on=[*FILING, "kind"], how="left", maintain_order="left")


def _left_to_its_command(reading: Reading) -> Reading:
    account = reading.accounts[0]
    rows = account.rows_loaded + account.rows_rejected + account.rows_skipped
    note = message("for_a_command", command=LISTS[reading.filings["kind"][0]])
    return Reading([Account(account.file, "skipped", account.layout, account.lines, 0, 0, rows, note)])


@dataclass(frozen=True)
class Job:
    """One source to read. `signature` and `known_hash` are those of its arrival."""

    setup: ReaderSetup
    source: Source
    run_id: int
    source_id: int
    signature: str
    known_hash: str | None
    withdrawn: bool

    def _store(self, kind: str, rows: pl.DataFrame) -> None:
        for (as_of,), period in rows.partition_by("as_of", as_dict=True).items():
            assert isinstance(as_of, date)
            path = Workspace(self.setup.root).filing_file(self.run_id, self.source_id, kind, as_of)
            path.parent.mkdir(parents=True, exist_ok=True)
            if period["bank_id"].n_unique() > 1:
                period = period.sort("bank_id", maintain_order=True)
            period.write_parquet(path, compression="lz4", row_group_size=100_000)
            flush(path)

    def discard_stored(self) -> None:
        """Remove what a reader had stored before it died."""
        folder = Workspace(self.setup.root).filing_file(self.run_id, self.source_id, "", date.min).parent
        for path in folder.glob(f"{self.source_id}-*.parquet"):
            path.unlink()

    def read(self) -> Content:
        """Loan-level rows go to the store, and the rest is returned."""
        reader = self.setup.reader()
        files = reader.load(self.source)
        if self.source.state()[0] != self.signature:
            return still_being_written(self.source)
        if isinstance(files, Reading):
            return Content("", files)
        if (content_hash := _content_hash(files)) == self.known_hash:
            return Content(content_hash, None)
        if self.withdrawn:
            note = message("withdrawn_unread")
            return Content(content_hash, Reading([Account(name, "skipped", message=note) for name in files]))
        reading, _ = reader.read(self.source, files)
        del files
        if reading.listed is not None and not reading.tables:
            reading = _left_to_its_command(reading)
        reading.filings = _with_digests(reading)
        for kind in _LOAN_LEVEL:
            if kind in reading.tables:
                self._store(kind, reading.tables.pop(kind))
        if reading.refused_loans is not None:
            self._store(
                "refused", reading.refused_loans.select(*FILING, "loan_id", "segment", "unit", "balance")
            )
            reading.refused_loans = None
        return Content(content_hash, reading)
