"""Reading the one table that a command takes."""

from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ..schemas.errors import LoanwatchError
from .accounts import note_rows

if TYPE_CHECKING:
    from ..schemas.settings.model import Settings


def read_listed(path: Path, kind: str, settings: "Settings") -> pl.DataFrame:
    """The good rows of a file of failures, applications or past loans. The rejected ones are named."""
    from ..readers.files.sources import absolute, find_sources
    from ..readers.layout import TableLayout, shipped_layouts
    from ..readers.read import Reader
    from ..readers.tables.reading import Options, Reading

    layouts = [
        each for each in shipped_layouts().values() if isinstance(each, TableLayout) and each.kind == kind
    ]
    reader, sources = Reader(settings, b"", layouts, Options()), find_sources([absolute(path)], Path.cwd())
    if len(sources) != 1:
        raise LoanwatchError(f"{path}: it holds {len(sources)} files, not one")
    files = reader.load(sources[0])
    reading = files if isinstance(files, Reading) else reader.read(sources[0], files)[0]
    if reading.listed is None:
        raise LoanwatchError(f"{path}: {reading.accounts[0].message or 'it holds another kind of table'}")
    note_rows(reading.problems.filter(action="rejected"), "Rejected")
    return reading.listed
