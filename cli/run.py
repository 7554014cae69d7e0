"""`init`, `run` and `demo`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import polars as pl
import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..warehouse.query import chosen_period
from ..warehouse.workspace import Workspace
from .accounts import note_files, note_rows
from .options import (
    HERE,
    BankOption,
    FilePeriodOption,
    Format,
    FormatOption,
    LayoutOption,
    RiskFreeOption,
    WorkspaceOption,
)
from .output import console, count, note
from .results import note_unranked, show_ranking

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..tasks.output.publishing import Summary


@contextmanager
def progress_bar() -> Iterator["Callable[[str, int, int], None]"]:
    """A bar for the current step on a terminal. In a log, each step is named once."""
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    screen, named = console(errors=True), set()
    parts = SpinnerColumn(), TextColumn("{task.description:<32}"), BarColumn(), TimeElapsedColumn()
    with Progress(*parts, console=screen, transient=True, disable=not screen.is_terminal) as progress:
        bar = progress.add_task("", total=None)

        def update(step: str, done: int, pieces: int) -> None:
            progress.update(bar, description=step, completed=done, total=pieces + 0.001)
            if not screen.is_terminal and step not in named:
                named.add(step)
                note(f"... {step}")

        yield update


def create(workspace: Workspace) -> bool:
    """Make what is missing of a workspace. Returns whether it had no settings file."""
    from ..schemas.settings.file import settings_template

    workspace.inbox.mkdir(parents=True, exist_ok=True)
    if new := not workspace.settings_file.exists():
        partial = workspace.root / ".loanwatch.toml.partial"
        partial.write_text(settings_template(), encoding="utf-8")
        partial.replace(workspace.settings_file)
    return new


def _summarise(workspace: Workspace, summary: "Summary", form: Format) -> None:
    with workspace.reading() as database:
        ours = "run_id = $run_id"
        files = database.frame(
            """SELECT * FROM files WHERE run_id = $run_id OR (status IN ('refused', 'partly_refused', 'waiting')
                AND run_id IN (SELECT run_id FROM ledger.sources WHERE list_contains($names, name))) ORDER BY file""",
            run_id=summary.run_id,
            names=summary.sources or [""],
        )
        if len(files):
            note_files(files)
        for view, label, listed in (("rejected_rows", "Rejected", 10), ("amended_rows", "Amended", 3)):
            note_rows(
                database.frame(f"FROM {view} WHERE {ours} ORDER BY file, line", run_id=summary.run_id),
                label,
                listed,
            )
        notes = database.frame(
            f"""SELECT message, count(*) AS times, min(bank_id) AS bank, max(as_of) AS as_of FROM notes
            WHERE {ours} GROUP BY message ORDER BY as_of DESC, message""",
            run_id=summary.run_id,
        )
        for message, times, bank, as_of in notes.head(10).rows():
            note(
                f"Note on {count(times, 'filing') if times > 1 or bank is None else f'{bank} at {as_of}'}: {message}"
            )
        if summary.status != "failed":
            done = summary.periods_computed
            note(
                f"Run {summary.run_id} computed {count(len(done), 'period')}"
                + ("." if done else ": nothing had changed.")
            )
            latest = chosen_period(database, None)
            shown = max((as_of for as_of in done if as_of <= latest), default=latest)
            show_ranking(database, shown, form, 10 if form == Format.table else None)
            gaps = database.frame(
                "SELECT DISTINCT as_of FROM unranked_banks WHERE cause NOT IN ('no_loans', 'not_filed')"
            )
            for as_of in sorted(
                {shown, *gaps.filter(pl.col("as_of") != shown).sort("as_of")["as_of"].tail(3)}
            ):
                note_unranked(database, as_of)
    for path in summary.reports:
        note(f"Wrote {path}")
    for error in summary.errors:
        note(f"Error: {error}", "red")


def _run_flow(workspace: Workspace, form: Format, **parameters: Any) -> None:
    from ..flows.server import prefect_api
    from ..schemas.settings.file import load_settings

    settings = load_settings(workspace.settings_file)
    workspace.version()
    create(workspace)
    with workspace.locked(settings.compute.lock_wait_seconds), progress_bar() as update:
        update("start Prefect", 0, 1)
        with prefect_api(workspace.private) as url:
            from ..flows.launch import run_nightly

            summary = run_nightly(url, update, workspace=str(workspace.root), **parameters)
    _summarise(workspace, summary, form)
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
        typer.Option(metavar="PATH", help="Take back all that was read from this file or folder."),
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """Read new filings, compute what they change, and publish."""
    from ..readers.layout import available_layouts
    from ..schemas.settings.file import load_settings

    home = Workspace(workspace.resolve())
    if bank is not None and not bank.strip():
        raise UsageError("--bank: it is empty")
    available_layouts(home.root, layout, list(load_settings(home.settings_file).segments))
    named = {"paths": [str(path) for path in paths or []], "withdraw": [str(path) for path in withdraw or []]}
    _run_flow(home, form, bank=bank, as_of=as_of, layout=layout, risk_free_pct=risk_free_pct, **named)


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

    home, system = Workspace(workspace.resolve()), System(institutions, loans, months, seed)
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
    _run_flow(home, form)
