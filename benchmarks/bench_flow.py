"""The nightly flow on the call reports of June 2011, and the commands that read its results.

`LOANWATCH_DATA` names a folder with `ffiec/FFIEC CDR Call Bulk All Schedules 06302011.zip` and
`rates/TB3MS.csv`. Without them a made-up system of 500 institutions stands in.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import Figure, loanwatch, scratch, stage_seconds, timed, warm_up

from loanwatch.synthetic.system import System, write_system
from loanwatch.warehouse.workspace import Workspace

FILES = ("ffiec/FFIEC CDR Call Bulk All Schedules 06302011.zip", "rates/TB3MS.csv")
TAIL = ("joint default", "capital and stress", "rank under stress")
INSURANCE = ("premiums on loans", "failure and the fund", "warnings")


def seconds(*arguments: str) -> float:
    return timed(
        lambda: subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True), 9
    )


def inputs(workspace: Path) -> list[Path]:
    public = [Path(os.environ.get("LOANWATCH_DATA", ""), name) for name in FILES]
    if all(path.exists() for path in public):
        return public
    print("  LOANWATCH_DATA does not hold the call reports: these figures are for a made-up system")
    write_system(workspace / "inbox", System(institutions=500, loans=100_000, months=1))
    return []


def measure() -> Iterator[Figure]:
    warm_up()
    with scratch() as folder:
        whole = loanwatch("run", "-w", folder, *inputs(folder))
        stages = stage_seconds(folder)
        names = list(stages)
        report = loanwatch("report", "-w", folder).seconds
        after_ranking = report + sum(stages[name] for name in names[names.index("rank the banks") + 1 :])
        yield Figure("seconds for the whole run", whole.seconds)
        yield Figure("seconds for joint default, capital and stress", sum(stages[name] for name in TAIL))
        yield Figure(
            "the whole run over the run up to the ranking",
            whole.seconds / (whole.seconds - after_ranking),
            at_most=5,
        )
        insurance = sum(stages[name] for name in INSURANCE)
        before = sum(stages[name] for name in names[: names.index(INSURANCE[0])])
        yield Figure(
            "failure, fund, premiums and warnings over the stages before", insurance / before, at_most=1
        )
        yield Figure("peak memory of the whole run, GB", whole.gigabytes, at_most=4)
        yield Figure("`report`, with its start, over the whole run", report / whole.seconds, at_most=0.25)
        yield Figure(
            "size of the HTML report, MB",
            next(folder.glob("reports/*.html")).stat().st_size / 1e6,
            at_most=15,
        )
        imports = seconds("-c", "import polars, duckdb")
        with Workspace(folder).reading() as database:
            name = database.value("SELECT bank_name FROM bank_rankings WHERE rank = 2")
        for command in (["rank"], ["explain", name]):
            answer = seconds("-m", "loanwatch.cli", *command, "-w", str(folder))
            yield Figure(f"`{command[0]}` over importing Polars and DuckDB", answer / imports, at_most=3)
