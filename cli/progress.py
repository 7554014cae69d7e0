"""Showing how far a run has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .output import console, note

if TYPE_CHECKING:
    import rich.progress


_COMPILING = "compile the numerical kernels: a minute or two, in the first run only"


@contextmanager
def on_compiling(tell: Callable[[bool], None]) -> Iterator[None]:
    """Call `tell` with True when Numba starts on a kernel that it has not kept, and with False when it is done."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        depth = 0  # a kernel compiles those that it calls

        def on_start(self, _: object) -> None:
            self.depth += 1
            tell(True)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            tell(self.depth > 0)

    with event.install_listener("numba:compile", Listener()):
        yield


class Progress:
    """A bar for the current step on a terminal. In a log, each step is named once."""

    def __init__(self, bars: "rich.progress.Progress") -> None:
        self._bars = bars
        self._bar = bars.add_task("", total=None)
        self._step = ""
        self._named: set[str] = set()

    def _show(self, text: str) -> None:
        self._bars.update(self._bar, description=text)
        if self._bars.disable and text not in self._named:
            self._named.add(text)
            note(f"... {text}")

    def step(self, name: str, done: int, pieces: int) -> None:
        """Show how many of a step's pieces are done."""
        self._step = name
        self._bars.update(self._bar, completed=done, total=pieces + 0.001)
        self._show(name)

    def compiling(self, busy: bool) -> None:
        """Say what the step waits for."""
        self._show(_COMPILING if busy else self._step)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """The progress of a run, on standard error."""
    from rich import progress as parts

    screen = console(errors=True)
    text = parts.TextColumn("{task.description:<32}")
    columns = parts.SpinnerColumn(), text, parts.BarColumn(), parts.TimeElapsedColumn()
    with parts.Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bars:
        yield Progress(bars)
