"""What a file says of loans that ended: which were repaid, sold or written off, and what was recovered."""

import polars as pl

from ...schemas.filed import Filings
from ..tables.reading import FILING, Reading, canonical, count_filings

col = pl.col


def with_endings(reading: Reading, ended: pl.DataFrame, reporting: pl.DataFrame) -> Reading:
    """The reading with a table of `endings`, of which a refused filing has none.

    `reporting` has the filings that would show a write-off. One that shows none gets a row with no
    loan and a write-off of zero, since to report none is not the same as to say nothing.
    """
    ended = canonical("endings", ended)
    refused = reading.filings.drop_nulls("refusal")
    nothing = (
        reporting.select(FILING)
        .unique()
        .sort(FILING)
        .join(ended, on=FILING, how="anti", maintain_order="left")
    )
    endings = pl.concat([ended, canonical("endings", nothing.with_columns(written_off=0.0))])
    endings = endings.join(refused, on=FILING, how="anti", maintain_order="left")
    if len(endings):
        filings = Filings.conformed(count_filings("endings", endings, endings.clear()))
        reading.tables["endings"] = endings
        reading.filings = pl.concat([reading.filings, filings])
    return reading
