"""The filings that the benchmarks run on."""

import os
import shutil
from pathlib import Path

from released import PROJECT

from loanwatch.synthetic.system import System, write_system


def made_up_loans(loans: int) -> Path:
    """A month's R04 C-0451 files of 100 institutions. They are slow to write, so are kept in `.venv`."""
    folder = PROJECT / ".venv" / "benchmark-loans" / str(loans)
    if not folder.exists():
        draft = folder.with_suffix(".partial")
        shutil.rmtree(draft, ignore_errors=True)
        write_system(
            draft / "inbox", System(100, loans, 1, size_spread=0.5, sofipos=False, broken_rows=False)
        )
        draft.rename(folder)
    return folder / "inbox"


def call_reports(day: str) -> Path | None:
    """The download for a quarter's end, as MMDDYYYY, if `LOANWATCH_DATA` has it."""
    path = Path(os.environ.get("LOANWATCH_DATA", ""), f"ffiec/FFIEC CDR Call Bulk All Schedules {day}.zip")
    return path if path.exists() else None


def us_inbox(workspace: Path, *days: str) -> bool:
    """Put these quarters and the Treasury bill's rate in the inbox. False if they are not at hand."""
    downloads = [call_reports(day) for day in days]
    if not all(downloads):
        print(f"  LOANWATCH_DATA does not hold the call reports of {' and '.join(days)}")
        return False
    (workspace / "inbox").mkdir(parents=True, exist_ok=True)
    for path in [*downloads, downloads[0].parents[1] / "rates/TB3MS.csv"]:
        if not (workspace / "inbox" / path.name).exists():
            shutil.copy2(path, workspace / "inbox")
    return True
