"""A DuckDB connection that speaks Polars."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import polars as pl

from ..schemas.errors import ContractError
from ..schemas.messages import in_english

_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def quoted(text: object) -> str:
    """A SQL string literal, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


class _Stream:
    """Shows a frame to DuckDB as an Arrow stream, which needs no PyArrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        # DuckDB cannot import Arrow's null type.
        self._frame = frame.cast({pl.Null: pl.String})

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def run(self, sql: str, **parameters: object) -> None:
        """Execute statements, which name their parameters as `$name`."""
        self.connection.execute(sql, parameters or None).fetchall()

    def frame(self, sql: str, **parameters: object) -> pl.DataFrame:
        """A query's rows."""
        return pl.DataFrame(self.connection.sql(sql, params=parameters or None))

    def value(self, sql: str, **parameters: object) -> Any:
        """The first value of a query's first row; None if it has no rows."""
        rows = self.connection.execute(sql, parameters or None).fetchall()
        return rows[0][0] if rows else None

    def columns(self, table: str) -> list[str]:
        """The names of a table's or view's columns."""
        return self.connection.sql(f"FROM {table} LIMIT 0").columns

    @contextmanager
    def seeing(self, name: str, frame: pl.DataFrame) -> Iterator[None]:
        """Let statements read a frame under a name."""
        self.connection.register(name, _Stream(frame))
        try:
            yield
        finally:
            self.connection.unregister(name)

    def insert(self, table: str, frame: pl.DataFrame) -> None:
        """Append the frame's rows. A column that the table lacks is an error.

        Where the table has a column `NAME_code`, that takes the frame's messages, and `NAME` their English.
        """
        if frame.is_empty():
            return
        known = self.columns(table)
        if unknown := [name for name in frame.columns if name not in known]:
            raise ContractError(table, [f"{name} is in no migration" for name in unknown])
        for name in (name for name in frame.columns if f"{name}_code" in known):
            frame = frame.with_columns(pl.col(name).alias(f"{name}_code"), in_english(frame[name]))
        with self.seeing("new_rows", frame):
            self.run(f"INSERT INTO {table} BY NAME SELECT * FROM new_rows")


def _spill_folder(stack: ExitStack) -> str:
    """A temporary folder that only this user can read; empty, so that nothing spills, if none can be made."""
    with suppress(OSError):
        return stack.enter_context(TemporaryDirectory(prefix="loanwatch-", ignore_cleanup_errors=True))
    return ""


@contextmanager
def _moved_out(path: Path) -> Iterator[Path]:
    """The file, in a temporary folder. DuckDB cannot write a database with a ? in its path: it misplaces the log."""
    with TemporaryDirectory(prefix="loanwatch-") as folder:
        moved = Path(folder, "draft.duckdb")
        if path.exists():
            shutil.move(path, moved)
        try:
            yield moved
        finally:
            if moved.exists():
                shutil.move(moved, path)


@contextmanager
def connect(path: Path, *, writable: bool = False) -> Iterator[Database]:
    """The database at `path`. A new file gets the storage format that DuckDB 1.2 can open.

    The file is attached to a fresh instance, since DuckDB would otherwise hand back the one that
    this process opened at the same path before it was swapped. What does not fit in memory goes beside
    a draft, or for a reader to a temporary folder, and never to the current one.
    """
    with ExitStack() as stack:
        if writable and "?" in str(path.resolve()):
            path = stack.enter_context(_moved_out(path))
        spill = f"{path}.spill" if writable else _spill_folder(stack)
        connection = stack.enter_context(duckdb.connect(config=_OFFLINE | {"temp_directory": spill}))
        mode = "STORAGE_VERSION 'v1.2.0'" if writable else "READ_ONLY"
        connection.execute(f"ATTACH {quoted(path)} AS loanwatch ({mode}); USE loanwatch")
        connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
        yield Database(connection)
        if writable:
            connection.execute("CHECKPOINT loanwatch")
