"""Reading one source so that, whatever its reader dies of, only that source is lost.

Small plain text is read in this process. All else is read in a child: a library decodes it, or it may fill the memory.
"""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TypeVar
from uuid import UUID, uuid4

import polars as pl

from ...readers.files import limits
from ...readers.files.sources import Source
from ...readers.layouts.finding import available_layouts
from ...readers.read import Reader
from ...readers.tables.reading import Options, Reading
from ...schemas.errors import ContractError, RefusedError, cause_of
from ...schemas.messages import message
from ...schemas.settings.file import load_settings
from ...warehouse.workspace import Workspace
from .child_process import ChildDiedError, call_in_child

Result = TypeVar("Result")

_SMALL_TEXT_BYTES = 4 << 20


@dataclass(frozen=True)
class ReaderSetup:
    """What a `Reader` is made from, in this process or another."""

    root: Path
    key: bytes
    options: Options
    identity: UUID = field(default_factory=uuid4)  # settings and layouts are loaded once for each setup

    def reader(self) -> Reader:
        """A reader with the workspace's settings and layouts."""
        return _reader(self)


@lru_cache(maxsize=4)
def _reader(setup: ReaderSetup) -> Reader:
    settings_for = cache(partial(load_settings, Workspace(setup.root).settings_file))
    return Reader(settings_for, setup.key, available_layouts(setup.root, setup.options.layout), setup.options)


@dataclass(frozen=True)
class Death:
    """A reader died. `cause` is the message."""

    cause: str


def _is_small_text(source: Source) -> bool:
    if source.fault:
        return True
    return source.size <= _SMALL_TEXT_BYTES and all(part.is_plain_text() for part in source.parts)


def _caught(work: Callable[[], Result]) -> Result | Death:
    """Of a fault only the kind and the place are kept, since its words may repeat cells."""
    try:
        return work()
    except MemoryError:
        return Death(message("out_of_memory"))
    except (Exception, pl.exceptions.PanicException) as error:
        if cause_of(error) and not isinstance(error, ContractError):
            raise  # of the settings or the machine, such as a full disk
        place = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in place if "/readers/" in Path(frame.filename).as_posix()] or place
        where = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}"
        return Death(message("reader_failed", fault=type(error).__name__, where=where))


def guarded(setup: ReaderSetup, source: Source, work: Callable[[], Result]) -> Result | Reading:
    """What the work on a source gives; if it dies, the source's refusal."""
    outcome: Result | Death
    try:
        if _is_small_text(source):
            outcome = _caught(work)
        else:
            outcome = call_in_child(partial(_caught, work), limits.READING_SECONDS)
    except ChildDiedError as error:
        too_long = message("over_limit", limit=limits.READING_SECONDS, what=message("limits.seconds"))
        outcome = Death(message("reader_died", how=error.how) if error.how else too_long)
    if isinstance(outcome, Death):
        return setup.reader().refusal(source, RefusedError(outcome.cause))
    return outcome
