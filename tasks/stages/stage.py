"""What a stage is: a piece of work, with the tables that it reads and writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ...schemas.table import Table
from ..context import Access


class Scope(Enum):
    """What a stage is called for, and with."""

    BATCH = auto()  # each batch of banks, on any worker: (period, batch)
    PERIOD = auto()  # each period that has changed: (period)
    HISTORY = auto()  # once, when every period is stored: (history)


@dataclass(frozen=True)
class Stage:
    work: Callable[..., None]
    scope: Scope
    access: Access
    needs_loans: bool  # it is passed over in a period with no loans that can be worked on

    @property
    def name(self) -> str:
        """The stage's name, as progress, Prefect and `run_stages` show it."""
        return self.access.step


def stage(
    name: str,
    scope: Scope,
    *,
    reads: Sequence[type[Table]],
    writes: Sequence[type[Table]],
    recalls: Sequence[type[Table]] = (),
    needs_loans: bool = True,
) -> Callable[[Callable[..., None]], Stage]:
    """Declare a function as a stage. It runs once it has its place in `order.STAGES`."""
    return lambda work: Stage(
        work, scope, Access(name, tuple(reads), tuple(writes), tuple(recalls)), needs_loans
    )
