"""Reading the files that arrived."""

from dataclasses import dataclass
from functools import cache, partial

from ...readers.tables.reading import Reading
from ..context import Run
from ..task import task
from .arrivals import Arrival
from .guard import ReaderSetup, guarded
from .storing import Job, still_being_written


class Batch:
    """Arrivals to read together. Prefect does not look inside."""

    def __init__(self, arrivals: list[Arrival]) -> None:
        self.arrivals = arrivals


@dataclass(frozen=True)
class Outcome:
    """What came of an arrival. `reading` is None if its content had not changed after all."""

    arrival: Arrival
    content_hash: str
    reading: Reading | None


class Outcomes:
    """The outcomes of a batch. Prefect does not look inside."""

    def __init__(self, outcomes: list[Outcome]) -> None:
        self.outcomes = outcomes


def _read(run: Run, arrival: Arrival, setup: ReaderSetup) -> Outcome:
    source = arrival.source
    if arrival.being_copied:
        return Outcome(arrival, *still_being_written(source))
    job = Job(
        setup, source, run.run_id, arrival.source_id, arrival.signature, arrival.known_hash, arrival.withdrawn
    )
    content = guarded(setup, source, job.read)
    if isinstance(content, Reading):  # with no hash, so that the next run tries it again
        job.discard_stored()
        return Outcome(arrival, "", content)
    return Outcome(arrival, *content)


@task("read and validate")
def read_files(run: Run, batch: Batch) -> Outcomes:
    """Loan-level rows go to the store; the rest comes back for the ledger."""
    setup_for = cache(partial(ReaderSetup, run.root, run.workspace.key()))
    return Outcomes([_read(run, arrival, setup_for(arrival.options)) for arrival in batch.arrivals])
