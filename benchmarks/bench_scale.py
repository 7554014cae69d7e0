"""A first month of ten million R04 loans, from files to report, against a bare parse of the files."""

import time
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from harness import REPEATS, Figure, loanwatch, longest_stages, scratch, warm_up
from inputs import made_up_loans


def bare_parse(inbox: Path) -> tuple[float, float]:
    """The seconds that it takes, on the clock and of the CPU."""
    started, cpu = time.perf_counter(), time.process_time()
    for path in inbox.glob("**/R04_C_451*"):
        pl.read_csv(path, separator=";", has_header=False, infer_schema=False)
    return time.perf_counter() - started, time.process_time() - cpu


def measure() -> Iterator[Figure]:
    inbox = made_up_loans(months=1)
    warm_up()
    parse, parse_cpu = min(bare_parse(inbox) for _ in range(REPEATS))
    with scratch() as folder:
        run = loanwatch("run", "-w", folder, inbox)
        yield Figure("seconds", run.seconds)
        yield from longest_stages(folder)
        stored = sum(path.stat().st_size for path in folder.glob("store/**/*.parquet"))
    yield Figure("GB stored", stored / 1e9)
    yield Figure(f"seconds for a bare Polars parse, the best of {REPEATS}", parse)
    yield Figure("time over that", run.seconds / parse, at_most=7.5)
    yield Figure("the same in CPU time", run.cpu_seconds / parse_cpu)
    yield Figure("peak memory, GB", run.gigabytes, at_most=3)
