"""The runs that are working, or that ended without replacing the database.

A run writes nothing to the published database but its finished draft, so it cannot leave word there of
its own death. It keeps a small file instead, and holds a lock that the system frees when the process
ends. The next run that publishes enters what it finds in `runs`.
"""

import getpass
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from ...schemas.errors import CancelledRunError, UsageError, cause_of
from ..database import Database


def now() -> datetime:
    """The time in UTC, as the ledger keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


def this_user() -> str:
    """The name of the user of this process, and of whoever became that user through sudo."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = f"user {os.getuid()}"
    caller = os.environ.get("SUDO_USER", user)
    return user if caller == user else f"{caller} as {user}"


@dataclass(frozen=True)
class Entry:
    run_id: int
    version: str
    started_at: datetime
    finished_at: datetime  # or its last sign of life
    status: str = "running"
    step: str = "start"
    message: str | None = None
    started_by: str | None = None


def _is_held(lock: Path) -> bool:
    """On Unix this needs only the right to read, which is all that a monitor may have."""
    if sys.platform == "win32":
        from filelock import FileLock, Timeout

        with suppress(Timeout), FileLock(lock, timeout=0):
            return False
        return True
    import fcntl

    try:
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@dataclass(frozen=True)
class Journal:
    folder: Path

    def _file(self, run_id: int, suffix: str = "json") -> Path:
        return self.folder / f"{run_id}.{suffix}"

    def _read(self, run_id: int) -> Entry | None:
        try:
            values = json.loads(self._file(run_id).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        times = {name: datetime.fromisoformat(values[name]) for name in ("started_at", "finished_at")}
        return Entry(**values | times)

    def _write(self, entry: Entry) -> None:
        draft = self._file(entry.run_id, "draft")
        draft.write_text(json.dumps(asdict(entry), default=str), encoding="utf-8")
        draft.replace(self._file(entry.run_id))

    def amend(self, run_id: int, **changes: str | None) -> None:
        """Change a run's entry, if it has one. On a full disk the entry stays as it was."""
        if entry := self._read(run_id):
            with suppress(OSError):
                self._write(replace(entry, finished_at=now(), **changes))  # type: ignore[arg-type]

    def add_fault(self, run_id: int, fault: str) -> None:
        """Record what went wrong after a run had published. Its entry has gone if it found nothing new."""
        entry = self._read(run_id) or Entry(run_id, "", now(), now())
        message = "; ".join(filter(None, [entry.message, fault]))
        with suppress(OSError):
            self._write(replace(entry, status="partial", message=message))

    def entries(self) -> list[Entry]:
        """In order. A run whose process has gone without a word was killed."""
        names = os.listdir(self.folder) if os.access(self.folder, os.R_OK) else []  # noqa: PTH208
        entries = []
        for run_id in sorted(
            int(name[:-5]) for name in names if name.endswith(".json") and name[:-5].isdecimal()
        ):
            alive = _is_held(self._file(run_id, "lock"))  # first, since the run may end meanwhile
            if entry := self._read(run_id):
                if entry.status == "running" and not alive:
                    entry = replace(
                        entry, status="killed", message=f"it was killed at the step '{entry.step}'"
                    )
                entries.append(entry)
        return entries

    def forget(self, run_id: int) -> None:
        """Remove a run's entry."""
        for suffix in ("json", "draft", "lock"):
            with suppress(OSError):
                self._file(run_id, suffix).unlink()

    @contextmanager
    def recording(self, run_id: int, version: str, started_by: str) -> Iterator[None]:
        """Keep an entry while a run works, and leave it behind if the run fails, or has given it a status."""
        from filelock import FileLock

        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._file(run_id, "lock")):
            self._write(Entry(run_id, version, now(), now(), started_by=started_by))
            try:
                yield
            except UsageError:
                self._file(run_id).unlink(missing_ok=True)  # a mistyped command is no run
                raise
            except BaseException as error:
                self.amend(run_id, **_ending(error))
                raise
            if (entry := self._read(run_id)) and entry.status != "running":
                return
            self._file(run_id).unlink(missing_ok=True)
        self.forget(run_id)


def _ending(error: BaseException) -> dict[str, str]:
    if isinstance(error, CancelledRunError):
        return {"status": "cancelled", "message": str(error)}
    if isinstance(error, KeyboardInterrupt):
        return {"status": "cancelled", "message": "it was interrupted"}
    if isinstance(error, SystemExit) or type(error).__name__ == "TerminationSignal":
        return {"status": "killed", "message": "it was told to end by a signal"}
    return {
        "status": "failed",
        "message": cause_of(error) or f"a fault of loanwatch ({type(error).__name__})",
    }


# One that found nothing new has the settings and inputs of the last run on record.
_NOT_ON_RECORD = """
    SELECT ended.* EXCLUDE (step), last.seed, last.settings, coalesce(last.inputs, '{}') AS inputs,
        0 AS files_read, 0 AS periods_computed
    FROM ended ANTI JOIN ledger.runs USING (run_id)
    LEFT JOIN (FROM ledger.runs WHERE settings IS NOT NULL ORDER BY run_id DESC LIMIT 1) AS last
        ON ended.status IN ('published', 'partial')"""
# One that had published before it was cut short keeps its status, and gains the message.
_CUT_SHORT = (
    "runs.status IN ('published', 'partial') AND NOT contains(coalesce(runs.message, ''), ended.message)"
)
_AFTERWARDS = "concat_ws('; ', runs.message, 'after it had published, ' || ended.message)"


def _frame(ended: list[Entry]) -> pl.DataFrame:
    return pl.DataFrame([asdict(entry) for entry in ended]).cast(
        {"run_id": pl.Int32, "message": pl.String, "started_by": pl.String}
    )


def enter(database: Database, ended: list[Entry]) -> None:
    """Put runs that have ended on record, in a draft."""
    if ended:
        with database.seeing("ended", _frame(ended)):
            database.run(
                f"""UPDATE ledger.runs SET message = {_AFTERWARDS} FROM ended
                WHERE ended.run_id = runs.run_id AND {_CUT_SHORT}"""
            )
            database.run(f"INSERT INTO ledger.runs BY NAME {_NOT_ON_RECORD}")


def show(database: Database, ended: list[Entry]) -> None:
    """Let this connection's `runs` hold runs that are not on record yet."""
    if ended:
        with database.seeing("entries", _frame(ended)):
            database.run("CREATE TEMP TABLE ended AS FROM entries")
        database.run(
            f"""CREATE TEMP VIEW runs AS
            SELECT runs.* REPLACE (CASE WHEN {_CUT_SHORT} THEN {_AFTERWARDS} ELSE runs.message END AS message)
            FROM ledger.runs LEFT JOIN ended USING (run_id)
            UNION ALL BY NAME {_NOT_ON_RECORD} ORDER BY run_id"""
        )
