"""The first demo after installing, which compiles the kernels, against the second."""

import math
from collections.abc import Iterator

from harness import Figure, loanwatch, scratch


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        first, second = (
            loanwatch("demo", "-w", folder / name, NUMBA_CACHE_DIR=str(folder / "kernels"))
            for name in ("first", "second")
        )
    says_why = "compile the numerical kernels" in first.output
    yield Figure("seconds for the first", first.seconds)
    yield Figure("seconds for the second", second.seconds)
    yield Figure("the first says that it is compiling (1 if so)", says_why)
    yield Figure(
        "the first over the second", first.seconds / second.seconds, at_most=math.inf if says_why else 1.5
    )
    yield Figure("the same in CPU time", first.cpu_seconds / second.cpu_seconds)
    yield Figure("peak memory, GB", first.gigabytes, at_most=3)
