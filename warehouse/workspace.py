"""The files of a workspace, its lock, its key, and publishing all at once.

A run writes a draft copy of the database and swaps it in by a rename. A client that holds the
published file open therefore never blocks the run, and never sees half of one.
"""

import errno
import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from ..schemas.errors import LoanwatchError
from .database import Database, connect
from .disk.access import hand_on_access, share_with_group
from .disk.copying import copy_database
from .format import migrate
from .record import changes, journal, restores, store
from .record.journal import Entry, Journal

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
    """Replace `target` in one step. Windows refuses while a client has it open, so this waits a while.

    Whoever could read the old file can read the new one. A first one gets the group of its folder.
    """
    flush(draft)
    if target.exists():
        hand_on_access(target, draft)
    else:
        share_with_group(draft, target.parent)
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
class Attempt:
    """A run, from the moment that it has the workspace to itself."""

    run_id: int
    started_at: datetime
    started_by: str


_attempts: dict[Path, Attempt] = {}  # of this process, by workspace
_copies: dict[Path, Future[None]] = {}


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
    def clients_log(self) -> Path:
        """What a client that opened the database for writing leaves behind, if it dies. No run makes this."""
        return self.root / "loanwatch.duckdb.wal"

    @property
    def key_file(self) -> Path:
        return self.root / "loanwatch.key"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    def kept_reports(self, run_id: int) -> Path:
        """Where the reports of a run's results are kept as they were written."""
        return self.reports / "published" / f"run-{run_id}"

    def reports_again(self, run_id: int) -> Path:
        """Where `report --run` writes."""
        return self.reports / f"run-{run_id}"

    @property
    def withdrawn_reports(self) -> Path:
        return self.reports / "withdrawn"

    @property
    def journal(self) -> Journal:
        return Journal(self.private / "runs")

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

        lock = FileLock(self.private / name, is_singleton=True)
        try:
            self.private.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise LoanwatchError(refusal) from None
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EROFS):
                raise
            raise self._read_only() from None
        try:
            yield
        finally:
            lock.release()

    def _read_only(self) -> LoanwatchError:
        return LoanwatchError(
            f"{self.root} is read-only for this user, and the command has to write there. Nothing was changed. "
            "Give it as the workspace's owner, or on a copy; `status`, `watchlist` and `sql` work as it is"
        )

    def _is_writable(self) -> bool:
        needed = (self.root, self.private, self.private / "lock", self.root / "backups")
        return all(os.access(path, os.W_OK) for path in needed if os.access(path, os.F_OK))

    def require_writable(self) -> None:
        """Raise a LoanwatchError if this user cannot publish here."""
        if not self._is_writable():
            raise self._read_only()

    def locked(self, wait_seconds: float = 0) -> AbstractContextManager[None]:
        """Keep other writers out."""
        refusal = f"another run is working in {self.root}. Try again later, or set compute.lock_wait_seconds"
        return self._holding("lock", wait_seconds, refusal)

    def _last_run_id(self) -> int:
        run_ids = [*(entry.run_id for entry in self.journal.entries()), *restores.traces(self.root)]
        if self.database.exists():
            with self._opened() as (database, _):
                run_ids.append(changes.last_run(database))
        return max(run_ids, default=0)

    def lost_runs(self, database: Database, traced: dict[int, datetime]) -> list[Entry]:
        """The runs that a restored database lacks. Without the lock, take the traces before opening it."""
        known = set(database.frame("SELECT run_id FROM ledger.runs")["run_id"])
        return restores.lost_runs(traced, known | {entry.run_id for entry in self.journal.entries()})

    @contextmanager
    def attempt(
        self, wait_seconds: float = 0, dry_run: bool = False, started_by: str | None = None
    ) -> Iterator[Attempt]:
        """Hold the lock, and a run's number. However the run ends, it will be in `runs`, unless it is a dry run.

        The command begins the attempt before it starts Prefect, and the flow then joins it.
        """
        with self.locked(wait_seconds):
            if self.root in _attempts:
                yield _attempts[self.root]
                return
            from importlib.metadata import version

            attempt = Attempt(self._last_run_id() + 1, journal.now(), started_by or journal.this_user())
            _attempts[self.root] = attempt
            recording = self.journal.recording(attempt.run_id, version("loanwatch"), attempt.started_by)
            self._discard(attempt.run_id)  # what a dry run that was killed left under this number
            try:
                with nullcontext() if dry_run else recording:
                    yield attempt
            finally:
                if dry_run:
                    self._discard(attempt.run_id)
                del _attempts[self.root]

    @property
    def attempt_in_hand(self) -> Attempt:
        """The attempt that this process is in."""
        return _attempts[self.root]

    def _discard(self, run_id: int) -> None:
        """Remove what a run that never published has put in the store."""
        for folder in [
            self.root / "store" / "filings" / str(run_id),
            *self.root.glob(f"store/loans/????-??-??-{run_id}"),
        ]:
            shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def failing_on_record(self, dry_run: bool = False, started_by: str | None = None) -> Iterator[None]:
        """Let a fault that comes before the attempt, as one in the settings does, count as a failed run."""
        try:
            yield
        except LoanwatchError as fault:
            if self.database.exists() and not dry_run:
                with suppress(LoanwatchError, OSError):
                    self.version()
                    with self.attempt(started_by=started_by):
                        raise fault
            raise

    def _ended_runs(self) -> list[Entry]:
        return [entry for entry in self.journal.entries() if entry.status != "running"]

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
                advice = "restore it from a backup"
                if re.search(r"\block\b", str(error)):
                    advice = "close the program that is writing to it"
                elif self.clients_log.exists():
                    advice = f"remove {self.clients_log.name}, which another program left, or else {advice}"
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

    def require_results(self) -> None:
        """Raise a LoanwatchError if nothing has been published."""
        if not self.database.exists():
            raise LoanwatchError(
                f"{self.root} has no results yet. Start with `loanwatch run` or `loanwatch demo`"
            )

    @contextmanager
    def reading(self, *, migrating: bool = True) -> Iterator[Database]:
        """The published database, read-only. One of an older format is migrated first.

        Without `migrating`, or where the workspace cannot be written to, a temporary copy is migrated instead.
        """
        self.require_results()
        with ExitStack() as stack:
            database, version = stack.enter_context(self._opened())
            if version < migrate.latest_version():
                stack.close()
                path = self.database
                if migrating and self._is_writable():
                    with self.locked(), self.drafting():
                        self.publish()
                else:
                    path = Path(stack.enter_context(TemporaryDirectory()), "copy.duckdb")
                    shutil.copyfile(self.database, path)
                    self._migrate(path, version)
                database = stack.enter_context(connect(path))
            journal.show(database, self._ended_runs())
            yield database

    def _migrate(self, copy: Path, version: int) -> None:
        with connect(copy, writable=True) as database:
            migrate.migrate(database, version)
            if version == 1:
                changes.record_earlier_changes(database)
                store.enlist(self.root, database)

    def _copy_to_scratch(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir(parents=True)
        if self.database.exists():
            copy_database(self.database, self.draft)

    @contextmanager
    def copying_ahead(self) -> Iterator[None]:
        """Start on the copy that the next `drafting` needs, while Prefect starts. Hold the lock first."""
        try:
            with ThreadPoolExecutor(1) as pool:
                _copies[self.root] = pool.submit(self._copy_to_scratch)
                yield
        finally:
            if _copies.pop(self.root, None):
                shutil.rmtree(self.scratch, ignore_errors=True)

    @contextmanager
    def drafting(self) -> Iterator[None]:
        """Make a draft of the database in the latest format, in an empty scratch folder. Hold the lock first."""
        version = self.version()
        try:
            if copying := _copies.pop(self.root, None):
                copying.result()
            else:
                self._copy_to_scratch()
            if version < migrate.latest_version():
                self._migrate(self.draft, version)
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)

    @contextmanager
    def amending(self, wait_seconds: float) -> Iterator[Database]:
        """A draft to write to outside a run. It is published unless an error is raised."""
        self.require_results()
        with self.locked(wait_seconds), self.drafting():
            with connect(self.draft, writable=True) as database:
                yield database
            self.publish()

    def _back_up_older_format(self) -> None:
        if 0 < (version := self.version()) < migrate.latest_version():
            backup = self.root / "backups" / f"format-{version}-{datetime.now(UTC):%Y%m%dT%H%M%S}.duckdb"
            backup.parent.mkdir(exist_ok=True)
            shutil.copyfile(self.database, self.scratch / "backup")
            swap_in(self.scratch / "backup", backup)

    def _set_clients_log_aside(self) -> list[str]:
        """DuckDB would replay it onto whichever file has the database's name."""
        if not self.clients_log.exists():
            return []
        kept = self.root / "backups" / f"client-{datetime.now(UTC):%Y%m%dT%H%M%S}.wal"
        kept.parent.mkdir(exist_ok=True)
        shutil.move(self.clients_log, kept)
        return [
            f"another program left changes to the database unfinished. They are in {kept}, and do not count"
        ]

    def publish(self) -> list[str]:
        """Make the draft the published database, in one step. Returns what its operator should be told."""
        self._back_up_older_format()
        ended = self._ended_runs()
        with connect(self.draft, writable=True) as database:
            if ended:
                journal.enter(database, ended)
                self._clear_unpublished(database)
            last_run = changes.last_run(database)
        remarks = self._set_clients_log_aside()
        group = self.database.stat().st_gid if self.database.exists() else None
        swap_in(self.draft, self.database)
        restores.mark_published(self.root, last_run)
        for entry in ended:
            self.journal.forget(entry.run_id)
        if group in (None, self.database.stat().st_gid):
            return remarks
        return [
            *remarks,
            f"{self.database} has lost its group, {group}, since this user is not in it. "
            "Add the user to the group, and give the file to it again",
        ]

    def _clear_unpublished(self, draft: Database) -> None:
        """Remove the filings that were stored by runs that never published."""
        recorded = set(draft.frame("SELECT run_id FROM ledger.runs WHERE settings IS NOT NULL")["run_id"])
        for run_id in {entry.run_id for entry in self.journal.entries()} - recorded:
            self._discard(run_id)

    def clear_unused(self, draft: Database) -> None:
        """Remove the files of runs that never published, and loan-level results that no longer stand."""
        self._clear_unpublished(draft)
        current = draft.frame("SELECT run_id, as_of FROM ledger.current").rows()
        in_use = {self.loans_folder(*row) for row in current}
        unused = [each for each in self.root.glob("store/loans/????-??-??-*") if each not in in_use]
        for folder in unused:
            shutil.rmtree(folder, ignore_errors=True)
        draft.run(
            """DELETE FROM ledger.store_files
            WHERE source_id IS NULL AND (as_of, run_id) NOT IN (SELECT (as_of, run_id) FROM ledger.current)"""
        )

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
