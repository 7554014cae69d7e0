"""A row of dates over a block's columns, which may go through the same periods once for each figure."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from itertools import groupby

_LEAST_AGREEMENT = 0.6  # between each run and the next, so that a slip in one date does not hide them


def _run_length(days: list[date]) -> int | None:
    """After how many columns the dates repeat, if they do."""
    lengths = [k for k in range(2, len(days) // 2 + 1) if len(days) % k == 0 and len(set(days[:k])) > 1]
    agreement = {
        k: sum(a == b for a, b in zip(days, days[k:], strict=False)) / (len(days) - k) for k in lengths
    }
    best = max(lengths, key=agreement.__getitem__, default=None)
    return best if best and agreement[best] >= _LEAST_AGREEMENT else None


def run_starts(periods: Mapping[int, date]) -> list[int]:
    """The columns at which the dates begin again."""
    columns = sorted(periods)
    if length := _run_length([periods[at] for at in columns]):
        return columns[::length]
    return [at for at in columns if periods[at] == periods[columns[0]]]


def misdated(periods: Mapping[int, date]) -> set[int]:
    """The columns whose date comes again in their run, with others between, and is likelier right there.

    That is where the other runs have it; failing that, in the later column.
    """
    columns = sorted(periods)
    length = _run_length([periods[at] for at in columns])
    if length is None:
        return set()
    votes = Counter((k % length, periods[at]) for k, at in enumerate(columns))
    wrong: set[int] = set()
    for start in range(0, len(columns), length):
        run = list(enumerate(columns[start : start + length]))
        stretches = [(day, list(each)) for day, each in groupby(run, key=lambda pair: periods[pair[1]])]
        ranked = sorted(stretches, key=lambda stretch: votes[stretch[1][0][0], stretch[0]])
        kept = dict(ranked)
        wrong |= {at for day, stretch in stretches if stretch != kept[day] for _, at in stretch}
    return wrong
