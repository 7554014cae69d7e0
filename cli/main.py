"""The `loanwatch` command."""

import errno
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from ..schemas.errors import LoanwatchError, UsageError
from . import backtest, check, explain, price, results, run, select, serve, stress, watchlist
from .output import note, say

app = typer.Typer(
    help="Lists the banks likeliest to fail, by losses on loans or by a run, and says why.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run.demo,
    run.init,
    run.run,
    check.check,
    watchlist.watchlist,
    results.rank,
    explain.explain,
    results.sql,
    results.report,
    stress.stress,
    backtest.backtest,
    select.select,
    price.price,
    serve.serve,
):
    app.command()(command)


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


def _explained(error: Exception) -> str | None:
    """A plain sentence for a fault of the machine; None for a fault of loanwatch."""
    kept = "The last published results are whole"
    disk_errors = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    disk_phrases = ("No space left", "quota exceeded", "File too large", "disk is full")
    if getattr(error, "errno", None) in disk_errors or any(phrase in str(error) for phrase in disk_phrases):
        return f"the disk is full. {kept}; free some space and run again"
    if isinstance(error, MemoryError):
        return f"the memory ran out. {kept}; lower compute.batch_loans and run again"
    return f"{error}. {kept}" if isinstance(error, OSError) or type(error).__name__ == "IOException" else None


def invoke(arguments: Sequence[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        app(list(arguments), prog_name="loanwatch")
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else 1
    except LoanwatchError as error:
        note(f"Error: {error}", "red")
        return 2 if isinstance(error, UsageError) else 1
    except Exception as error:
        if (cause := _explained(error)) is None:
            raise
        note(f"Error: {cause}", "red")
        return 1
    return 0


def main() -> None:
    """Run the command line's command, and exit with its status."""
    status = invoke(sys.argv[1:])
    if "prefect" in sys.modules:
        # All is stored and delivered. Prefect's exit handlers would only wait for the server that has stopped.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
