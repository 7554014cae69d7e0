"""`prune`: making room, by a rule."""

from contextlib import nullcontext
from datetime import timedelta
from typing import Annotated

import polars as pl
import typer

from ..warehouse.record.journal import now
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, WorkspaceOption
from .output import count, file_size, say, show

_LISTED = 10
_ITEMS = {"kind": pl.String, "name": pl.String, "rows": pl.Int64, "bytes": pl.Int64}


def _show_files(noun: str, sizes: dict[str, int]) -> None:
    say(f"  {count(len(sizes), noun)}, {file_size(sum(sizes.values()))}")
    for path in list(sizes)[:_LISTED]:
        say(f"    {path}")
    if len(sizes) > _LISTED:
        say(f"    ... and {len(sizes) - _LISTED:,} more: --format csv lists them all")


def prune(
    workspace: WorkspaceOption = HERE,
    keep_days: Annotated[
        int, typer.Option(min=0, max=36_500, metavar="N", help="Keep what was superseded in the last N days.")
    ] = 90,
    published: Annotated[
        bool,
        typer.Option("--published", help="Also remove superseded results and reports that were published."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would go, and remove nothing.")
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Remove superseded loan-level files and workings, and Prefect's old records. What stands always stays."""
    from ..flows.records import prune_records
    from ..schemas.settings.file import load_settings
    from ..tasks.output import pruning

    home = Workspace(workspace.resolve())
    home.require_results()
    before = now() - timedelta(keep_days)
    wait_seconds = load_settings(home.settings_file).compute.lock_wait_seconds
    with nullcontext() if dry_run else home.locked(wait_seconds):
        pruned = pruning.prune(home, before if keep_days else None, published, dry_run)
        flow_runs = prune_records(home.private, before, dry_run)
    if form != Format.table:
        items = [
            *(("store", path, None, size) for path, size in pruned.stored.items()),
            *(("report", path, None, size) for path, size in pruned.reports.items()),
            *(("table", table, rows, None) for table, rows in pruned.rows.items()),
            *([("prefect", "flow runs", flow_runs, None)] if flow_runs else []),
        ]
        show(pl.DataFrame(items, _ITEMS, orient="row"), form)
        return
    say(
        f"{'Would remove' if dry_run else 'Removed'} what was superseded before {before:%Y-%m-%d %H:%M} UTC:",
        "bold",
    )
    _show_files("loan-level file", pruned.stored)
    say(f"  {count(sum(pruned.rows.values()), 'row')} of {'results' if published else 'workings'}")
    say(f"  {count(flow_runs, 'run')} in Prefect's own records")
    if published:
        _show_files("kept report", pruned.reports)
    else:
        say(
            "What each run published stays, with its reports. --published removes that too, where it is superseded."
        )
