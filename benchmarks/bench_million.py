"""A million R04 loans, from files to report, against the released commit."""

from collections.abc import Iterator
from pathlib import Path

from harness import Cost, Figure, in_turn, loanwatch, scratch, warm_up
from inputs import made_up_loans
from released import released_code


def measure() -> Iterator[Figure]:
    inbox = made_up_loans(1_000_000)

    def run(code: Path | None) -> Cost:
        warm_up(code)
        with scratch() as folder:
            return loanwatch("run", "-w", folder, inbox, code=code)

    today, released = in_turn(lambda: run(None), lambda: run(released_code()))
    yield Figure("seconds", today.seconds)
    yield Figure("seconds for the released commit", released.seconds)
    yield Figure("time over the released commit's", today.seconds / released.seconds, at_most=0.6)
    yield Figure("the same in CPU time", today.cpu_seconds / released.cpu_seconds)
    yield Figure("peak memory, GB", today.gigabytes, at_most=3)
