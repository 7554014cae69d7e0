"""Ten million R04 loans, from files to report with every stage on, against a bare parse of the files."""

import time
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from harness import Figure, loanwatch, scratch, stage_seconds, warm_up
from inputs import made_up_loans


def bare_parse(inbox: Path) -> tuple[float, float]:
    """The seconds that it takes, on the clock and of the CPU."""
    started, cpu = time.perf_counter(), time.process_time()
    for path in inbox.glob("**/R04_C_451*"):
        pl.read_csv(path, separator=";", has_header=False, infer_schema=False)
    return time.perf_counter() - started, time.process_time() - cpu


def measure() -> Iterator[Figure]:
    inbox = made_up_loans(10_000_000)
    warm_up()
    parse, parse_cpu = min(bare_parse(inbox) for _ in range(3))
    with scratch() as folder:
        run = loanwatch("run", "-w", folder, inbox)
        yield Figure("seconds", run.seconds)
        for stage, seconds in stage_seconds(folder).items():
            if seconds > 2:
                yield Figure(f"  of which {stage}", seconds)
        stored = sum(path.stat().st_size for path in folder.glob("store/**/*.parquet"))
    yield Figure("GB stored", stored / 1e9)
    yield Figure("seconds for a bare Polars parse, the best of three", parse)
    yield Figure("time over that", run.seconds / parse, at_most=8)
    yield Figure("the same in CPU time", run.cpu_seconds / parse_cpu)
    yield Figure("peak memory, GB", run.gigabytes, at_most=3)
