"""Removing what later runs have superseded. No Prefect is needed."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...warehouse.database import Database, connect
from ...warehouse.record import changes, retention
from ...warehouse.workspace import Workspace
from .archive import kept_reports


@dataclass(frozen=True)
class Pruned:
    """What goes, or would go."""

    stored: dict[str, int]  # the bytes of each file of the store, by its path in the workspace
    reports: dict[str, int]
    rows: dict[str, int]  # by table


def _sizes(workspace: Workspace, files: list[Path]) -> dict[str, int]:
    return {
        file.relative_to(workspace.root).as_posix(): file.stat().st_size if file.exists() else 0
        for file in files
    }


def _superseded(workspace: Workspace, database: Database, until_run: int, published: bool) -> Pruned:
    stored = [workspace.root / path for path in retention.superseded_files(database, until_run)]
    expired = retention.expired_runs(database, until_run) if published else {}
    reports = sorted(
        each.path for each in kept_reports(workspace) if each.run_id < expired.get(each.as_of, 0)
    )
    rows = retention.superseded_rows(database, until_run, published)
    return Pruned(_sizes(workspace, stored), _sizes(workspace, reports), rows)


def _remove_reports(workspace: Workspace, paths: list[str]) -> None:
    for report in (workspace.root / path for path in paths):
        report.unlink()
        with suppress(OSError):
            for folder in report.parents[: len(report.relative_to(workspace.reports).parts) - 2]:
                folder.rmdir()


def prune(workspace: Workspace, before: datetime | None, published: bool, dry_run: bool) -> Pruned:
    """Remove what was superseded before a time in UTC, or ever. Hold the lock first, unless it is a dry run.

    What any run published stays, in the views of `--run` and in the kept reports, unless `published`.
    """
    with workspace.reading(migrating=not dry_run) as database:
        until_run = retention.last_run_before(database, before) if before else changes.last_run(database)
        pruned = _superseded(workspace, database, until_run, published)
    if dry_run:
        return pruned
    if pruned.stored or pruned.rows:
        with workspace.drafting():
            with connect(workspace.draft, writable=True) as draft:
                retention.remove_files(workspace.root, draft, list(pruned.stored))
                retention.remove_rows(draft, until_run, published)
            if pruned.rows:
                retention.compact(workspace.draft)
            workspace.publish()
    _remove_reports(workspace, list(pruned.reports))
    return pruned
