"""The workspace on disk, and its DuckDB database: migrations, views and publishing."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def connect(workspace: str | PathLike[str] = ".") -> "DuckDBPyConnection":
    """A read-only DuckDB connection to a workspace's folder, with every view and `loans`, as published.

    It takes no lock and changes nothing, so it blocks no run. It keeps the results that it opened: connect
    again to see those of a later run.
    """
    from .clients.notebook import open_published
    from .workspace import Workspace

    return open_published(Workspace(Path(workspace).expanduser().resolve()))
