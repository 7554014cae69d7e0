"""Deleting old records from the databases of our own Prefect servers, whether or not one is running."""

import sqlite3
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from ..schemas.errors import LoanwatchError
from .server import server_home

_OLD_RUNS = """SELECT id FROM flow_run
    WHERE coalesce(end_time, updated) < :before AND state_type IS NOT 'SCHEDULED'"""
# States and task runs go with their flow run. Saved blocks, the deployment and the latest artifacts stay.
_DELETIONS = (
    f"DELETE FROM log WHERE flow_run_id IN ({_OLD_RUNS})",
    f"""DELETE FROM artifact
    WHERE flow_run_id IN ({_OLD_RUNS}) AND id NOT IN (SELECT latest_id FROM artifact_collection)""",
    "DELETE FROM event_resources WHERE occurred < :before",
    "DELETE FROM events WHERE occurred < :before",
    f"DELETE FROM flow_run WHERE id IN ({_OLD_RUNS})",
)


def _prune(file: Path, before: datetime, dry_run: bool) -> int:
    limit = {"before": before.isoformat(" ")}
    with closing(sqlite3.connect(file, timeout=60)) as records:
        (runs,) = records.execute(f"SELECT count(*) FROM ({_OLD_RUNS})", limit).fetchone()
        if runs and not dry_run:
            records.execute("PRAGMA foreign_keys = ON")
            with records:
                for deletion in _DELETIONS:
                    records.execute(deletion, limit)
            with suppress(sqlite3.OperationalError):  # a busy server will use the freed room itself
                records.execute("VACUUM")
    return int(runs)


def prune_records(folder: Path, before: datetime, dry_run: bool) -> int:
    """Delete the flow runs that ended before a time in UTC, with their logs and artifacts. Returns how many."""
    runs = 0
    for home in (server_home(folder, lasting) for lasting in (False, True)):
        if (home / "ready").exists():
            try:
                runs += _prune(home / "prefect.db", before, dry_run)
            except sqlite3.Error as error:
                raise LoanwatchError(f"Prefect's records in {home} cannot be pruned: {error}") from error
    return runs
