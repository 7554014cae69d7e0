"""A US quarter with every stage against the released commit, and the commands that read its results.

`LOANWATCH_DATA` names a folder with `ffiec/FFIEC CDR Call Bulk All Schedules 06302011.zip` and
`rates/TB3MS.csv`. Without them a made-up system of 500 institutions stands in.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import Cost, Figure, in_turn, loanwatch, scratch, stage_seconds, timed, warm_up
from inputs import us_inbox
from released import released_code

from loanwatch.synthetic.system import System, write_system
from loanwatch.warehouse.workspace import Workspace


def seconds(*arguments: str) -> float:
    return timed(
        lambda: subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True), 5
    )


def fill_inbox(workspace: Path) -> None:
    if not us_inbox(workspace, "06302011"):
        print("  These figures are for a made-up system")
        write_system(workspace / "inbox", System(institutions=500, loans=100_000, months=1))


def run(workspace: Path, code: Path | None = None) -> Cost:
    shutil.rmtree(workspace, ignore_errors=True)
    fill_inbox(workspace)
    return loanwatch("run", "-w", workspace, code=code)


def reading(folder: Path) -> Iterator[Figure]:
    imports = seconds("-c", "import polars, duckdb")
    with Workspace(folder).reading() as database:
        bank = database.value("SELECT bank_id FROM bank_rankings WHERE rank = 2")
    for command in (["rank"], ["explain", bank]):
        answer = seconds("-m", "loanwatch.cli", *command, "-w", str(folder))
        yield Figure(f"`{command[0]}` over importing Polars and DuckDB", answer / imports, at_most=3)


def measure() -> Iterator[Figure]:
    warm_up(released_code())
    warm_up()
    with scratch() as folder:
        whole, released = in_turn(lambda: run(folder), lambda: run(folder / "released", released_code()))
        stages = stage_seconds(folder)
        names = list(stages)
        report = loanwatch("report", "-w", folder).seconds
        after_ranking = report + sum(stages[name] for name in names[names.index("rank the banks") + 1 :])
        yield Figure("seconds for the whole run", whole.seconds)
        yield Figure("seconds for the released commit", released.seconds)
        yield Figure("the whole run over the released commit's", whole.seconds / released.seconds, at_most=1)
        yield Figure("the same in CPU time", whole.cpu_seconds / released.cpu_seconds)
        yield Figure("peak memory of the whole run, GB", whole.gigabytes, at_most=3)
        yield Figure(
            "the whole run over the run up to the ranking",
            whole.seconds / (whole.seconds - after_ranking),
            at_most=5,
        )
        first = names.index("premiums on loans")
        yield Figure(
            "the stages from the premiums on, over the stages before",
            sum(stages[name] for name in names[first:] if name != "store the results")
            / sum(stages[name] for name in names[:first]),
            at_most=1,
        )
        yield Figure("`report`, with its start, over the whole run", report / whole.seconds, at_most=0.25)
        page = next(folder.glob("reports/loanwatch-*.html"))
        yield Figure("size of the HTML report, MB", page.stat().st_size / 1e6, at_most=15)
        yield from reading(folder)
