"""The rows of a source's query, some thousands at a time, and as text: the readers give them their types."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from ...schemas.settings.office import SQLITE, SourceSettings
from ...warehouse.clients.postgres import connected

_ROWS_AT_A_TIME = 50_000
_BOOLEAN = 16  # PostgreSQL's number for the type
# How SQLite's messages begin where they name only objects. Any other may quote a cell.
_SAFE_TO_QUOTE = (
    "no such",
    "near",
    "ambiguous",
    "unable to open",
    "file is not",
    "database",
    "attempt to",
    "You can",
)


def _batches(cursor: Any, deadline: float) -> Iterator[tuple[list[str], Sequence[Any]]]:
    names = [column[0] for column in cursor.description or ()]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise RefusedError(message("office.repeated_column", name=repeated[0]))
    while rows := cursor.fetchmany(_ROWS_AT_A_TIME):
        if time.monotonic() > deadline:
            raise RefusedError(message("office.too_slow"))
        yield names, rows


def _from_postgres(source: SourceSettings, deadline: float) -> Iterator[pl.DataFrame]:
    """A cursor on the server, in one read-only transaction, so that all rows are of one moment."""
    with connected(source.url, source.password_env) as connection:
        from psycopg.types.string import TextLoader

        connection.read_only = True
        connection.execute(
            f"""SET statement_timeout = {max(1, round(source.timeout_seconds * 1000))};
            SET DateStyle = ISO; SET extra_float_digits = 3; SET cursor_tuple_fraction = 1"""
        )
        with connection.cursor("loanwatch") as cursor:
            cursor.execute(source.query)
            types = {column.name: column.type_code for column in cursor.description or ()}
            for number in types.values():
                cursor.adapters.register_loader(number, TextLoader)
            flags = pl.selectors.by_name([name for name, number in types.items() if number == _BOOLEAN])
            for names, rows in _batches(cursor, deadline):
                frame = pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")
                yield frame.with_columns(flags.replace({"t": "true", "f": "false"}))


def _text(value: object) -> str | None:
    """Any column of SQLite can hold any type."""
    if isinstance(value, bytes):
        return value.hex()
    return None if value is None else str(value).removesuffix(".0" if isinstance(value, float) else "")


def _from_sqlite(source: SourceSettings, root: Path, deadline: float) -> Iterator[pl.DataFrame]:
    file = root / source.url.removeprefix(SQLITE)
    try:
        with closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True, timeout=30)) as connection:
            connection.execute("PRAGMA query_only = ON")
            connection.text_factory = lambda text: text.decode(errors="replace")
            connection.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
            for names, rows in _batches(connection.execute(source.query), deadline):
                columns = [list(map(_text, column)) for column in zip(*rows, strict=True)]
                yield pl.DataFrame(columns, dict.fromkeys(names, pl.String), orient="col")
    except sqlite3.Error as error:
        if time.monotonic() > deadline:
            raise RefusedError(message("office.too_slow")) from None
        why = (
            str(error)
            if str(error).startswith(_SAFE_TO_QUOTE)
            else getattr(error, "sqlite_errorname", "error")
        )
        raise RefusedError(message("office.database_fault", why=why)) from None


def rows_of(source: SourceSettings, root: Path) -> Iterator[pl.DataFrame]:
    """The query's rows, or at any point a RefusedError. A relative path to SQLite is in the workspace `root`."""
    deadline = time.monotonic() + source.timeout_seconds
    if source.url.startswith(SQLITE):
        return _from_sqlite(source, root, deadline)
    return _from_postgres(source, deadline)
