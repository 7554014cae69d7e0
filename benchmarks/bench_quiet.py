"""A night with nothing new against `rank`, on the demo's workspace."""

from collections.abc import Iterator

from harness import Figure, loanwatch, nothing_new, scratch


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        loanwatch("demo", "-w", folder)
        yield from nothing_new(folder, "a night with nothing new")
