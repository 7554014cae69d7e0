"""The published results for a program of the user's own, which unlike `loanwatch sql` may reach any file."""

import re
import weakref
from contextlib import ExitStack
from pathlib import Path

import duckdb

from ...schemas.errors import LoanwatchError
from ...schemas.stages.loans import LoanResults
from ..database import Database, quoted
from ..record import store
from ..workspace import Workspace


def _literally(path: Path) -> str:
    """DuckDB takes * ? and [ in a path as a pattern."""
    return quoted(re.sub(r"[*?\[]", r"[\g<0>]", str(path)))


def _declared_loans(database: Database) -> str:
    """A query with the columns of `loans`, and no rows."""
    with database.seeing("declared", LoanResults.no_rows()):
        columns = database.frame("DESCRIBE declared").select("column_name", "column_type").rows()
    nulls = [f'NULL::{"VARCHAR" if "ENUM" in kind else kind} AS "{name}"' for name, kind in columns]
    return f"SELECT {', '.join(nulls)} WHERE false"


def loans_query(root: Path, database: Database) -> str:
    """The query behind `loans`: the files of the results that stand, so a restated period counts once."""
    declared = _declared_loans(database)  # an earlier format's files lack some columns
    files = ", ".join(map(_literally, store.whole_loan_files(root, database)))
    stored = f"FROM read_parquet([{files}], union_by_name = true, hive_partitioning = false)"
    return f"({declared}) UNION ALL BY NAME {stored}" if files else declared


def _add_loans(workspace: Workspace, database: Database) -> None:
    """Damage to the store spoils only the queries on `loans`, which then name it."""
    try:
        query = loans_query(workspace.root, database)
    except LoanwatchError as damage:
        one_row = _declared_loans(database).removesuffix("false")
        query = f"{one_row} error({quoted(damage)})"
    database.run(f"CREATE VIEW memory.main.loans AS {query}; CREATE TEMP VIEW loans AS {query}")


def _show_to_cursors(database: Database) -> None:
    """A cursor, such as pandas takes, begins in the catalog `memory` and sees no temporary view."""
    views = database.frame(
        """SELECT view_name FROM duckdb_views()
        WHERE database_name = 'loanwatch' AND schema_name = 'main' AND NOT internal"""
    )
    for view in set(views["view_name"]) - {"runs"}:
        database.run(f'CREATE VIEW memory.main."{view}" AS FROM loanwatch.main."{view}"')
    database.run("CREATE TABLE memory.main.runs AS FROM runs")


def open_published(workspace: Workspace) -> duckdb.DuckDBPyConnection:
    """A connection that its caller closes. An older format is read from a migrated copy, which goes with it."""
    with ExitStack() as stack:
        database = stack.enter_context(workspace.reading(migrating=False))
        # The caller gets a second connection to the same instance, so that dropping it frees the first.
        connection = database.connection.cursor()
        connection.execute("USE loanwatch; SET TimeZone = 'UTC'")
        _show_to_cursors(database)
        connection.execute("CREATE TEMP VIEW runs AS FROM memory.main.runs")
        _add_loans(workspace, Database(connection))
        weakref.finalize(connection, stack.pop_all().close)
    return connection
