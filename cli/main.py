"""The `loanwatch` command."""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ..schemas.errors import UsageError, cause_of
from . import (
    backtest,
    borrower,
    check,
    close,
    explain,
    export,
    fit,
    notices,
    price,
    prune,
    reports,
    results,
    run,
    select,
    serve,
    status,
    stress,
    watchlist,
)
from .output import note, say

# At Python's 700, looking for garbage takes a third of the time of importing Prefect and of compiling.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

# The commands, by what their user is doing.
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Try it": [run.demo],
    "Load my filings": [run.init, check.check, run.run],
    "The monthly cycle": [
        watchlist.watchlist,
        explain.explain,
        stress.stress,
        reports.report,
        notices.notices,
        close.close,
    ],
    "Validate the model": [backtest.backtest],
    "Run it": [serve.serve, status.status, export.export, prune.prune],
    "Look up": [results.rank, borrower.borrower, results.sql],
    "For lenders": [select.select, price.price],
}


class _GroupedHelp(TyperGroup):
    """Lists the commands under their headings. Typer does that only in help that is drawn in boxes."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        longest = max(map(len, self.commands))
        for heading in _COMMANDS:
            rows = [
                (name.ljust(longest), command.get_short_help_str(200))
                for name, command in self.commands.items()
                if getattr(command, "rich_help_panel", None) == heading
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_GroupedHelp,
    help="Lists the banks likeliest to fail, by losses on loans or by a run, and says why.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for heading, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=heading)(command)
app.add_typer(fit.fit, name="fit", rich_help_panel="Validate the model")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"loanwatch {version('loanwatch')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def invoke(arguments: Sequence[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        app(list(arguments), prog_name="loanwatch")
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else 1
    except BaseException as error:  # a panic in Polars is no Exception
        if (cause := cause_of(error)) is None:
            raise
        note(f"Error: {cause}", "red")
        return 2 if isinstance(error, UsageError) else 1
    return 0


def main() -> None:
    """Run the command line's command, and exit with its status."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    exit_status = invoke(sys.argv[1:])
    if "prefect" in sys.modules:
        # All is stored and delivered. Prefect's exit handlers would only wait for the server that has stopped.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(exit_status)
    sys.exit(exit_status)
