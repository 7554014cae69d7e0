"""`close`: keeping the past still."""

from datetime import date
from typing import Annotated

import polars as pl
import typer

from ..schemas.errors import UsageError
from ..warehouse.record import closing
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, WorkspaceOption, period_end
from .output import count, note, say, show


def close(
    period: Annotated[
        date, typer.Argument(parser=period_end, metavar="PERIOD", help="Such as 2024-06, or 2024-06-30.")
    ],
    workspace: WorkspaceOption = HERE,
    form: FormatOption = Format.table,
) -> None:
    """Close a period and all before it, as they are published. Only `run --restate` then changes one."""
    from ..schemas.settings.file import load_settings

    home = Workspace(workspace.resolve())
    with home.amending(load_settings(home.settings_file).compute.lock_wait_seconds) as database:
        periods = database.frame("SELECT as_of, error, closed_at FROM periods ORDER BY as_of")
        if period not in periods["as_of"]:
            raise UsageError(
                f"there is no period {period}; there are {', '.join(map(str, periods['as_of']))}"
            )
        to_close = periods.filter(pl.col("closed_at").is_null(), pl.col("as_of") <= period)
        for as_of, error, _ in to_close.drop_nulls("error").rows():
            note(f"{as_of} has no results, and is closed so: {error}", "yellow")
        if len(to_close):
            closing.close(database, period)
        closed = database.frame(
            "SELECT as_of, run_id, closed_at FROM periods WHERE closed_at IS NOT NULL ORDER BY 1"
        )
    if form != Format.table:
        show(closed, form)
    elif len(to_close):
        say(f"Closed {count(len(to_close), 'period')}, up to {period}.")
    else:
        say(f"{period} was closed already.")
