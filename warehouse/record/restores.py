"""Noticing a database that was restored from an earlier copy, while the rest of the workspace was not.

Runs leave their numbers outside the database too: on their folders of reports, and in a file that names the
last to publish. A number that the database lacks is of a lost run. It is never given again, since notices and
kept reports go by it.
"""

import csv
import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ...schemas.errors import LoanwatchError
from ..database import Database
from .journal import Entry

LOST = "it published, but the database was later restored from a copy that does not have it"
LOST_BILL = (
    "holds a bill that the database lacks, since that was restored from an earlier copy. Restore a later one, or move "
    "this folder elsewhere, issue its months again, and compare the two"
)


def _last_published_file(root: Path) -> Path:
    return root / ".loanwatch" / "last-published"


def mark_published(root: Path, run_id: int) -> None:
    """Note the last run of the database that was just published. Its reports show that too, if this fails."""
    with suppress(OSError):
        if run_id >= max(traces(root), default=0):
            _last_published_file(root).write_text(str(run_id), encoding="ascii")


def traces(root: Path) -> dict[int, datetime]:
    """The runs that are known to have published, each with the time of its trace, in UTC."""
    paths = {}
    with suppress(OSError, ValueError):
        paths[int(_last_published_file(root).read_text(encoding="ascii"))] = _last_published_file(root)
    for folder in [*root.glob("reports/run-*"), *root.glob("reports/published/run-*")]:
        if found := re.fullmatch(r"run-([1-9][0-9]{0,8})", folder.name):
            paths[int(found[1])] = folder
    times = {}
    for run_id, path in sorted(paths.items()):
        with suppress(OSError):
            times[run_id] = datetime.fromtimestamp(path.stat().st_mtime, UTC).replace(tzinfo=None)
    return times


def lost_runs(traced: dict[int, datetime], known: set[int]) -> list[Entry]:
    """An entry for each run that has left a trace, and that neither the database nor the journal knows."""
    return [
        Entry(run_id, "", time, time, "lost", message=LOST)
        for run_id, time in traced.items()
        if run_id and run_id not in known
    ]


def sent_bills(root: Path) -> dict[str, int]:
    """The number of the last bill in each folder of bills, by the folder's path in the workspace."""
    sent = {}
    for file in sorted(root.glob("reports/bills/*/notices.csv")):
        with (
            suppress(OSError, ValueError, KeyError, TypeError),
            file.open(encoding="utf-8", newline="") as lines,
        ):
            sent[file.parent.relative_to(root).as_posix()] = max(
                int(line["bill_id"]) for line in csv.DictReader(lines)
            )
    return sent


def lost_bills(sent: dict[str, int], database: Database) -> list[str]:
    """The folders that hold a bill which the database lacks."""
    last = database.value("SELECT coalesce(max(bill_id), 0) FROM ledger.bill_lines")
    return [folder for folder, bill_id in sent.items() if bill_id > last]


def require_bills_on_record(root: Path, database: Database) -> None:
    """Raise a LoanwatchError if a new bill would take a lost one's number, or charge its months again."""
    if lost := lost_bills(sent_bills(root), database):
        raise LoanwatchError(f"{root / lost[0]} {LOST_BILL}")


def in_words(lost: list[Entry]) -> str:
    """What the operator should know of some lost runs."""
    first, last = lost[0].run_id, lost[-1].run_id
    runs = f"run {last}" if first == last else f"runs {first} to {last}"
    return (
        f"the database was restored from an earlier copy, and lacks {runs}. Reports and notices that were written "
        "since are kept; give again any `close`, `--withdraw` or file from outside the inbox of that time"
    )
