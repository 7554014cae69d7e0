"""The bulletins of Mexico's commercial banks into a new workspace, against the release.

`LOANWATCH_DATA` names a folder with `cnbv/bulletins/` and `rates/banxico-auctions.csv`.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

from harness import Cost, Figure, against_release, loanwatch, longest_stages, scratch, warm_up
from inputs import PERIODS, PUBLIC, fill_inbox
from released import released_code

BULLETINS = sorted(PUBLIC.glob("cnbv/bulletins/BE_BM_*"))[:PERIODS]


def run(workspace: Path, code: Path | None) -> Cost:
    warm_up(code)
    shutil.rmtree(workspace, ignore_errors=True)
    fill_inbox(workspace, [*BULLETINS, PUBLIC / "rates/banxico-auctions.csv"])
    return loanwatch("run", "-w", workspace, code=code)


def measure() -> Iterator[Figure]:
    if not BULLETINS:
        print("  LOANWATCH_DATA does not hold the bulletins")
        return
    with scratch() as folder:
        yield from against_release(
            lambda: run(folder / "today", None), lambda: run(folder / "released", released_code()), target=0.6
        )
        yield from longest_stages(folder / "today")
