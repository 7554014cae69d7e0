"""What a run does about files of the store that are missing or changed."""

from collections.abc import Collection
from datetime import date

from ...schemas.errors import LoanwatchError
from ...warehouse.database import Database
from ...warehouse.record import closing, store
from ...warehouse.record.store import Damage
from ..context import Run


def schedule_repairs(run: Run, database: Database, restate: Collection[date]) -> list[Damage]:
    """Find the damage. Its filings are then read again, if the run is given them, and its periods computed again."""
    frozen = closing.frozen_periods(database, run.run_id) - set(restate)
    found = store.inspect(run.root, store.needed_files(database))
    store.set_signatures(database, found.signatures)
    for each in found.damage:
        if each.source_id is not None:
            database.run(
                "UPDATE ledger.sources SET reading_hash = '' WHERE source_id = $id", id=each.source_id
            )
        elif each.as_of not in frozen:
            database.run(
                "UPDATE ledger.current SET fingerprint = '', glance = '' WHERE as_of = $as_of",
                as_of=each.as_of,
            )
    return found.damage


def require_repaired(database: Database, damage: list[Damage]) -> None:
    """Once the files are read, stop the run if results still rest on a damaged filing."""
    needed = set(store.needed_files(database)["path"]) if damage else set()
    if left := [each for each in damage if each.source_id is not None and each.path in needed]:
        names = database.frame(
            "SELECT DISTINCT name FROM ledger.sources WHERE list_contains($ids, source_id) ORDER BY name LIMIT 10",
            ids=[each.source_id for each in left],
        )
        raise LoanwatchError(
            f"{store.in_words(left)}. Restore store/ from a backup, or give the run the original of "
            f"{', '.join(names['name'])} again, or withdraw that (with --restate, for a closed period). "
            "Nothing was published"
        )


def account(database: Database, run_id: int, damage: list[Damage]) -> list[str]:
    """What the run repaired, and what it did not: the loan-level results of a closed period are not computed again."""
    frozen = closing.frozen_periods(database, run_id)
    left = [each for each in damage if each.source_id is None and each.as_of in frozen]
    repaired = [each for each in damage if each not in left]
    lines = [f"the store was mended: {store.in_words(repaired)}"] if repaired else []
    if left:
        lines.append(
            f"{store.in_words(left)}. Its period is closed: restore store/ from a backup, or give --restate"
        )
    return lines
