"""Eight US quarters into a new workspace against the release, and the commands that read their results.

`LOANWATCH_DATA` names a folder with their call reports in `ffiec/`, and the yields in `rates/treasury/`.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import Cost, Figure, against_release, loanwatch, longest_stages, scratch, timed, warm_up
from inputs import PERIODS, us_inbox
from released import released_code

from loanwatch.warehouse.workspace import Workspace

QUARTERS = ("06302011", "09302011", "12312011", "12312012", "12312016", "12312017", "12312022", "06302024")


def run(workspace: Path, code: Path | None) -> Cost:
    warm_up(code)
    shutil.rmtree(workspace, ignore_errors=True)
    us_inbox(workspace, *QUARTERS[:PERIODS])
    return loanwatch("run", "-w", workspace, code=code)


def seconds(*arguments: str) -> float:
    return timed(
        lambda: subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True), 5
    )


def reading(folder: Path) -> Iterator[Figure]:
    imports = seconds("-c", "import polars, duckdb")
    with Workspace(folder).reading() as database:
        bank = database.value("SELECT bank_id FROM bank_rankings WHERE rank = 2 ORDER BY as_of DESC")
    for command in (["rank"], ["explain", bank]):
        answer = seconds("-m", "loanwatch.cli", *command, "-w", str(folder))
        yield Figure(f"`{command[0]}` over importing Polars and DuckDB", answer / imports, at_most=3)


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        today = folder / "today"
        if not us_inbox(today, *QUARTERS[:PERIODS]):
            return
        yield from against_release(
            lambda: run(today, None), lambda: run(folder / "released", released_code()), target=0.7
        )
        yield from longest_stages(today)
        page = max(today.glob("reports/loanwatch-*.html"))
        yield Figure("size of the last HTML report, MB", page.stat().st_size / 1e6, at_most=15)
        yield from reading(today)
