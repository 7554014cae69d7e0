"""Options that several commands share."""

import calendar
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..warehouse.workspace import Workspace
from .kernel_cache import keep_kernels


class Format(StrEnum):
    """How a command prints its results."""

    table = "table"
    csv = "csv"
    json = "json"


def period_end(text: str) -> date:
    """A day as given, or the last day of a month."""
    try:
        if found := re.fullmatch(r"(\d{4})-(\d\d)", text):
            year = int(found[1])
            month = int(found[2])
            return date(year, month, calendar.monthrange(year, month)[1])
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a date such as 2024-06-30, or a month such as 2024-06"
        ) from None


def finite(value: float | None) -> float | None:
    """An option's callback that refuses NaN and infinity."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("it must be a finite number")
    return value


def numeric(help_text: str) -> Any:
    """An option that takes a finite number."""
    return typer.Option(metavar="X", callback=finite, help=help_text)


@contextmanager
def naming_flags(impossible: type[ValueError]) -> Iterator[None]:
    """The mathematics names a bad argument first, and flags have the arguments' names."""
    try:
        yield
    except impossible as fault:
        raise LoanwatchError(str(fault)) from None
    except ValueError as fault:
        raise UsageError(re.sub(r"^\w+_\w+", lambda name: name[0].replace("_", "-"), str(fault))) from None


def html_file(path: Path | None) -> Path | None:
    """So that a slip can never write a page over an input."""
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("its name must end in .html")
    return path


def _workspace(folder: Path) -> Path:
    keep_kernels(Workspace(folder.resolve()))
    return folder


WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace",
        "-w",
        metavar="DIR",
        file_okay=False,
        callback=_workspace,
        help="The workspace's folder.",
    ),
]
FormatOption = Annotated[
    Format, typer.Option("--format", help="A table for people, or csv or json for programs.")
]
PeriodOption = Annotated[
    date | None,
    typer.Option("--as-of", parser=period_end, metavar="DATE", help="The period. Default: the latest."),
]
RunOption = Annotated[
    int | None,
    typer.Option("--run", min=1, max=2**31 - 1, metavar="N", help="The results as that run published them."),
]
OnlyPeriodOption = Annotated[
    date | None,
    typer.Option("--as-of", parser=period_end, metavar="DATE", help="Only this period. Default: all."),
]
FilePeriodOption = Annotated[
    date | None,
    typer.Option("--as-of", parser=period_end, metavar="DATE", help="The period of files that do not say."),
]
BankOption = Annotated[
    str | None, typer.Option("--bank", metavar="ID", help="The bank of files that do not say.")
]
LayoutOption = Annotated[
    str | None, typer.Option("--layout", metavar="NAME-or-FILE", help="A layout to try before the others.")
]
RiskFreeOption = Annotated[
    float | None,
    typer.Option(
        "--risk-free-pct",
        min=-10,
        max=500,
        callback=finite,
        metavar="X",
        help="A flat curve, in percent a year (effective).",
    ),
]
HERE = Path()
