"""The files of a workspace, its lock, its key, and publishing all at once.

A run writes a draft copy of the database and swaps it in by a rename. A client that holds the
published file open therefore never blocks the run, and never sees half of one.
"""

import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb

from ..schemas.errors import LoanwatchError
from . import migrate
from .database import Database, connect

_KEY_BYTES = 32


def flush(path: Path) -> None:
    """Make sure that a file, or a folder's entries, are on the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def swap_in(draft: Path, target: Path) -> None:
    """Replace `target` in one step. Windows refuses while a client has it open, so this waits a while."""
    flush(draft)
    for pause in (0.5, 1, 2, 4, 8, None):
        try:
            draft.replace(target)
            break
        except PermissionError as error:
            if pause is None or os.name != "nt":
                raise LoanwatchError(
                    f"{target} cannot be replaced: close any program that has it open"
                ) from error
            time.sleep(pause)
    flush(target.parent)


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / "loanwatch.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def database(self) -> Path:
        return self.root / "loanwatch.duckdb"

    @property
    def key_file(self) -> Path:
        return self.root / "loanwatch.key"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def private(self) -> Path:
        """The lock, scratch files and Prefect's records. Nothing in it needs a backup."""
        return self.root / ".loanwatch"

    @property
    def scratch(self) -> Path:
        return self.private / "scratch"

    @property
    def draft(self) -> Path:
        return self.scratch / "draft.duckdb"

    def filing_file(self, run_id: int, source_id: int, kind: str, as_of: date) -> Path:
        """Where one period's loan-level rows of a source are kept. The file never changes."""
        return self.root / "store" / "filings" / str(run_id) / f"{source_id}-{kind}-{as_of}.parquet"

    def loans_folder(self, run_id: int, as_of: date) -> Path:
        """Where a run's loan-level results for a period are kept."""
        return self.root / "store" / "loans" / f"{as_of}-{run_id}"

    @contextmanager
    def _holding(self, name: str, wait_seconds: float, refusal: str) -> Iterator[None]:
        """The system frees a lock when its process dies."""
        from filelock import FileLock, Timeout

        self.private.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.private / name, is_singleton=True)
        try:
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise LoanwatchError(refusal) from None
        try:
            yield
        finally:
            lock.release()

    def locked(self, wait_seconds: float = 0) -> AbstractContextManager[None]:
        """Keep other writers out."""
        refusal = f"another run is working in {self.root}. Try again later, or set compute.lock_wait_seconds"
        return self._holding("lock", wait_seconds, refusal)

    def serving(self) -> AbstractContextManager[None]:
        """Keep a second `serve` out."""
        return self._holding("serve.lock", 0, f"{self.root} is being served already")

    @contextmanager
    def _opened(self) -> Iterator[tuple[Database, int]]:
        with ExitStack() as stack:
            try:
                database = stack.enter_context(connect(self.database))
                version = migrate.format_version(database)
            except duckdb.Error as error:
                advice = (
                    "close the program that is writing to it"
                    if "lock" in str(error)
                    else "restore it from a backup"
                )
                raise LoanwatchError(f"{self.database} cannot be opened ({error}): {advice}") from error
            if version > migrate.latest_version():
                raise LoanwatchError(
                    f"{self.root} has format {version}, from a newer loanwatch; this one reads up to format "
                    f"{migrate.latest_version()}. Nothing was changed. Upgrade loanwatch"
                )
            yield database, version

    def version(self) -> int:
        """The format version, or 0 if nothing has been published. A newer one is refused."""
        if not self.database.exists():
            return 0
        with self._opened() as (_, version):
            return version

    @contextmanager
    def reading(self) -> Iterator[Database]:
        """The published database, read-only. One of an older format is migrated first."""
        if not self.database.exists():
            raise LoanwatchError(
                f"{self.root} has no results yet. Start with `loanwatch run` or `loanwatch demo`"
            )
        with self._opened() as (database, version):
            if version == migrate.latest_version():
                yield database
                return
        with self.locked(), self.drafting():
            self.publish()
        with connect(self.database) as database:
            yield database

    @contextmanager
    def drafting(self) -> Iterator[None]:
        """Make a draft of the database in the latest format, in an empty scratch folder. Hold the lock first."""
        version = self.version()
        shutil.rmtree(self.scratch, ignore_errors=True)
        try:
            self.scratch.mkdir(parents=True)
            if version:
                shutil.copyfile(self.database, self.draft)
            if 0 < version < migrate.latest_version():
                backup = self.root / "backups" / f"format-{version}-{datetime.now(UTC):%Y%m%dT%H%M%S}.duckdb"
                backup.parent.mkdir(exist_ok=True)
                shutil.copyfile(self.database, self.scratch / "backup")
                swap_in(self.scratch / "backup", backup)
            if version < migrate.latest_version():
                with connect(self.draft, writable=True) as database:
                    migrate.migrate(database, version)
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def publish(self) -> None:
        """Make the draft the published database, in one step."""
        if self.database.exists():
            shutil.copymode(self.database, self.draft)
        swap_in(self.draft, self.database)

    def clear_unused(self, database: Database) -> None:
        """Remove the files of runs that never published, and loan-level results that no longer stand."""
        last = database.value("SELECT coalesce(max(run_id), 0) FROM ledger.runs")
        standing = {
            self.loans_folder(*row)
            for row in database.frame("SELECT run_id, as_of FROM ledger.current").rows()
        }
        unused = [
            each for each in (self.root / "store" / "loans").glob("????-??-??-*") if each not in standing
        ]
        for folder in [*unused, self.root / "store" / "filings" / str(last + 1)]:
            shutil.rmtree(folder, ignore_errors=True)

    def key(self) -> bytes:
        """The key of the hashes that stand for loan and borrower ids."""
        try:
            key = bytes.fromhex(self.key_file.read_text(encoding="ascii"))
        except (FileNotFoundError, ValueError):
            key = b""
        if len(key) != _KEY_BYTES:
            raise LoanwatchError(
                f"the hashing key {self.key_file} is lost or damaged. Restore it from a backup: under a new "
                "key, loans would not match their earlier filings. With no backup, start a new workspace"
            )
        return key

    def ensure_key(self, draft: Database) -> None:
        """Make the key of a new workspace; in any other, check that it is still the same one."""
        known = draft.value("SELECT value FROM ledger.meta WHERE name = 'key_fingerprint'")
        if known is None and not self.key_file.exists():
            (self.scratch / "key").touch(0o600)
            (self.scratch / "key").write_text(secrets.token_hex(_KEY_BYTES) + "\n", encoding="ascii")
            swap_in(self.scratch / "key", self.key_file)
        fingerprint = hashlib.sha256(self.key()).hexdigest()
        if known is None:
            draft.run("INSERT INTO ledger.meta VALUES ('key_fingerprint', $value)", value=fingerprint)
        elif known != fingerprint:
            raise LoanwatchError(
                f"{self.key_file} is not this workspace's hashing key. Restore it from a backup"
            )
