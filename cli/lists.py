"""Reading the one table that a command takes."""

from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ..schemas.errors import LoanwatchError
from ..schemas.messages import rendered
from .accounts import note_rows
from .output import note

if TYPE_CHECKING:
    from ..schemas.settings.model import Settings


def read_listed(path: Path, kind: str, settings: "Settings", workspace: Path) -> pl.DataFrame:
    """The good rows of a file of failures, applications or past loans. The rejected ones are named."""
    from ..readers.files.sources import absolute, find_sources
    from ..readers.layouts.finding import available_layouts
    from ..readers.read import Reader
    from ..readers.tables.reading import Options, Reading

    layouts = [layout for layout in available_layouts(workspace) if layout.kind == kind]
    reader = Reader(lambda _: settings, b"", layouts, Options())
    sources = find_sources([absolute(path)], Path.cwd(), layouts)
    if len(sources) != 1:
        raise LoanwatchError(f"{path}: it holds {len(sources)} files, not one")
    files = reader.load(sources[0])
    reading = files if isinstance(files, Reading) else reader.read(sources[0], files)[0]
    message = rendered(reading.accounts[0].message or "")
    if reading.listed is None:
        raise LoanwatchError(f"{path}: {message or 'it holds another kind of table'}")
    if message:
        note(f"Note on {path}: {message}")
    note_rows(reading.problems.filter(action="rejected"), "Rejected")
    return reading.listed
