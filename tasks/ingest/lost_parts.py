"""Files of loans that may run on in another file, which was refused for having no header."""

from collections import defaultdict
from itertools import takewhile
from pathlib import PurePosixPath

import polars as pl

from ...schemas.messages import joined_by_row, message
from ...warehouse.database import Database

col = pl.col


def _headerless_files(database: Database) -> list[str]:
    files = database.frame(
        """SELECT name, message_code FROM ledger.sources LEFT JOIN ledger.files USING (source_id)
        QUALIFY source_id = max(source_id) OVER (PARTITION BY name) AND NOT withdrawn ORDER BY name"""
    )
    return files.filter(message_code=message("only_records"))["name"].to_list()


def likely_beginnings(part: str, files: list[str]) -> list[str]:
    """Of the files in the part's folder, those whose names start most like its own."""
    by_length = defaultdict(list)
    for file in files:
        if PurePosixPath(file).parent == PurePosixPath(part).parent and file != part:
            pairs = zip(file.lower(), part.lower(), strict=False)
            by_length[len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))].append(file)
    return by_length[max(by_length, default=0)]


def with_lost_parts_flagged(database: Database, filings: pl.DataFrame) -> pl.DataFrame:
    """The filings of loans, with a `quality_flag` on those that a refused file may continue."""
    files = filings.filter(col("summary").is_null())["file"].unique().to_list()
    doubts = {
        file: message("may_continue", file=part)
        for part in _headerless_files(database)
        for file in likely_beginnings(part, files)
    }
    if not doubts:
        return filings
    doubt = col("file").replace_strict(doubts, default=None, return_dtype=pl.String)
    return filings.with_columns(quality_flag=joined_by_row(col("quality_flag"), doubt))
