"""`status`: the last run, and the state of the workspace."""

import json
from dataclasses import asdict
from datetime import datetime
from typing import Annotated

import polars as pl
import typer

from ..warehouse.clients.health import Health, Row, health_of
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, WorkspaceOption
from .output import count, file_size, say, say_wrapped, show

_LISTED = 10
_EXIT_STATUS = {"ok": 0, "attention": 3, "failed": 1}
_STYLES = {"ok": "bold green", "attention": "bold yellow", "failed": "bold red"}


def _line(label: str, text: str, style: str = "") -> None:
    say_wrapped(text, f"{label:<16}", style)


def _time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def _age(hours: float) -> str:
    if hours < 1:
        return count(round(hours * 60), "minute")
    return count(round(hours), "hour") if hours < 48 else count(round(hours / 24), "day")


def _show_runs(health: Health) -> None:
    if run := health.running:
        _line("Running", f"run {run['run_id']}, since {_time(run['started_at'])}: {run['step']}")
    if run := health.last_run:
        why = f": {run['message']}" if run["message"] else ""
        _line("Last run", f"run {run['run_id']}, {_time(run['finished_at'])}, {run['status']}{why}")
        if run["started_by"]:
            _line("Started by", run["started_by"])
    if (run := health.last_published) and health.age_hours is not None:
        _line("Last published", f"run {run['run_id']}, {_age(health.age_hours)} ago")
    else:
        _line("Last published", "nothing yet")
    if health.period_age_days is not None:
        _line("Latest period", f"{health.as_of}, {count(health.period_age_days, 'day')} ago")
    if health.closed_until:
        _line("Closed", f"up to {health.closed_until}")


def _in_words(row: Row) -> str:
    if "file" in row:
        return f"{row['file']}: {row['message']}"
    if "message" in row:
        return f"{row['bank_id']}: {row['message']}"
    return f"{row['bank_name']} ({row['bank_id']}): {row['reason']}"


def _show_list(label: str, rows: list[Row]) -> None:
    _line(label, f"{len(rows):,}" if rows else "none")
    for row in rows[:_LISTED]:
        say_wrapped(_in_words(row), "  - ")
    if len(rows) > _LISTED:
        say(f"  ... and {len(rows) - _LISTED:,} more: --format json lists them all")


def _show(health: Health) -> None:
    _line("State", health.state, _STYLES[health.state])
    _show_runs(health)
    _show_list("Refused files", [row for row in health.refused_files if row["status"] == "refused"])
    if partly := [row for row in health.refused_files if row["status"] != "refused"]:
        _show_list("Partly refused", partly)
    _show_list("Waiting files", health.waiting_files)
    for label, files in (
        ("Held files", health.held_files),
        ("To give again", health.outdated_files),
        ("Decisions", health.decisions),
    ):
        if files:
            _show_list(label, files)
    _show_list("Late banks", health.late_banks)
    _show_list("Unranked banks", health.unranked_banks)
    _show_list("Damaged files", health.damaged_files)
    parts = (
        f"{name} {file_size(size)}" for name, size in health.size_bytes.items() if size and name != "total"
    )
    _line("Size", f"{file_size(health.size_bytes['total'])}: {', '.join(parts)}")


def _one_row(health: Health) -> pl.DataFrame:
    """The last run's columns, the plain figures, and a count for each list."""
    values = asdict(health)
    row = {name: len(value) if isinstance(value, list) else value for name, value in values.items()}
    row = {
        name: value for name, value in row.items() if name not in ("last_run", "last_published", "running")
    }
    run = {name: (health.last_run or {}).get(name) for name in ("run_id", "status", "finished_at", "message")}
    later = {name: row.pop(name) for name in ("closed_until", "held_files", "outdated_files", "decisions")}
    return pl.DataFrame([row | {"size_bytes": health.size_bytes["total"]} | run | later])


def _iso(value: object) -> str:
    return f"{value:%Y-%m-%dT%H:%M:%S}Z" if isinstance(value, datetime) else str(value)


def status(
    workspace: WorkspaceOption = HERE,
    check: Annotated[
        bool,
        typer.Option("--check", help="Exit with 3 if the state is attention, and with 1 if it is failed."),
    ] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Read and hash every file of the store.")] = False,
    form: FormatOption = Format.table,
) -> None:
    """Print how the last run ended, what is refused or late, and the age and size of the results."""
    health = health_of(Workspace(workspace.resolve()), verify)
    if form == Format.table:
        _show(health)
    elif form == Format.csv:
        show(_one_row(health), form)
    else:
        print(json.dumps(asdict(health), default=_iso, indent=1))
    if check:
        raise typer.Exit(_EXIT_STATUS[health.state])
