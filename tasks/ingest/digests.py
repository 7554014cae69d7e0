"""A digest of each filing's rows. It is stored, so it is SHA-256 of the values, and no library's own hash."""

import hashlib

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...readers.tables.reading import FILING


def _as_bytes(column: pl.Series) -> tuple[memoryview, NDArray[np.int64]]:
    """The values end to end, and where each begins. Text is UTF-8 with a closing zero, and all else is a double."""
    if column.dtype in (pl.String, pl.Enum):
        text = column.cast(pl.String).fill_null("\x01")
        ends = (text.str.len_bytes().cast(pl.Int64) + 1).cum_sum().to_numpy()
        return memoryview(text.str.join("\0").cast(pl.Binary).item() + b"\0"), np.append(0, ends)
    numbers = column.to_physical().cast(pl.Float64).fill_null(np.inf).to_numpy().astype("<f8", copy=False)
    return np.ascontiguousarray(numbers).data.cast("B"), np.arange(len(column) + 1) * 8


def filing_digests(rows: pl.DataFrame) -> pl.DataFrame:
    """`bank_id, as_of, digest`. A column that is empty in a filing does not count, so a new field changes no digest."""
    if rows.select(FILING).n_unique() > 1:
        rows = rows.sort(FILING, maintain_order=True)
    values = [column for column in rows.drop(FILING) if column.count()]
    filings = rows.group_by(FILING, maintain_order=True).agg(
        pl.len().alias("rows of the filing"), *(pl.col(column.name).count() for column in values)
    )
    first_rows = np.append(0, filings["rows of the filing"].cum_sum().to_numpy())
    hashes = [hashlib.sha256() for _ in range(len(filings))]
    for column in sorted(values, key=lambda column: column.name):
        content, starts = _as_bytes(column)
        bounds = starts[first_rows].tolist()
        name = column.name.encode()
        for filing in np.flatnonzero(filings[column.name].to_numpy()).tolist():
            hashes[filing].update(name)
            hashes[filing].update(content[bounds[filing] : bounds[filing + 1]])
    digests = [int.from_bytes(each.digest()[:8]) for each in hashes]
    return filings.select(*FILING, digest=pl.Series(digests, dtype=pl.UInt64))
