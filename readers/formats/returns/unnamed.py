"""Telling whose figures stand under a name that is lost or unknown, by their agreement with another table."""

import math

import polars as pl

from ...tables.reading import FILING
from .parts import code_columns

_LEAST_EQUAL = 2  # different figures, such as assets and equity
_ROUNDING = 1e-7


def _figures(rows: pl.DataFrame) -> dict[tuple[object, ...], set[float]]:
    """Each filing's figures, but for whole numbers of few digits, which may agree by chance."""
    return {
        row[:2]: {each for each in row[2:] if each and (each % 1 or abs(each) > 1e4)}
        for row in rows.select(*FILING, *code_columns(rows)).rows()
    }


def banks_by_figures(side_table: pl.DataFrame, main_table: pl.DataFrame) -> dict[str, str]:
    """For each unknown name of a side table, the one bank that it lacks and that has the same figures."""
    unknown = side_table.drop_nulls("unplaced").join(main_table, on=FILING, how="anti")
    if unknown.is_empty():
        return {}
    lacking = _figures(main_table.join(side_table, on=FILING, how="anti"))
    found = {}
    for (name, as_of), figures in _figures(unknown).items():
        alike = [
            bank
            for (bank, day), theirs in lacking.items()
            if day == as_of
            and sum(any(math.isclose(a, b, rel_tol=_ROUNDING) for b in theirs) for a in figures)
            >= _LEAST_EQUAL
        ]
        if len(alike) == 1:
            found[str(name)] = str(alike[0])
    return found
