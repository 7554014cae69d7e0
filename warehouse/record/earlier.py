"""The views as an earlier run published them.

They are made again in memory, from their own definitions, over tables that end at that run.
"""

from datetime import datetime

import duckdb

from ...schemas.errors import LoanwatchError, UsageError
from ..database import Database
from .restores import LOST


def oldest_whole_run(database: Database) -> int:
    """The first run of which `prune` has left every result."""
    return int(database.value("SELECT value FROM ledger.meta WHERE name = 'oldest_whole_run'") or 1)


def published_at(database: Database, run_id: int) -> datetime:
    """When the run published, in UTC. An error says why a run cannot be shown."""
    runs = database.frame("SELECT status, finished_at FROM runs WHERE run_id = $run_id", run_id=run_id)
    if runs.is_empty():
        last = database.value("SELECT max(run_id) FROM runs")
        raise UsageError(f"--run: there is no run {run_id}; the last is {last}")
    status, finished_at = runs.row(0)
    if status == "lost":
        raise LoanwatchError(f"run {run_id} cannot be shown: {LOST}")
    if status not in ("published", "partial"):
        raise LoanwatchError(f"run {run_id} published nothing: its status is {status}")
    if run_id < (oldest := oldest_whole_run(database)):
        raise LoanwatchError(
            f"the results of run {run_id} were pruned; run {oldest} is the first that is whole"
        )
    assert isinstance(finished_at, datetime)
    return finished_at


def _tables_up_to(database: Database, run_id: int) -> list[str]:
    tables = database.frame(
        """SELECT schema_name || '.' || table_name AS name, bool_or(column_name = 'run_id') AS by_run
        FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid, database_name)
        WHERE database_name = 'loanwatch' AND name <> 'ledger.current' GROUP BY name"""
    )
    statements = [
        f"CREATE VIEW {name} AS FROM loanwatch.{name}" + (f" WHERE run_id <= {run_id}" if by_run else "")
        for name, by_run in tables.rows()
    ]
    current = """CREATE VIEW ledger.current AS
        SELECT as_of, results_run_id AS run_id, warnings_run_id AS watch_run_id FROM (
            FROM ledger.period_changes QUALIFY run_id = max(run_id) OVER (PARTITION BY as_of))
        WHERE results_run_id IS NOT NULL"""
    return [*statements, current]


def _create_views(database: Database, definitions: list[str]) -> None:
    """The catalog does not say which view rests on which, so one that cannot be made yet is put off."""
    while definitions:
        put_off = []
        for definition in definitions:
            try:
                database.run(definition)
            except duckdb.CatalogException:
                put_off.append(definition)
        if put_off == definitions:
            database.run(put_off[0])
        definitions = put_off


def go_back(database: Database, run_id: int) -> None:
    """From now on, let this connection's views show what they did when the run published."""
    tables = _tables_up_to(database, run_id)
    views = database.frame(
        "SELECT sql FROM duckdb_views() WHERE database_name = 'loanwatch' AND NOT internal"
    )
    database.run("DROP VIEW IF EXISTS temp.runs; USE memory; CREATE SCHEMA ledger; CREATE SCHEMA history")
    database.run(";".join(tables))
    _create_views(database, views["sql"].to_list())
