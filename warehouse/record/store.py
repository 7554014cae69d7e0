"""The list of the store's files with their hashes, by which one that is missing or changed is noticed.

A file whose size and times are as listed is taken to be whole. Any other is read and hashed.
"""

import hashlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ...schemas.errors import LoanwatchError
from ..database import Database
from ..disk.access import share_with_group
from .changes import last_run

# The files that results rest on: loan-level results that stand, and filings that count or may count again.
NEEDED = """
    SELECT * FROM ledger.store_files SEMI JOIN ledger.current USING (as_of, run_id) WHERE source_id IS NULL
    UNION ALL
    SELECT * FROM ledger.store_files SEMI JOIN (
        SELECT DISTINCT source_id, as_of FROM ledger.filings JOIN ledger.sources USING (source_id)
        WHERE pinned OR (standing <> 'replaced' AND NOT withdrawn)
    ) USING (source_id, as_of)"""

_NAMED = 10
_LISTED = {
    "path": pl.String,
    "run_id": pl.Int32,
    "as_of": pl.Date,
    "source_id": pl.Int32,
    "sha256": pl.String,
    "signature": pl.String,
}


class Damage(NamedTuple):
    """A file of the store that is not as it was written."""

    path: str  # relative to the workspace
    fault: str
    as_of: date
    source_id: int | None  # None for loan-level results

    def __str__(self) -> str:
        return f"{self.path} {self.fault}"


class Inspection(NamedTuple):
    damage: list[Damage]
    signatures: dict[str, str]  # of the files that were copied or touched, and are whole


def signature(path: Path) -> str:
    """Changes with any write to a file; empty if there is none."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _entry(root: Path, file: Path) -> tuple[object, ...]:
    """Its name gives a file's run, period and source: see `Workspace.filing_file` and `loans_folder`."""
    folder = file.parent.name
    origin: tuple[int, date, int | None]
    if file.parent.parent.name == "loans":
        origin = int(folder[11:]), date.fromisoformat(folder[:10]), None
    else:
        origin = int(folder), date.fromisoformat(file.stem[-10:]), int(file.stem.partition("-")[0])
    for path in (file.parent.parent, file.parent, file):
        share_with_group(path, root / "store")
    return file.relative_to(root).as_posix(), *origin, _sha256(file), signature(file)


def enlist(root: Path, database: Database, run_id: int | None = None) -> None:
    """List the files that a run wrote, or those of every run. A run that is not on record was killed."""
    run = run_id or "[0-9]*"
    patterns = f"store/filings/{run}/[0-9]*-????-??-??.parquet", f"store/loans/????-??-??-{run}/*.parquet"
    files = sorted(file for pattern in patterns for file in root.glob(pattern))
    with ThreadPoolExecutor(4) as pool:
        entries = list(pool.map(lambda file: _entry(root, file), files))
    listed = pl.DataFrame(entries, _LISTED, orient="row")
    database.insert("ledger.store_files", listed.filter(pl.col("run_id") <= last_run(database)))


def loan_files(database: Database, as_of: date | None = None) -> pl.DataFrame:
    """The list's rows for the loan-level results that stand, of one period or of all."""
    return database.frame(
        """FROM ledger.store_files SEMI JOIN ledger.current USING (as_of, run_id)
        WHERE source_id IS NULL AND as_of = coalesce($as_of, as_of) ORDER BY path""",
        as_of=as_of,
    )


def needed_files(database: Database) -> pl.DataFrame:
    """The list's rows for every file that results rest on."""
    return database.frame(f"{NEEDED} ORDER BY path")


def _fault(file: Path, sha256: str) -> str | None:
    try:
        return None if _sha256(file) == sha256 else "has changed since it was written"
    except FileNotFoundError:
        return "is missing"
    except OSError as error:
        return f"cannot be read ({error.strerror})"


def inspect(root: Path, files: pl.DataFrame, read_all: bool = False) -> Inspection:
    """Compare these rows of the list with the disk."""
    found = Inspection([], {})
    for row in files.iter_rows(named=True):
        path = row["path"]
        present = signature(root / path)
        if read_all or present != row["signature"]:
            if fault := _fault(root / path, row["sha256"]):
                found.damage.append(Damage(path, fault, row["as_of"], row["source_id"]))
            else:
                found.signatures[path] = present
    return found


def set_signatures(database: Database, signatures: dict[str, str]) -> None:
    """Record the new size and times of whole files, so that they are not read again."""
    if signatures:
        touched = pl.DataFrame({"path": list(signatures), "signature": list(signatures.values())})
        with database.seeing("touched", touched):
            database.run(
                "UPDATE ledger.store_files AS f SET signature = t.signature FROM touched AS t WHERE f.path = t.path"
            )


def in_words(damage: Iterable[Damage]) -> str:
    """The first few files and their faults."""
    lines = list(map(str, damage))
    more = f"; and {len(lines) - _NAMED:,} more" if len(lines) > _NAMED else ""
    return "; ".join(lines[:_NAMED]) + more


def whole_loan_files(root: Path, database: Database, as_of: date | None = None) -> list[Path]:
    """The files of the loan-level results that stand, or an error that names those that are damaged."""
    files = loan_files(database, as_of)
    if damage := inspect(root, files).damage:
        raise LoanwatchError(
            f"{in_words(damage)}. Restore {root / 'store'} from a backup, or give `loanwatch run` to compute it again, "
            "with --restate if the period is closed"
        )
    return [root / path for path in files["path"]]
