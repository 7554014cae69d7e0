"""What `prune` takes from the store and the database: only what the runs up to `until_run` superseded."""

from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import polars as pl

from ..database import Database, connect, quoted
from .earlier import oldest_whole_run
from .store import NEEDED

# Each stretch of runs for which some results stood, and the run that ended it.
_STRETCHES = """
    SELECT *, lead(run_id) OVER (PARTITION BY as_of ORDER BY run_id) AS ended_by FROM ledger.period_changes"""
_EXPIRED = f"FROM ({_STRETCHES}) WHERE ended_by <= $until_run AND results_run_id IS NOT NULL"
_NOT_KEPT = f"""(as_of, run_id) NOT IN (
    SELECT (as_of, unnest([results_run_id, warnings_run_id])) FROM ({_STRETCHES})
    WHERE results_run_id IS NOT NULL AND (ended_by IS NULL OR ended_by > $until_run))"""


def last_run_before(database: Database, before: datetime) -> int:
    """The last run that surely ended before a time in UTC; 0 if there is none.

    A run that is dated before an earlier one, or before its own start, had a clock that was set back. Its
    time says nothing, so it counts as no older than the next run that is in order.
    """
    run_id = database.value(
        """SELECT max(run_id) FROM (
            FROM ledger.runs WHERE status <> 'lost'
            QUALIFY finished_at >= max(greatest(started_at, finished_at)) OVER (ORDER BY run_id)
        ) WHERE finished_at < $before""",
        before=before,
    )
    return int(run_id or 0)


def superseded_files(database: Database, until_run: int) -> list[str]:
    """The paths of stored filings that were replaced or withdrawn, and of loan-level results that no longer stand.

    A filing's age counts from the last run that changed its standing or read new content at its path.
    """
    files = database.frame(
        f"""WITH touched AS (
            SELECT source_id, run_id FROM ledger.source_changes
            UNION ALL
            SELECT old.source_id, min(new.run_id)
            FROM ledger.sources AS old JOIN ledger.sources AS new ON old.name = new.name
            JOIN (SELECT DISTINCT source_id, as_of FROM ledger.filings) AS was ON was.source_id = old.source_id
            JOIN (SELECT DISTINCT source_id, as_of FROM ledger.filings) AS now
                ON now.source_id = new.source_id AND now.as_of = was.as_of
            WHERE new.source_id > old.source_id GROUP BY old.source_id, new.source_id
        ), aged AS (
            SELECT source_id FROM touched GROUP BY source_id HAVING max(run_id) <= $until_run
        )
        SELECT path FROM ledger.store_files ANTI JOIN ({NEEDED}) USING (path)
        WHERE source_id IN (FROM aged) OR (source_id IS NULL AND {_NOT_KEPT}) ORDER BY path""",
        until_run=until_run,
    )
    return files["path"].to_list()


def remove_files(root: Path, draft: Database, paths: list[str]) -> None:
    """Delete these files of the store, their emptied folders, and their rows in its list."""
    for path in paths:
        (root / path).unlink(missing_ok=True)
        with suppress(OSError):
            (root / path).parent.rmdir()
    with draft.seeing("removed", pl.DataFrame({"path": paths}, {"path": pl.String})):
        draft.run("DELETE FROM ledger.store_files WHERE path IN (FROM removed)")


def _history_tables(database: Database, published: bool) -> list[str]:
    """A table that no view shows holds workings, which were never published."""
    tables = database.frame(
        """SELECT 'history.' || table_name AS name FROM duckdb_tables()
        WHERE database_name = 'loanwatch' AND schema_name = 'history' ORDER BY name"""
    )
    views = " ".join(database.frame("SELECT sql FROM duckdb_views() WHERE NOT internal")["sql"]).replace(
        '"', ""
    )
    return [name for name in tables["name"] if published or name not in views]


def superseded_rows(database: Database, until_run: int, published: bool) -> dict[str, int]:
    """How many rows of superseded results each table has: of workings alone, unless `published`."""
    counts = {
        table: database.value(f"SELECT count(*) FROM {table} WHERE {_NOT_KEPT}", until_run=until_run)
        for table in _history_tables(database, published)
    }
    return {table: rows for table, rows in counts.items() if rows}


def expired_runs(database: Database, until_run: int) -> dict[date, int]:
    """For each period with superseded results: the run before which all its results are superseded."""
    expired = database.frame(f"SELECT as_of, max(ended_by) {_EXPIRED} GROUP BY as_of", until_run=until_run)
    return dict(expired.rows())


def remove_rows(draft: Database, until_run: int, published: bool) -> None:
    """Delete what `superseded_rows` counts. With `published`, `--run` then refuses the runs that it touches."""
    for table in _history_tables(draft, published):
        draft.run(f"DELETE FROM {table} WHERE {_NOT_KEPT}", until_run=until_run)
    if published:
        oldest = max([oldest_whole_run(draft), *expired_runs(draft, until_run).values()])
        draft.run("DELETE FROM ledger.meta WHERE name = 'oldest_whole_run'")
        draft.run("INSERT INTO ledger.meta VALUES ('oldest_whole_run', $run_id)", run_id=str(oldest))


def compact(draft: Path) -> None:
    """Write the draft anew, since DuckDB gives no room back when rows are deleted."""
    smaller = draft.with_suffix(".compact")
    with connect(smaller, writable=True) as database:
        database.run(f"ATTACH {quoted(draft)} AS draft (READ_ONLY); COPY FROM DATABASE draft TO loanwatch")
    smaller.replace(draft)
