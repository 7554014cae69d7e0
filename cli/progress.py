"""Showing how far a run has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .output import console, note


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for the current step on a terminal. In a log, each step is named once."""
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    screen = console(errors=True)
    named = set()
    parts = SpinnerColumn(), TextColumn("{task.description:<32}"), BarColumn(), TimeElapsedColumn()
    with Progress(*parts, console=screen, transient=True, disable=not screen.is_terminal) as progress:
        bar = progress.add_task("", total=None)

        def update(step: str, done: int, pieces: int) -> None:
            progress.update(bar, description=step, completed=done, total=pieces + 0.001)
            if not screen.is_terminal and step not in named:
                named.add(step)
                note(f"... {step}")

        yield update
