"""Sums over groups that come out the same to the last bit on any number of threads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

if TYPE_CHECKING:  # commands that only read results must not wait for Numba
    from .compiled import Floats, Ints


def floats(frame: pl.DataFrame, column: str | pl.Expr) -> Floats:
    """A column as a writable array; nulls become NaN."""
    return frame.select(column).to_series().cast(pl.Float64).to_numpy(writable=True)


def ints(frame: pl.DataFrame, column: str | pl.Expr) -> Ints:
    """A column without nulls as a writable array of integers."""
    return frame.select(column).to_series().cast(pl.Int64).to_numpy(writable=True)


def grouped(frame: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, Ints]:
    """The distinct keys, sorted, and the position of each row's key among them."""
    rows = frame.select(keys).with_row_index("_row").group_by(keys).agg("_row").sort(keys)
    index = np.empty(len(frame), np.int64)
    if len(frame):
        index[rows["_row"].explode().to_numpy()] = np.repeat(np.arange(len(rows)), rows["_row"].list.len())
    return rows.drop("_row"), index


def total(group: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values in each of `count` groups, added in row order."""
    return np.bincount(group, values, count).astype(np.float64)


def sum_by(frame: pl.DataFrame, keys: list[str], **terms: pl.Expr) -> pl.DataFrame:
    """The sum of each expression by key, sorted by key. Nulls count as zero."""
    groups, index = grouped(frame, keys)
    values = frame.with_columns(**{name: term.cast(pl.Float64).fill_null(0) for name, term in terms.items()})
    return groups.with_columns(
        pl.Series(name, total(index, values[name].to_numpy(), len(groups))) for name in terms
    )


def starts(group: Ints, count: int) -> Ints:
    """Where each of `count` groups begins in a sorted index, and where the last one ends."""
    return np.searchsorted(group, np.arange(count + 1)).astype(np.int64)
