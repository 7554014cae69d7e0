"""Keeping every report as it was published, and setting aside those that no longer hold. No Prefect is needed.

`reports/` shows the results that stand. `reports/published/run-N/` has a copy of each file that was written
from run N's results, which is never replaced.
"""

import filecmp
import itertools
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

from ...warehouse.database import Database
from ...warehouse.disk.access import share_with_group
from ...warehouse.record.changes import last_changes
from ...warehouse.workspace import Workspace, swap_in

_APART = re.compile(r"published|withdrawn|run-\d+")
_OURS = re.compile(r"(loanwatch|bank)-.*\.(html|xlsx)")
_COPY_NUMBER = re.compile(r" \(\d+\)(?=\.\w+$)")


class Report(NamedTuple):
    path: Path
    as_of: date
    run_id: int  # whose results it shows


def _period_in(name: Path) -> date | None:
    """The last date in a path: a bank's id, which comes before it, may look like one."""
    dates = re.findall(r"\d{4}-\d\d-\d\d", name.as_posix())
    try:
        return date.fromisoformat(dates[-1]) if dates else None
    except ValueError:
        return None


def _make_folder(workspace: Workspace, folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(workspace, folder.parent)
        folder.mkdir(exist_ok=True)
        share_with_group(folder, workspace.reports)


def keep(workspace: Workspace, paths: list[Path], run_id: int) -> None:
    """Copy these reports to the run's folder. One that differs from its namesake there gets a number."""
    for path in paths:
        first = workspace.kept_reports(run_id) / path.relative_to(workspace.reports)
        names = itertools.chain([first], (first.with_stem(f"{first.stem} ({n})") for n in itertools.count(2)))
        copy = next(name for name in names if not name.exists() or filecmp.cmp(path, name))
        if not copy.exists():
            _make_folder(workspace, copy.parent)
            draft = workspace.reports / f".{copy.name}.{os.getpid()}.partial"
            shutil.copy2(path, draft)
            swap_in(draft, copy)


def kept_reports(workspace: Workspace) -> Iterator[Report]:
    """Every copy that is kept."""
    for folder in workspace.kept_reports(0).parent.glob("run-*"):
        for path in folder.rglob("*") if folder.name[4:].isdecimal() else ():
            if path.is_file() and (as_of := _period_in(path.relative_to(folder))):
                yield Report(path, as_of, int(folder.name[4:]))


def _shown_files(workspace: Workspace) -> Iterator[Path]:
    for path in sorted(workspace.reports.glob("[!.]*")):
        if not _APART.fullmatch(path.name):
            yield from filter(Path.is_file, sorted(path.rglob("[!.]*")) if path.is_dir() else [path])


def _run_before(database: Database, path: Path) -> int:
    written = datetime.fromtimestamp(path.stat().st_mtime, UTC).replace(tzinfo=None)
    query = """SELECT coalesce(max(run_id) FILTER (finished_at <= $written), min(run_id))
        FROM ledger.runs WHERE settings IS NOT NULL"""
    return int(database.value(query, written=written))


def keep_all(workspace: Workspace, database: Database) -> list[Report]:
    """The reports in `reports/`, once each has a kept copy. Give this before writing over any.

    One has none if an earlier release wrote it, or a run that was then killed. It goes under the run
    before its time. Files of the user's own are passed over.
    """
    copies = defaultdict(list)
    for copy in kept_reports(workspace):
        name = copy.path.relative_to(workspace.kept_reports(copy.run_id)).as_posix()
        copies[_COPY_NUMBER.sub("", name)].append(copy)
    reports = []
    for path in _shown_files(workspace):
        name = path.relative_to(workspace.reports).as_posix()
        as_of = _period_in(Path(name))
        if as_of is None or not (name in copies or _OURS.fullmatch(name)):
            continue
        latest_first = sorted(copies.get(name, []), key=lambda copy: -copy.run_id)
        run_id = next((copy.run_id for copy in latest_first if filecmp.cmp(path, copy.path)), None)
        if run_id is None:
            run_id = _run_before(database, path)
            keep(workspace, [path], run_id)
        reports.append(Report(path, as_of, run_id))
    return reports


class SetAside(NamedTuple):
    restated: list[Report]
    withdrawn: list[Report]


def set_aside(workspace: Workspace, database: Database) -> SetAside:
    """Leave in `reports/` only what still holds. A withdrawn period's files go to `reports/withdrawn/`."""
    changes = last_changes(database)
    lost = set(database.frame("SELECT run_id FROM ledger.runs WHERE status = 'lost'")["run_id"])
    moved = SetAside([], [])
    for report in keep_all(workspace, database):
        changed_by, stands = changes.get(report.as_of, (0, report.run_id not in lost))
        if not stands:
            target = workspace.withdrawn_reports / report.path.relative_to(workspace.reports)
            _make_folder(workspace, target.parent)
            report.path.replace(target)
            moved.withdrawn.append(report)
        elif report.run_id < changed_by or report.run_id in lost:
            report.path.unlink()
            moved.restated.append(report)
    return moved
