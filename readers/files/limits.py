"""Limits on input, set well above real use. `docs/inputs.md` lists them."""

from ...schemas.errors import RefusedError
from ...schemas.messages import message

FILE_BYTES = 4 << 30
UNPACKED_BYTES = 32 << 30  # of one archive, with the archives inside it
WORKBOOK_BYTES = 1 << 30  # unpacked
INNER_ARCHIVE_BYTES = 1 << 30
COMPRESSION_RATIO = 200  # for anything that unpacks to more than SMALL_BYTES
SMALL_BYTES = 32 << 20
SMALL_PARQUET_BYTES = 256 << 20  # the same for Parquet, which packs a repeated value far better
JSON_BYTES = 256 << 20
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 50_000
LINE_BYTES = 1 << 20
LINES = 50_000_000
SHORT_LINES = 2_000_000  # in a file whose lines have fewer than SHORT_LINE_BYTES on average
SHORT_LINE_BYTES = 16
REJECTED_ROWS = 2_500_000
COLUMNS = 5_000
SHEET_CELLS = 60_000_000
SHEET_ROWS = 1_048_576  # a table of just so many was cut off by a spreadsheet
OLD_SHEET_ROWS = 65_536  # the same, in an xls workbook
READING_SECONDS = 3600
HEADER_ROWS = 60  # the header is looked for in this many rows


def enforce(amount: float, limit: int, what: str) -> None:
    """Refuse the file if `amount` is over the limit. `what` is the limit's name in the catalogue."""
    if amount > limit:
        raise RefusedError(message("over_limit", limit=limit, what=message(f"limits.{what}")))


def enforce_compression(unpacked: float, packed: int, small: int = SMALL_BYTES) -> None:
    """Refuse a file that unpacks to more than `small` bytes, and to too many times its size."""
    if unpacked > small:
        enforce(unpacked / max(packed, 1), COMPRESSION_RATIO, "compression")


def refuse_if_full(last_line: int, last_row: int | None) -> None:
    """A spreadsheet drops, with no trace, the rows that it has no room for. `last_row` is a workbook's own limit."""
    if last_line in (SHEET_ROWS, last_row):
        raise RefusedError(message("full_sheet", line=last_line))
