"""A country's R04 loans, from files to report with every stage on."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from harness import Cost, Figure, loanwatch, scratch, stage_seconds, timed, warm_up

from loanwatch.synthetic.system import System, write_system


def whole_run(folder: Path, loans: int) -> Cost:
    write_system(folder / "inbox", System(100, loans, 1, size_spread=0.5, sofipos=False, broken_rows=False))
    return loanwatch("run", "-w", folder)


def bare_parse(folder: Path) -> None:
    for path in folder.glob("inbox/**/R04_C_451*"):
        pl.read_csv(path, separator=";", has_header=False, infer_schema=False)


def measure() -> Iterator[Figure]:
    warm_up()
    with scratch() as folder:
        small = whole_run(folder, 1_000_000)
    yield Figure("a million loans: seconds", small.seconds)
    yield Figure("a million loans: peak memory, GB", small.gigabytes, at_most=3)
    with scratch() as folder:
        large, parse = whole_run(folder, 10_000_000), timed(lambda: bare_parse(folder), 3)
        yield Figure("ten million: seconds", large.seconds)
        for stage, seconds in stage_seconds(folder).items():
            if seconds > 2:
                yield Figure(f"  of which {stage}", seconds)
        stored = sum(path.stat().st_size for path in folder.glob("store/**/*.parquet"))
    yield Figure("ten million: GB stored", stored / 1e9)
    yield Figure(
        "ten million: time over a bare Polars parse of the same files", large.seconds / parse, at_most=15
    )
    yield Figure("ten million: peak memory, GB", large.gigabytes, at_most=8)
    yield Figure("ten times the loans: time", large.seconds / small.seconds, at_most=12)
