"""Adding a 24th month against adding a 2nd."""

import shutil
from collections.abc import Iterator

from harness import Figure, loanwatch, scratch, warm_up

from loanwatch.synthetic.system import System, write_system


def measure() -> Iterator[Figure]:
    warm_up()
    seconds = {}
    with scratch() as folder:
        for months in (1, 2, 23, 24):
            # The generator is seeded, so a longer history only adds files, and rows to the banks and rates.
            write_system(folder / "all", System(12, 24_000, months, broken_rows=False))
            for path in folder.glob("all/**/*.csv"):
                target = folder / "inbox" / path.relative_to(folder / "all")
                if not target.exists() or target.read_bytes() != path.read_bytes():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(path, target)
            seconds[months] = loanwatch("run", "-w", folder).seconds
    yield Figure("seconds for the 2nd month", seconds[2])
    yield Figure("the 24th over the 2nd", seconds[24] / seconds[2], at_most=1.5)
