"""What the benchmarks share: figures with targets, and timing a call or a whole command.

`BENCH_REPEATS` gives the number of times that a whole run is timed, in place of three.
"""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil

REPEATS = int(os.environ.get("BENCH_REPEATS", "3"))


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        target = ", ".join(f"{words} {bound:,g}" for words, bound in bounds.items() if math.isfinite(bound))
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        return f"{self.name:<68}{value:>12}" + (
            f"  {'met' if self.met else 'MISSED'}: {target}" if target else ""
        )


def timed(call: Callable[[], object], repeats: int = 1) -> float:
    """The median wall-clock seconds of a call."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[repeats // 2]


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="loanwatch-bench-") as folder:
        yield Path(folder)


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float  # peak resident memory of the command and its children, Prefect's server among them
    output: str
    cpu_seconds: float  # of those processes; other work on the machine disturbs it less than `seconds`


def _cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def loanwatch(*arguments: object, code: Path | None = None, **variables: str) -> Cost:
    """Run the command as a user would, with a Prefect server of its own. `code` is another version's folder."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT")}
    environment |= variables | ({"PYTHONPATH": str(code)} if code else {})
    command, peak = [sys.executable, "-P", "-m", "loanwatch.cli", *map(str, arguments)], 0
    with tempfile.TemporaryFile("w+") as output:
        started, cpu_before = time.perf_counter(), _cpu_of_children()
        process = psutil.Popen(command, stdout=output, stderr=output, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(True)]))
                process.wait(0.1)
        seconds = time.perf_counter() - started
        output.seek(0)
        printed = output.read()
    if process.returncode:
        raise RuntimeError(printed)
    return Cost(seconds, peak / 1e9, printed, _cpu_of_children() - cpu_before)


def against_release(
    ours: Callable[[], Cost], released: Callable[[], Cost], target: float
) -> Iterator[Figure]:
    """The two take turns, since a machine's speed drifts, and the pair with the middle ratio counts."""
    pairs = [(ours(), released()) for _ in range(REPEATS)]
    today, before = sorted(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)[REPEATS // 2]
    yield Figure("seconds", today.seconds)
    yield Figure("seconds for the release", before.seconds)
    yield Figure("time over the release's", today.seconds / before.seconds, at_most=target)
    yield Figure("the same in CPU time", today.cpu_seconds / before.cpu_seconds)
    yield Figure("peak memory, GB", max(cost.gigabytes for cost, _ in pairs), at_most=3)


@cache
def warm_up(code: Path | None = None) -> None:
    """Compile the kernels, which a user's machine does once."""
    with scratch() as folder:
        loanwatch("demo", "-w", folder, "--institutions", 4, "--loans", 2000, "--months", 1, code=code)


def nothing_new(workspace: Path, name: str) -> Iterator[Figure]:
    """A run that finds nothing new against `rank`: the median of five each, taken in turn."""
    pairs = [[loanwatch(command, "-w", workspace) for command in ("run", "rank")] for _ in range(5)]
    night, rank = (statistics.median(each.seconds for each in costs) for costs in zip(*pairs, strict=True))
    yield Figure(f"{name}: seconds", night)
    yield Figure(f"{name}: time over that of `rank`", night / rank, at_most=4)
    yield Figure(f"{name}: peak memory, GB", max(run.gigabytes for run, _ in pairs), at_most=3)


def stage_seconds(workspace: Path) -> dict[str, float]:
    """The stages of the latest run, in their order."""
    from loanwatch.warehouse.workspace import Workspace

    with Workspace(workspace).reading() as database:
        return dict(
            database.frame(
                "SELECT stage, seconds FROM run_stages WHERE run_id = (SELECT max(run_id) FROM runs)"
            ).rows()
        )


def longest_stages(workspace: Path) -> Iterator[Figure]:
    """The stages of the latest run that took over a fiftieth of the time of all."""
    stages = stage_seconds(workspace)
    for stage, seconds in stages.items():
        if seconds > sum(stages.values()) / 50:
            yield Figure(f"  seconds in {stage}", seconds)
