"""Closed periods. Their filings are pinned, and no run computes them again unless it is told to restate them."""

from collections.abc import Collection
from datetime import date

from ...schemas.errors import UsageError
from ..database import Database
from .changes import last_run
from .journal import now


def closed_until(database: Database) -> date:
    """The last closed period; `date.min` if none is closed."""
    return database.value("SELECT max(as_of) FROM ledger.closings") or date.min


def _pin(database: Database, first: date, last: date) -> None:
    database.run(
        """UPDATE ledger.filings AS f SET pinned = f.standing <> 'replaced' AND NOT s.withdrawn
        FROM ledger.sources AS s
        WHERE s.source_id = f.source_id AND f.kind <> 'rates' AND f.as_of BETWEEN $first AND $last""",
        first=first,
        last=last,
    )


def close(database: Database, as_of: date) -> None:
    """Close the open periods up to this one, on the filings that count today."""
    _pin(database, closed_until(database) + date.resolution, as_of)
    database.run(
        "INSERT INTO ledger.closings VALUES ($as_of, $closed_at, $run_id)",
        as_of=as_of,
        closed_at=now(),
        run_id=last_run(database),
    )


def reopen(database: Database, run_id: int, periods: Collection[date]) -> None:
    """Let this run take in what has come for these periods, and compute them. They stay closed afterwards."""
    for as_of in periods:
        if not database.value("SELECT count(*) FROM ledger.filings WHERE as_of = $as_of", as_of=as_of):
            raise UsageError(f"--restate: nothing was filed for {as_of}. The view `periods` has the periods")
        if as_of <= closed_until(database):
            _pin(database, as_of, as_of)
            database.run("INSERT INTO ledger.reopenings VALUES ($as_of, $run_id)", as_of=as_of, run_id=run_id)


def frozen_periods(database: Database, run_id: int) -> set[date]:
    """The closed periods that this run must leave as they are."""
    periods = database.frame(
        """SELECT as_of FROM ledger.current WHERE as_of <= $closed_until
        EXCEPT SELECT as_of FROM ledger.reopenings WHERE run_id = $run_id""",
        closed_until=closed_until(database),
        run_id=run_id,
    )
    return set(periods["as_of"])


def repin_equal_filings(database: Database) -> None:
    """Where a pinned filing has given way to one that says the same, pin that one in its place.

    So a file that gains a month, or is read again after an upgrade, holds nothing back.
    """
    database.run(
        """UPDATE ledger.filings AS f SET pinned = f.source_id = late.source_id
        FROM ledger.late_filings AS late
        WHERE NOT late.same_is_up_to_date AND f.source_id IN (late.source_id, late.same_as)
            AND (f.as_of, f.kind) = (late.as_of, late.kind) AND f.bank_id IS NOT DISTINCT FROM late.bank_id"""
    )
