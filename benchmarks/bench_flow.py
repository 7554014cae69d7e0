"""The nightly flow on the call reports of June 2011, and the commands that read its results.

`LOANWATCH_DATA` names a folder with `ffiec/FFIEC CDR Call Bulk All Schedules 06302011.zip` and
`rates/TB3MS.csv`. Without them a made-up system of 500 institutions stands in.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from harness import Figure, loanwatch, scratch, stage_seconds, warm_up

from loanwatch.synthetic.system import System, write_system

FILES = ("ffiec/FFIEC CDR Call Bulk All Schedules 06302011.zip", "rates/TB3MS.csv")
TAIL = ("joint default", "capital and stress", "rank under stress")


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
        after_ranking = sum(stages[name] for name in names[names.index("rank the banks") + 1 :])
        yield Figure("seconds for the whole run", whole.seconds)
        yield Figure("seconds for joint default, capital and stress", sum(stages[name] for name in TAIL))
        yield Figure(
            "the whole run over the run up to the ranking",
            whole.seconds / (whole.seconds - after_ranking),
            at_most=5,
        )
