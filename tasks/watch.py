"""Comparing each period with the one before it."""

from datetime import date

import polars as pl

from ..warehouse.database import Database
from .context import Run
from .planning import fingerprint
from .stage import stage


def _missing_banks(database: Database, as_of: date, previous: date | None) -> pl.DataFrame:
    """Banks that had loans in the period before, and have no filing of any use in this one."""
    return database.frame(
        """WITH named AS (
            SELECT as_of, bank_id, bank_name FROM bank_rankings
            UNION ALL SELECT as_of, bank_id, bank_name FROM unranked_banks WHERE total_loans > 0 OR cause = 'refused')
        SELECT bank_id, bank_name, as_of AS last_filed FROM named
        WHERE as_of = $previous AND bank_id NOT IN (
            SELECT bank_id FROM named WHERE as_of = $as_of
            UNION ALL SELECT bank_id FROM bank_filings WHERE as_of = $as_of)
        ORDER BY bank_id""",
        as_of=as_of,
        previous=previous,
    )


@stage("compare with the period before", retries=0)
def watch(run: Run) -> None:
    """Looks again at each period that has changed, or whose predecessor has."""
    with run.draft() as database:
        periods = database.frame(
            """SELECT as_of, lag(as_of) OVER in_order, run_id, lag(run_id) OVER in_order, watch_fingerprint
            FROM ledger.current WINDOW in_order AS (ORDER BY as_of) ORDER BY as_of"""
        )
        for as_of, previous, *runs, known in periods.rows():
            if (found := fingerprint(previous, runs)) != known:
                missing = _missing_banks(database, as_of, previous)
                database.insert("history.missing_banks", missing.with_columns(as_of=as_of, run_id=run.run_id))
                database.run(
                    "UPDATE ledger.current SET watch_run_id = $run_id, watch_fingerprint = $found WHERE as_of = $as_of",
                    run_id=run.run_id,
                    found=found,
                    as_of=as_of,
                )
