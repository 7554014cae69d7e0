"""Exporting the views, to a folder or to PostgreSQL. A fault on the way leaves the last export as it was."""

import select
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import polars as pl

from ...schemas.errors import LoanwatchError, RefusedError
from ...schemas.settings.office import POSTGRES, ExportSettings
from ...schemas.stages.loans import LoanResults
from ...schemas.table import Table
from ...schemas.views import VIEWS
from ..database import Database, quoted
from ..workspace import Workspace, swap_in
from .notebook import loans_query
from .postgres import connected

if TYPE_CHECKING:
    import psycopg

DICTIONARY = "view_columns"

_LIST_OF_FILES = ".loanwatch-export"
_LOAN_LEVEL = {"loan_id", "borrower_id", "national_id"}
_BLOCK_BYTES = 1 << 20
_POSTGRES_TYPES = {
    "DOUBLE": "double precision",
    "FLOAT": "real",
    "BOOLEAN": "boolean",
    "DATE": "date",
    "TIMESTAMP": "timestamp",
    **dict.fromkeys(("TINYINT", "SMALLINT", "INTEGER", "UTINYINT", "USMALLINT"), "integer"),
    **dict.fromkeys(("BIGINT", "UINTEGER"), "bigint"),
    **dict.fromkeys(("HUGEINT", "UBIGINT"), "numeric"),
}


@dataclass(frozen=True)
class View:
    """A view of the open database, with its comments."""

    name: str
    description: str
    types: dict[str, str]  # DuckDB's, by column
    comments: dict[str, str]  # by column

    def query(self, text: str = "{}") -> str:
        """Its rows, with each column of text put into the expression `text`."""
        columns = [
            (text if kind == "VARCHAR" else "{}").format(_identifier(name)) + f' AS "{name}"'
            for name, kind in self.types.items()
        ]
        return f'SELECT {", ".join(columns)} FROM "{self.name}"'


def _described(database: Database, name: str, description: str, comments: dict[str, str]) -> View:
    types = dict(database.frame(f'DESCRIBE "{name}"').select("column_name", "column_type").rows())
    return View(name, description, types, {column: comments.get(column, "") for column in types})


def _views(workspace: Workspace, database: Database, with_loans: bool) -> list[View]:
    """The views to export, and last a table of their comments, for the tools that show none."""
    models: dict[str, type[Table]] = dict(VIEWS)
    if with_loans:
        database.run(f"CREATE TEMP VIEW loans AS {loans_query(workspace.root, database)}")
        models["loans"] = LoanResults
    views = []
    for name, model in sorted(models.items()):
        comments = {column: field.meaning.description for column, field in model.fields().items()}
        description = (
            "Every loan or pool of the results that stand." if name == "loans" else model.description()
        )
        if with_loans or _LOAN_LEVEL.isdisjoint(comments):
            views.append(_described(database, name, description, comments))
    meanings = {
        "view_name": "An exported view.",
        "view_description": "What it holds.",
        "column_name": "One of its columns.",
        "column_description": "What that holds.",
    }
    rows = [(view.name, view.description, *column) for view in views for column in view.comments.items()]
    with database.seeing("comments", pl.DataFrame(rows, list(meanings), orient="row")):
        database.run(f"CREATE TEMP TABLE {DICTIONARY} AS FROM comments")
    return [*views, _described(database, DICTIONARY, "The comments on every exported column.", meanings)]


def _write_file(database: Database, view: View, file: Path) -> int:
    """Returns the number of rows. In CSV, text that a spreadsheet would run as a formula gets an apostrophe."""
    if file.suffix == ".csv":
        query = view.query(r"regexp_replace({}, '^(\s*[=+\-@])', '''\1')")
        return int(database.value(f"COPY ({query}) TO {quoted(file)} (FORMAT csv)"))
    comments = {"description": view.description} | {
        f"column:{name}": text for name, text in view.comments.items()
    }
    metadata = ", ".join(f"{quoted(key)}: {quoted(text)}" for key, text in comments.items())
    return int(
        database.value(
            f"COPY ({view.query()}) TO {quoted(file)} (FORMAT parquet, KV_METADATA {{{metadata}}})"
        )
    )


