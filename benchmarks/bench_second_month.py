"""The second month of ten million R04 loans, with transitions and borrowers, against the release.

Each version computes the first month once. The second is then added to copies of that workspace.
"""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from harness import Cost, Figure, against_release, loanwatch, longest_stages, scratch, warm_up
from inputs import made_up_loans
from released import released_code

from loanwatch.warehouse.workspace import Workspace

SECOND_MONTH = ("2024-02", "febrero")  # as the reports' folders or names give it


def deliver(workspace: Path, *, second: bool) -> None:
    """Link one month's files into the inbox. The banks' figures and the rates come with the first."""
    made_up = made_up_loans(months=2)
    for path in made_up.rglob("*.csv"):
        name = path.relative_to(made_up)
        if any(month in str(name).lower() for month in SECOND_MONTH) == second:
            link = workspace / "inbox" / name
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path)


def second_month(first: Path, workspace: Path, code: Path | None) -> Cost:
    if not first.exists():
        warm_up(code)
        deliver(first, second=False)
        loanwatch("run", "-w", first, code=code)
    shutil.rmtree(workspace, ignore_errors=True)
    shutil.copytree(first, workspace, symlinks=True)
    deliver(workspace, second=True)
    os.sync()
    return loanwatch("run", "-w", workspace, code=code)


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        yield from against_release(
            lambda: second_month(folder / "first", folder / "second", None),
            lambda: second_month(folder / "released-first", folder / "released-second", released_code()),
            target=0.9,
        )
        yield from longest_stages(folder / "second")
        with Workspace(folder / "second").reading() as database:
            assert database.frame("SELECT periods_computed FROM runs").to_series().to_list() == [1, 1]
