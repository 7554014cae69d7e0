"""Text, workbooks and Parquet behind one interface: rows of cells, each with its line."""

import io
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

import fastexcel
import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from ...schemas.text import to_utf8
from . import limits
from .tokenizer import first_rows, split_text
from .web_pages import is_web_page, read_tables
from .workbooks import Sheet, as_text, read_sheets

Cells = list[str | None]

ARCHIVE_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)
_SEPARATORS = (",", ";", "\t", "|")
_HEAD_ROWS = 200


@contextmanager
def _decoding() -> Iterator[None]:
    """Around the decoding of a file's bytes: only there does an error of Polars mean a fault of the file."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        # Their messages may repeat cells, so only the kind of fault is kept.
        raise RefusedError(message("undecodable", fault=type(error).__name__)) from None


class Grid(ABC):
    """One way to see a file as a table: by a separator, or as one sheet."""

    sheet = ""
    # Whether numbers were written with a point for certain, or at least by the format's custom.
    point_is_usual = True
    typed = False  # it stores numbers as numbers
    has_edges = True  # a row can reach past the last column, or stop short of it
    last_row: int | None = None  # the most rows that its kind of workbook holds
    copied: Mapping[int, list[int]] = {}  # merged cells, as a `Sheet` has them
    covered: Mapping[int, list[int]] = {}
    note: str | None = None

    @property
    @abstractmethod
    def head(self) -> list[tuple[int, Cells]]:
        """The line and the cells of the first rows."""

    @abstractmethod
    def rows(self, columns: Sequence[int], width: int) -> tuple[pl.DataFrame, int]:
        """Every row, and the number of lines, as `tokenizer.split_text` gives them."""


class TextGrid(Grid):
    """UTF-8 text, split at one separator."""

    def __init__(self, data: bytes, separator: str, quoting: bool = True) -> None:
        self._data = data
        self._separator = separator
        self._quoting = quoting
        self.point_is_usual = separator != ";"

    def continued(self, data: bytes) -> "TextGrid":
        """A further piece of the same text."""
        return TextGrid(data, self._separator, self._quoting)

    @cached_property
    def head(self) -> list[tuple[int, Cells]]:
        """The line and the cells of the first rows."""
        return first_rows(self._data, self._separator, self._quoting, _HEAD_ROWS)

    def rows(self, columns: Sequence[int], width: int) -> tuple[pl.DataFrame, int]:
        """Every row, and the number of lines."""
        return split_text(self._data, self._separator, columns, width=width, quoting=self._quoting)


class SheetGrid(Grid):
    """One sheet of a workbook, with its cells as text."""

    typed = True

    def __init__(self, sheet: Sheet) -> None:
        self._cells = sheet.cells
        self.sheet = sheet.name
        self.last_row = sheet.last_row
        self.copied = sheet.copied
        self.covered = sheet.covered
        self.note = sheet.note

    @cached_property
    def head(self) -> list[tuple[int, Cells]]:
        """The line and the cells of the first rows."""
        return [(line, list(cells)) for line, cells in enumerate(self._cells.head(_HEAD_ROWS).rows(), 1)]

    def rows(self, columns: Sequence[int], width: int) -> tuple[pl.DataFrame, int]:
        """Every row, and the number of lines."""
        frame = self._cells.select(
            *(
                (pl.nth(k) if k < self._cells.width else pl.lit(None, pl.String)).alias(str(k))
                for k in columns
            ),
            first=pl.coalesce(pl.all()),
            line=pl.int_range(1, pl.len() + 1),
            fields=pl.lit(width, pl.Int64),
        )
        return frame, len(frame)


class ParquetGrid(Grid):
    """A Parquet file as a table. Its header is line 0, so that a row's line is its number."""

    typed = True
    has_edges = False

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._schema = pl.read_parquet_schema(io.BytesIO(data))
        limits.enforce(len(self._schema), limits.COLUMNS, "columns")
        limits.enforce(
            pl.scan_parquet(io.BytesIO(data)).select(pl.len()).collect().item(), limits.LINES, "rows"
        )

    @property
    def head(self) -> list[tuple[int, Cells]]:
        """The line and the cells of the first rows."""
        return [(0, list(self._schema))]

    def rows(self, columns: Sequence[int], width: int) -> tuple[pl.DataFrame, int]:
        """Every row, and the number of lines."""
        names = [list(self._schema)[k] for k in columns]
        with _decoding():
            cells = pl.read_parquet(io.BytesIO(self._data), columns=names)
            texts = [as_text(cells[name]).alias(str(k)) for k, name in zip(columns, names, strict=True)]
            frame = pl.DataFrame(texts)
        return frame.with_columns(
            first=pl.coalesce(pl.all()), line=pl.int_range(1, pl.len() + 1), fields=pl.lit(width, pl.Int64)
        ), len(frame)


def open_grids(data: bytes, encoding: str) -> list[Grid]:
    """A workbook's sheets, a Parquet table, a web page's tables, or text under each separator that it has."""
    with _decoding():
        try:
            if data.startswith(b"PAR1"):
                return [ParquetGrid(data)]
            if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                return [SheetGrid(sheet) for sheet in read_sheets(data)]
        except (fastexcel.FastExcelError, pl.exceptions.PolarsError, OSError, *ARCHIVE_FAULTS) as error:
            raise RefusedError(message("damaged_workbook")) from error
    text = to_utf8(data, encoding)
    if is_web_page(text[:1000]):
        return [SheetGrid(sheet) for sheet in read_tables(text)]
    if b"urn:schemas-microsoft-com:office:spreadsheet" in text[:2000]:
        raise RefusedError(message("xml_workbook"))
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*[\r\n]', text[:200], re.IGNORECASE):
        return [TextGrid(text, declared[1].decode())]
    sample = text[: limits.LINE_BYTES + 1]
    if not re.search(rb"[\r\n]", sample):
        limits.enforce(len(sample), limits.LINE_BYTES, "line_bytes")
    counts = {separator: sample.count(separator.encode(), 0, 1 << 16) for separator in _SEPARATORS}
    return [TextGrid(text, each) for each in sorted(counts, key=lambda each: -counts[each]) if counts[each]]