def _to_folder(database: Database, views: list[View], folder: Path, suffix: str) -> dict[str, int]:
    """Every file is written before the first is put in place. Only those of an earlier export are replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    listing = folder / _LIST_OF_FILES
    present = {path.name for path in folder.iterdir()}
    earlier = set(listing.read_text(encoding="utf-8").split()) & present if listing.exists() else set()
    files = {f"{view.name}.{suffix}": view for view in views}
    if others := sorted(files.keys() & present - earlier):
        raise LoanwatchError(
            f"{folder / others[0]} is not from an export, and would be replaced. Choose another folder"
        )
    with TemporaryDirectory(prefix=".partial-", dir=folder) as drafts:
        rows = {view.name: _write_file(database, view, Path(drafts, name)) for name, view in files.items()}
        Path(drafts, _LIST_OF_FILES).write_text("\n".join(sorted(earlier | files.keys())), encoding="utf-8")
        for name in (_LIST_OF_FILES, *files):
            swap_in(Path(drafts, name), folder / name)
    for name in earlier - files.keys():
        (folder / name).unlink()
    return rows


def _identifier(*names: str) -> str:
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def _earlier_tables(
    postgres: "psycopg.Connection[Any]", schema: str, views: list[View]
) -> dict[str, list[str]]:
    """The columns of each table of the last export. A namesake that is not from an export is an error."""
    present: dict[str, list[str]] = dict(
        postgres.execute(
            """SELECT relname::text, array_agg(attname::text) FROM pg_class
            JOIN pg_namespace ON pg_namespace.oid = relnamespace JOIN pg_attribute ON attrelid = pg_class.oid
            WHERE nspname = %s AND NOT attisdropped GROUP BY 1""",
            [schema],
        ).fetchall()
    )
    ours = set()
    if DICTIONARY in present:
        listed = postgres.execute(f"SELECT DISTINCT view_name FROM {_identifier(schema, DICTIONARY)}")
        ours = {DICTIONARY, *(name for (name,) in listed)}
    if others := [view.name for view in views if view.name in present.keys() - ours]:
        raise LoanwatchError(
            f"{schema}.{others[0]} is not from an export, and would be replaced. Choose another schema"
        )
    return {name: columns for name, columns in present.items() if name in ours}


def _empty_table(
    postgres: "psycopg.Connection[Any]", table: str, view: View, present: list[str] | None
) -> None:
    """A table is emptied and not made anew: so its grants and the user's views on it stay, and no reader waits."""
    from psycopg.sql import quote

    types = {name: _POSTGRES_TYPES.get(kind, "text") for name, kind in view.types.items()}
    new = [f'"{name}" {kind}' for name, kind in types.items() if name not in (present or ())]
    if present is None:
        statements = [f"CREATE TABLE {table} ({', '.join(new)})"]
    else:
        statements = [f"DELETE FROM {table}", *(f"ALTER TABLE {table} ADD {column}" for column in new)]
    statements.append(f"COMMENT ON TABLE {table} IS {quote(view.description)}")
    statements += [
        f'COMMENT ON COLUMN {table}."{name}" IS {quote(text)}' for name, text in view.comments.items()
    ]
    postgres.execute(";".join(statements))


def _fill_table(
    postgres: "psycopg.Connection[Any]", table: str, view: View, database: Database, file: Path
) -> int:
    """The rows pass through a file, so memory does not grow with them. PostgreSQL's text can hold no zero byte."""
    query = view.query("replace({}, chr(0), chr(65533))")
    rows = int(database.value(f"COPY ({query}) TO {quoted(file)} (FORMAT csv, HEADER false)"))
    columns = ", ".join(map(_identifier, view.types))
    with (
        postgres.cursor().copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT csv)") as copy,
        file.open("rb") as text,
    ):
        while block := text.read(_BLOCK_BYTES):
            copy.write(block)
            while postgres.pgconn.flush():  # or the driver would hold all that the server has yet to take
                select.select([], [postgres.fileno()], [], 1)
    return rows


def _to_postgres(database: Database, views: list[View], url: str, settings: ExportSettings) -> dict[str, int]:
    schema = settings.postgres_schema
    rows = {}
    with connected(url, settings.password_env) as postgres, TemporaryDirectory(prefix="loanwatch-") as folder:
        postgres.execute("SET lock_timeout = '5min'")
        postgres.execute(
            "SELECT pg_advisory_xact_lock(hashtext(%s))", [f"loanwatch {schema}"]
        )  # one export at a time
        if not postgres.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [schema]).fetchone():
            postgres.execute(f"CREATE SCHEMA {_identifier(schema)}")
        earlier = _earlier_tables(postgres, schema, views)
        for view in views:
            table = _identifier(schema, view.name)
            _empty_table(postgres, table, view, earlier.get(view.name))
            rows[view.name] = _fill_table(postgres, table, view, database, Path(folder, "rows.csv"))
        for name in sorted(earlier.keys() - rows.keys()):
            postgres.execute(f"DROP TABLE {_identifier(schema, name)}")
        postgres.commit()
    return rows


def _folder(workspace: Workspace, target: str) -> Path:
    folder = (workspace.root / Path(target).expanduser()).resolve()
    if any(folder.is_relative_to(own.resolve()) for own in (workspace.inbox, workspace.root / "store")):
        raise LoanwatchError(f"{folder} is where runs look for filings. Export to another folder")
    return folder


def export_views(workspace: Workspace, settings: ExportSettings) -> dict[str, int]:
    """Export what is published, and return each view's number of rows. A relative folder is in the workspace.

    What an earlier export wrote and this one does not, such as `loans`, is removed, since it would be out of date.
    """
    assert settings.target is not None
    with workspace.reading(migrating=False) as database:
        database.run(
            "SET threads = 1; SET enable_external_file_cache = false"
        )  # so rows do not gather in memory
        views = _views(workspace, database, settings.loans)
        if not settings.target.startswith(POSTGRES):
            return _to_folder(database, views, _folder(workspace, settings.target), settings.format)
        try:
            return _to_postgres(database, views, settings.target, settings)
        except RefusedError as fault:
            raise LoanwatchError(f"{settings.target}: {fault}. The last export is whole") from None
