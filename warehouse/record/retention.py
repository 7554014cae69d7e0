"""What `prune` takes from the store and the database: only what a run superseded before a given time."""

from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import polars as pl

from ..database import Database, connect, quoted
from .earlier import oldest_whole_run
from .store import NEEDED

# Each stretch of runs for which some results stood, and when the next change ended it.
_STRETCHES = """
    SELECT stretch.*, finished_at AS ended_at FROM (
        SELECT *, lead(run_id) OVER (PARTITION BY as_of ORDER BY run_id) AS ended_by FROM ledger.period_changes
    ) AS stretch LEFT JOIN ledger.runs ON runs.run_id = ended_by"""
_EXPIRED = f"FROM ({_STRETCHES}) WHERE ended_at < $before AND results_run_id IS NOT NULL"
_NOT_KEPT = f"""(as_of, run_id) NOT IN (
    SELECT (as_of, unnest([results_run_id, warnings_run_id])) FROM ({_STRETCHES})
    WHERE results_run_id IS NOT NULL AND (ended_at IS NULL OR ended_at >= $before))"""


def superseded_files(database: Database, before: datetime) -> list[str]:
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
            SELECT source_id FROM touched JOIN ledger.runs USING (run_id)
            GROUP BY source_id HAVING max(finished_at) < $before
        )
        SELECT path FROM ledger.store_files ANTI JOIN ({NEEDED}) USING (path)
        WHERE source_id IN (FROM aged) OR (source_id IS NULL AND {_NOT_KEPT}) ORDER BY path""",
        before=before,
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


def superseded_rows(database: Database, before: datetime, published: bool) -> dict[str, int]:
    """How many rows of superseded results each table has: of workings alone, unless `published`."""
    counts = {
        table: database.value(f"SELECT count(*) FROM {table} WHERE {_NOT_KEPT}", before=before)
        for table in _history_tables(database, published)
    }
    return {table: rows for table, rows in counts.items() if rows}


def expired_runs(database: Database, before: datetime) -> dict[date, int]:
    """For each period with superseded results: the run before which all its results are superseded."""
    expired = database.frame(f"SELECT as_of, max(ended_by) {_EXPIRED} GROUP BY as_of", before=before)
    return dict(expired.rows())


def remove_rows(draft: Database, before: datetime, published: bool) -> None:
    """Delete what `superseded_rows` counts. With `published`, `--run` then refuses the runs that it touches."""
    for table in _history_tables(draft, published):
        draft.run(f"DELETE FROM {table} WHERE {_NOT_KEPT}", before=before)
    if published:
        oldest = max([oldest_whole_run(draft), *expired_runs(draft, before).values()])
        draft.run("DELETE FROM ledger.meta WHERE name = 'oldest_whole_run'")
        draft.run("INSERT INTO ledger.meta VALUES ('oldest_whole_run', $run_id)", run_id=str(oldest))


def compact(draft: Path) -> None:
    """Write the draft anew, since DuckDB gives no room back when rows are deleted."""
    smaller = draft.with_suffix(".compact")
    with connect(smaller, writable=True) as database:
        database.run(f"ATTACH {quoted(draft)} AS draft (READ_ONLY); COPY FROM DATABASE draft TO loanwatch")
    smaller.replace(draft)
