"""A million R04 loans, from files to results."""

from collections.abc import Iterator

from harness import Figure, loanwatch, scratch, warm_up

from loanwatch.synthetic.system import System, write_system


def measure() -> Iterator[Figure]:
    warm_up()
    with scratch() as folder:
        write_system(folder / "inbox", System(loans=1_000_000, months=1))
        cost = loanwatch("run", "-w", folder)
    yield Figure("seconds", cost.seconds)
    yield Figure("peak memory, GB", cost.gigabytes, at_most=3)
