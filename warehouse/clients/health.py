"""The state of a workspace, as `status` gives it."""

import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ...schemas.messages import message, rendered
from ..database import Database
from ..record import restores, store
from ..record.journal import Entry, now
from ..workspace import Workspace
from .query import latest_period

Row = dict[str, Any]

_RUN = ("run_id", "status", "started_at", "finished_at", "message", "started_by")


@dataclass
class Health:
    """Times are in UTC."""

    state: str = "failed"  # ok, attention or failed
    last_run: Row | None = None  # that has ended
    last_published: Row | None = None
    running: Row | None = None
    age_hours: float | None = None  # since a run last published
    as_of: date | None = None  # the latest period
    period_age_days: int | None = None
    refused_files: list[Row] = field(default_factory=list)
    waiting_files: list[Row] = field(default_factory=list)
    late_banks: list[Row] = field(default_factory=list)
    unranked_banks: list[Row] = field(default_factory=list)  # that filed loans
    damaged_files: list[Row] = field(default_factory=list)
    size_bytes: dict[str, int] = field(default_factory=dict)
    closed_until: date | None = None
    held_files: list[Row] = field(default_factory=list)  # of closed periods
    outdated_files: list[Row] = field(
        default_factory=list
    )  # that an earlier loanwatch read, and open periods use
    decisions: list[Row] = field(default_factory=list)  # that name an unknown bank, expire, or have no effect


def _size(path: Path) -> int:
    """Files may come and go while a run works."""
    size = 0
    for file in [path, *(Path(here, name) for here, _, names in os.walk(path) for name in names)]:
        with suppress(OSError):
            size += file.stat().st_size if file.is_file() else 0
    return size


def _sizes(workspace: Workspace) -> dict[str, int]:
    parts = {
        "database": workspace.database,
        "store": workspace.root / "store",
        "reports": workspace.reports,
        "backups": workspace.root / "backups",
        "private": workspace.private,
    }
    sizes = {name: _size(path) for name, path in parts.items()}
    return {"total": sum(sizes.values())} | sizes


def _last(database: Database, condition: str = "true") -> Row | None:
    runs = database.frame(
        f"SELECT {', '.join(_RUN)} FROM runs WHERE {condition} ORDER BY run_id DESC LIMIT 1"
    )
    return next(runs.iter_rows(named=True), None)


def _banks(database: Database, as_of: date | None, condition: str) -> list[Row]:
    query = f"SELECT bank_id, bank_name, reason FROM unranked_banks WHERE as_of = $as_of AND {condition} ORDER BY ALL"
    return database.frame(query, as_of=as_of).to_dicts()


def _files(database: Database, condition: str) -> list[Row]:
    return database.frame(
        f"SELECT file, message, run_id, status FROM files WHERE {condition} ORDER BY ALL"
    ).to_dicts()


def held_files(database: Database) -> list[Row]:
    """Each file that waits for its closed period to be restated, with a `message` that says so."""
    rows = database.frame("FROM held_files ORDER BY as_of, file").to_dicts()
    return [row | {"message": rendered(message(f"held_{row['change']}", as_of=row["as_of"]))} for row in rows]


def outdated_files(database: Database) -> list[Row]:
    """Each file that should be given again, since open periods rest on what an earlier loanwatch read of it."""
    files = database.frame(
        """SELECT message_code ->> 'file' AS file, min(as_of), max(as_of) FROM notes JOIN periods USING (as_of)
        WHERE topic = 'outdated' AND closed_at IS NULL GROUP BY 1 ORDER BY 1"""
    )
    return [
        {"file": file, "message": f"for {first}" if first == last else f"for {first} to {last}"}
        for file, first, last in files.rows()
    ]


def unknown_decisions(database: Database) -> list[Row]:
    """Each decision on a bank that no filing has, whether or not it is in force yet."""
    return database.frame(
        """SELECT file, 'line ' || line || ': no filing has the bank ' || bank_id
            || CASE WHEN action = 'merged_into' THEN ', or its successor ' || value ELSE '' END AS message
        FROM decisions WHERE NOT known ORDER BY file, line"""
    ).to_dicts()


def _noted_decisions(database: Database, as_of: date | None) -> list[Row]:
    return database.frame(
        """SELECT bank_id, message FROM notes
        WHERE as_of = $as_of AND topic = 'decision' AND NOT contains(message_code ->> 'code', 'unknown_bank')
        ORDER BY ALL""",
        as_of=as_of,
    ).to_dicts()


def _of_results(workspace: Workspace, database: Database, read_store: bool) -> Health:
    as_of = latest_period(database)
    published = _last(database, "status IN ('published', 'partial')")
    published_at: datetime | None = published["finished_at"] if published else None
    damage = store.inspect(workspace.root, store.needed_files(database), read_store).damage
    return Health(
        last_run=_last(database),
        last_published=published,
        age_hours=round((now() - published_at).total_seconds() / 3600, 2) if published_at else None,
        as_of=as_of,
        period_age_days=(now().date() - as_of).days if as_of else None,
        refused_files=_files(database, "status IN ('refused', 'partly_refused')"),
        waiting_files=_files(database, "status = 'waiting'"),
        late_banks=_banks(database, as_of, "cause = 'not_filed'"),
        unranked_banks=_banks(database, as_of, "cause NOT IN ('not_filed', 'no_loans')"),
        damaged_files=[{"file": each.path, "message": each.fault} for each in damage],
        closed_until=database.value("SELECT max(as_of) FROM ledger.closings"),
        held_files=held_files(database),
        outdated_files=outdated_files(database),
        decisions=unknown_decisions(database) + _noted_decisions(database, as_of),
    )


def _damage_to_database(workspace: Workspace, lost: list[Entry]) -> list[Row]:
    damage = []
    if lost:
        damage.append({"file": workspace.database.name, "message": restores.in_words(lost)})
    if workspace.clients_log.exists():
        left = "holds another program's changes, which readers see until the next run sets it aside"
        damage.append({"file": workspace.clients_log.name, "message": left})
    return damage


def _of_entry(entry: Entry) -> Row:
    return {name: asdict(entry)[name] for name in _RUN}


def _state(health: Health) -> str:
    run = health.last_run
    if run is None or run["status"] not in ("published", "partial") or health.damaged_files:
        return "failed"
    gaps = health.refused_files or health.late_banks or health.unranked_banks
    to_give = health.held_files or health.outdated_files or health.decisions
    return "attention" if gaps or to_give or run["message"] or run["status"] == "partial" else "ok"


def health_of(workspace: Workspace, read_store: bool = False) -> Health:
    """It takes no lock. With `read_store`, every file of the store is hashed, whatever its times say."""
    entries = workspace.journal.entries()
    traced = restores.traces(workspace.root)
    sent = restores.sent_bills(workspace.root)
    if workspace.database.exists() or not entries:
        with workspace.reading(migrating=False) as database:
            health = _of_results(workspace, database, read_store)
            health.damaged_files += _damage_to_database(workspace, workspace.lost_runs(database, traced))
            health.damaged_files += [
                {"file": folder, "message": restores.LOST_BILL}
                for folder in restores.lost_bills(sent, database)
            ]
    else:
        ended = [entry for entry in entries if entry.status != "running"]
        health = Health(last_run=_of_entry(ended[-1]) if ended else None)
    for entry in entries:
        if entry.status == "running":
            health.running = {"run_id": entry.run_id, "started_at": entry.started_at, "step": entry.step}
    health.size_bytes = _sizes(workspace)
    health.state = _state(health)
    return health
