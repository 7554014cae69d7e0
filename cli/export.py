"""`export`: the views, for other tools."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..warehouse.workspace import Workspace
from .options import HERE, WorkspaceOption
from .output import count, say


def export(
    target: Annotated[
        str | None,
        typer.Argument(
            help="A folder, or postgresql://user@host/database. Default: as [export] in the settings."
        ),
    ] = None,
    workspace: WorkspaceOption = HERE,
    form: Annotated[
        Literal["parquet", "csv"] | None, typer.Option("--format", help="For a folder. Default: parquet.")
    ] = None,
    loans: Annotated[
        bool, typer.Option("--loans", help="Also the rows of single loans and borrowers.")
    ] = False,
    schema: Annotated[
        str | None, typer.Option(metavar="NAME", help="In PostgreSQL. Default: loanwatch.")
    ] = None,
    password_env: Annotated[
        str | None, typer.Option(metavar="NAME", help="The environment variable with the password.")
    ] = None,
) -> None:
    """Write every view to a folder or to PostgreSQL, with its comments."""
    from ..schemas.settings.file import load_settings
    from ..schemas.settings.office import ExportSettings
    from ..schemas.text import validated
    from ..warehouse.clients.export import export_views

    home = Workspace(workspace.resolve())
    usual = {} if target else load_settings(home.settings_file).export.model_dump()
    if target and "://" not in target:
        target = str(Path(target).absolute())
    given = {
        "target": target,
        "format": form,
        "loans": loans,
        "postgres_schema": schema,
        "password_env": password_env,
    }
    try:
        settings = validated(
            ExportSettings, usual | {key: value for key, value in given.items() if value}, "export"
        )
    except LoanwatchError as fault:
        raise UsageError(str(fault).replace("password_env", "--password-env")) from None
    if settings.target is None:
        raise UsageError("export: give a folder or a URL, or set export.target")
    rows = export_views(home, settings)
    say(
        f"Exported {count(len(rows), 'table')}, with {count(sum(rows.values()), 'row')}, to {settings.target}"
    )
