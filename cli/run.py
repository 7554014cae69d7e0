"""`init`, `run` and `demo`."""

from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..tasks.output.summary import Summary
from ..warehouse.workspace import Attempt, Workspace
from .kernel_cache import keep_kernels
from .options import (
    HERE,
    BankOption,
    FilePeriodOption,
    Format,
    FormatOption,
    LayoutOption,
    RiskFreeOption,
    WorkspaceOption,
    period_end,
)
from .output import note
from .progress import on_compiling, progress_bar
from .run_summary import summarise


def create(workspace: Workspace) -> bool:
    """Make what is missing of a workspace. Returns whether it had no settings file."""
    from ..schemas.settings.file import settings_template

    workspace.require_writable()
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    new = not workspace.settings_file.exists()
    if new:
        partial = workspace.root / ".loanwatch.toml.partial"
        partial.write_text(settings_template(), encoding="utf-8")
        partial.replace(workspace.settings_file)
    return new


def _with_prefect(workspace: Workspace, attempt: Attempt, parameters: dict[str, Any]) -> Summary:
    from ..flows.environment import users_server
    from ..flows.server import prefect_api

    # On the user's server the flow may yet find nothing new, and need no copy.
    with progress_bar() as progress, nullcontext() if users_server() else workspace.copying_ahead():
        progress.step("start Prefect", 0, 1)
        workspace.journal.amend(attempt.run_id, step="start Prefect")
        with prefect_api(workspace.private) as url, on_compiling(progress.compiling):
            from ..flows.launch import run_nightly

            return run_nightly(url, progress.step, workspace=str(workspace.root), **parameters)


def _run_flow(workspace: Workspace, form: Format, orders: dict[str, Any], **request: Any) -> None:
    """A night with nothing new starts no server. On the user's own server, or with sources to ask or an export
    to make, it is a flow run like any other.

    `orders` are the flow's parameters that call for work although no file is new: withdraw, restate and dry_run.
    """
    from ..flows.environment import users_server
    from ..schemas.settings.file import load_settings
    from ..tasks.output import no_change

    dry_run = orders.get("dry_run", False)
    with workspace.failing_on_record(dry_run):
        settings = load_settings(workspace.settings_file)
    workspace.version()
    if request.get("layout"):
        from ..readers.layouts.finding import available_layouts

        available_layouts(workspace.root, request["layout"])  # wrong usage is told before anything starts
    create(workspace)
    with workspace.attempt(settings.compute.lock_wait_seconds, dry_run) as attempt:
        keep_kernels(workspace)
        summary = None
        if not (any(orders.values()) or users_server() or settings.sources or settings.export.target):
            summary = no_change.repeat_last_run(
                workspace, attempt, no_change.inputs_seen(workspace, **request)
            )
        summary = summary or _with_prefect(workspace, attempt, request | orders)
    summarise(workspace, summary, form)
    raise typer.Exit(summary.exit_status)


def init(workspace: WorkspaceOption = HERE, form: FormatOption = Format.table) -> None:
    """Write a commented loanwatch.toml and an empty inbox."""
    home = Workspace(workspace.resolve())
    note(f"Wrote {home.settings_file}" if create(home) else f"Kept {home.settings_file}")
    note(f"Put filings in {home.inbox}, then give `loanwatch run`.")


def run(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(exists=True, readable=False, help="Files, folders or zips. Default: the inbox."),
    ] = None,
    workspace: WorkspaceOption = HERE,
    bank: BankOption = None,
    as_of: FilePeriodOption = None,
    layout: LayoutOption = None,
    risk_free_pct: RiskFreeOption = None,
    withdraw: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="Take back all that was read from this file, folder or source:NAME, until its content changes.",
        ),
    ] = None,
    restate: Annotated[
        list[date] | None,
        typer.Option(
            parser=period_end,
            metavar="PERIOD",
            help="Compute this closed period again, with the filings that were held. It can be given again.",
        ),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Say who would change status, band or premium, and publish nothing."),
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Read new filings, compute what they change, and publish."""
    home = Workspace(workspace.resolve())
    if bank is not None and not bank.strip():
        raise UsageError("--bank: it is empty")
    named = [str(path) for path in paths or []]
    _run_flow(
        home,
        form,
        {"withdraw": [str(path) for path in withdraw or []], "restate": restate, "dry_run": dry_run},
        paths=named,
        bank=bank,
        as_of=as_of,
        layout=layout,
        risk_free_pct=risk_free_pct,
    )


def demo(
    workspace: WorkspaceOption = HERE,
    institutions: Annotated[int, typer.Option(min=4, max=2000, help="How many institutions.")] = 32,
    loans: Annotated[int, typer.Option(min=400, help="About how many loans they hold together.")] = 40_000,
    months: Annotated[int, typer.Option(min=1, max=120, help="How many monthly periods.")] = 6,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the made-up system.")] = 1,
    form: FormatOption = Format.table,
) -> None:
    """Write a made-up Mexican system's filings into the inbox, and run everything."""
    from ..synthetic.system import System, write_system

    home = Workspace(workspace.resolve())
    system = System(institutions, loans, months, seed)
    mark = home.inbox / ".demo"
    if not mark.exists() and (home.database.exists() or any(home.inbox.glob("*"))):
        raise LoanwatchError(f"{home.root} holds other filings. Give the demo a folder of its own, with -w")
    if mark.exists() and mark.read_text() not in ("", repr(system)):
        raise LoanwatchError(
            f"{home.root} holds a demo of another size or seed. Give this one its own folder, with -w"
        )
    home.version()
    if not mark.exists() or not mark.read_text():
        note(f"Writing the filings of {institutions} made-up institutions to {home.inbox}")
        create(home)
        mark.touch()
        write_system(home.inbox, system)
        mark.write_text(repr(system))
    _run_flow(home, form, {})
