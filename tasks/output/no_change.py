"""A night with nothing new: told from the sizes and times of files, and put on record with no further work.

A run that has ended well leaves a note of what it saw before it began. If the next sees the same, it
would come to the same. Nothing here needs Prefect, Pandera or Numba, which take longer to import than it takes.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path

from ...warehouse.record import store
from ...warehouse.workspace import Attempt, Workspace
from .summary import Summary

_WORTH_COPYING_BYTES = 200_000_000
_TASKS = Path(__file__).parents[1]
_INSTALLED = ("readers", "reports", "risk", "schemas", "tasks", "warehouse")


@dataclass(frozen=True)
class _Note:
    inputs: str  # a hash of the request, and of the state of every file that decides what comes of it
    outputs: dict[str, str]  # the signatures of the database, the reports and further files, by path
    sources: list[str]
    status: str
    errors: list[str]
    message: str | None


def _files_under(paths: Iterable[Path]) -> Iterator[Path]:
    seen = set()
    for path in paths:
        yield path
        for here, folders, names in os.walk(path, followlinks=True):
            real = os.path.realpath(here)
            folders[:] = [] if real in seen else sorted(set(folders) - {"__pycache__"})
            seen.add(real)
            yield from (Path(here, name) for name in [*folders, *sorted(names)])


def _state(path: Path) -> object:
    """A folder's times change with files that count for nothing, so only whether it can be read counts."""
    return os.access(path, os.R_OK | os.X_OK) if path.is_dir() else store.signature(path)


def inputs_seen(
    workspace: Workspace,
    paths: list[str] | None = None,
    bank: str | None = None,
    as_of: date | None = None,
    layout: str | None = None,
    risk_free_pct: float | None = None,
) -> str:
    """A hash of what a run is asked, and of the state of the filings, the settings and loanwatch itself."""
    given = [Path(path).absolute() for path in paths or []] or [workspace.inbox]
    own = [
        workspace.settings_file,
        workspace.root / "layouts",
        workspace.root / "defaults",
        workspace.root / "models",
    ]
    chosen = [Path(layout).absolute()] if layout and Path(layout).is_file() else []
    installed = [_TASKS.with_name(name) for name in _INSTALLED]
    states = [(str(path), _state(path)) for path in _files_under([*given, *own, *chosen, *installed])]
    return hashlib.sha256(ascii([bank, as_of, layout, risk_free_pct, states]).encode()).hexdigest()


def _note_file(workspace: Workspace) -> Path:
    return workspace.private / "last-run.json"


def _leave(workspace: Workspace, note: _Note) -> None:
    """A note that is lost or cut short costs only a full run."""
    with suppress(OSError):
        _note_file(workspace).write_text(json.dumps(asdict(note)), encoding="ascii")


def remember(workspace: Workspace, inputs: str, summary: Summary) -> None:
    """Leave the note of a run that has published and written its reports."""
    if summary.repeat and summary.repeat.verdict.status != "failed":
        files = [
            workspace.database,
            workspace.clients_log,
            workspace.key_file,
            *summary.reports,
            *(workspace.root / each for each in summary.repeat.watched),
        ]
        outputs = {str(file): store.signature(file) for file in files}
        _leave(workspace, _Note(inputs, outputs, summary.sources, **asdict(summary.repeat.verdict)))


def _current_note(workspace: Workspace, inputs: str) -> _Note | None:
    try:
        note = _Note(**json.loads(_note_file(workspace).read_text(encoding="ascii")))
    except (OSError, ValueError, TypeError):
        return None
    if note.inputs != inputs or any(store.signature(Path(path)) != was for path, was in note.outputs.items()):
        return None
    with workspace.reading() as database:
        found = store.inspect(workspace.root, store.needed_files(database))
    return None if found.damage or found.signatures else note


def _record(workspace: Workspace, attempt: Attempt, note: _Note) -> list[str]:
    """A large database is not copied for the sake of one row, which then waits in the journal."""
    workspace.journal.amend(attempt.run_id, status=note.status, message=note.message)
    if workspace.database.stat().st_size > _WORTH_COPYING_BYTES:
        return []
    with workspace.drafting():
        return workspace.publish()


def repeat_last_run(workspace: Workspace, attempt: Attempt, inputs: str) -> Summary | None:
    """Put the run on record as one that found nothing new; None if anything may have changed."""
    note = _current_note(workspace, inputs)
    if note is None:
        return None
    remarks = _record(workspace, attempt, note)
    published = {str(workspace.database): store.signature(workspace.database)}
    _leave(workspace, replace(note, outputs=note.outputs | published))
    return Summary(
        attempt.run_id, note.status, [], 0, note.sources, note.errors, message=note.message, remarks=remarks
    )
