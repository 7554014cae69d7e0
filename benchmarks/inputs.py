"""The filings that the benchmarks run on.

For a quicker trial, `BENCH_LOANS` gives the number of made-up loans, `BENCH_INSTITUTIONS` that of their
lenders, and `BENCH_PERIODS` the most public quarters or bulletins to take.
"""

import os
import shutil
from pathlib import Path

from released import PROJECT

from loanwatch.synthetic.system import System, write_system

LOANS = int(os.environ.get("BENCH_LOANS", "10_000_000"))
INSTITUTIONS = int(os.environ.get("BENCH_INSTITUTIONS", "100"))
PERIODS = int(os.environ.get("BENCH_PERIODS", "1000"))
PUBLIC = Path(os.environ.get("LOANWATCH_DATA", ""))


def made_up_loans(months: int) -> Path:
    """An inbox of so many months of R04 reports. They are slow to write, so are kept in `.venv`."""
    folder = PROJECT / ".venv" / "benchmark-loans" / f"{INSTITUTIONS}-{LOANS}-{months}"
    if not folder.exists():
        draft = folder.with_suffix(".partial")
        shutil.rmtree(draft, ignore_errors=True)
        system = System(INSTITUTIONS, LOANS, months, size_spread=0.5, sofipos=False, broken_rows=False)
        write_system(draft / "inbox", system)
        draft.rename(folder)
    return folder / "inbox"


def call_reports(day: str) -> Path | None:
    """The download for a quarter's end, as MMDDYYYY, if `LOANWATCH_DATA` has it."""
    path = PUBLIC / f"ffiec/FFIEC CDR Call Bulk All Schedules {day}.zip"
    return path if path.exists() else None


def fill_inbox(workspace: Path, files: list[Path]) -> None:
    """Copy to the inbox those of the files that it lacks."""
    (workspace / "inbox").mkdir(parents=True, exist_ok=True)
    for path in files:
        if not (workspace / "inbox" / path.name).exists():
            shutil.copy2(path, workspace / "inbox")


def us_inbox(workspace: Path, *days: str) -> bool:
    """Put these quarters and the Treasury's yields in the inbox. False if they are not at hand."""
    downloads = [call_reports(day) for day in days]
    if not all(downloads):
        print(f"  LOANWATCH_DATA does not hold the call reports of {' and '.join(days)}")
        return False
    fill_inbox(workspace, [*downloads, *PUBLIC.glob("rates/treasury/*.csv")])
    return True
