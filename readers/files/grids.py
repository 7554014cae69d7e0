"""Text, workbooks, Parquet and JSON behind one interface: rows of cells, each with its line."""

import io
import os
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
from .dbase import is_dbase, read_dbase
from .json_tables import JsonTable, is_json, read_json
from .other_formats import refuse_other_binary, refuse_other_text
from .tokenizer import first_rows, split_text
from .web_pages import is_web_page, read_tables
from .workbooks import Sheet, as_text, read_sheets

Cells = list[str | None]

ARCHIVE_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)
_SEPARATORS = (",", ";", "\t", "|")
_HEAD_ROWS = 200
_CELL_BYTES = 16  # in memory, besides its text

# Without this, Polars panics at a Parquet file that has an SQL interval in any column.
os.environ.setdefault("POLARS_IMPORT_INTERVAL_AS_STRUCT", "1")
pl.Config.reload_env_vars()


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
    is_hidden = False
    counts_from_1904 = False
    stated_rows: int | None = None  # how many rows there should be, as an API's answer says beside them
    doubts: Sequence[str] = ()  # messages: what else in the file suggests that the table is incomplete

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
        self.is_hidden = sheet.is_hidden
        self.counts_from_1904 = sheet.counts_from_1904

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


class RecordGrid(SheetGrid):
    """Records with named fields, as text. The names are line 0, so that a row's line is its number."""

    has_edges = False

    def __init__(self, names: Sequence[str], cells: pl.DataFrame, sheet: str = "") -> None:
        super().__init__(Sheet(sheet, cells))
        self._names = names
        self.last_row = None

    @cached_property
    def head(self) -> list[tuple[int, Cells]]:
        """The names."""
        return [(0, list(self._names))]


def _text_bytes(column: pl.Series) -> int:
    """The size of a column's text. Parquet keeps a repeated value once, and so does Polars until it is changed."""
    if column.dtype in (pl.Enum, pl.Categorical):
        return int(column.cat.len_bytes().cast(pl.Int64).sum())
    if column.dtype in (pl.String, pl.Binary):
        return int(column.cast(pl.Binary).bin.size().cast(pl.Int64).sum())
    return 0


def _parquet_text(column: pl.Series) -> pl.Series:
    try:
        return as_text(column)
    except pl.exceptions.PolarsError:
        if column.dtype != pl.Binary:
            raise
        return column.bin.encode("hex")  # no text, but an id such as a UUID


def _require_single_values(name: str, dtype: pl.DataType) -> None:
    """Refuse a column of lists or records. Polars shows an SQL interval as a record, and cannot decode it."""
    if dtype.is_nested():
        is_interval = isinstance(dtype, pl.Struct) and dtype.fields[0].name == "months"
        kind = "Interval" if is_interval else dtype.base_type().__name__
        raise RefusedError(message("unread_column_type", column=name[:40], type=kind))


class ParquetGrid(Grid):
    """A Parquet file as a table. Its header is line 0, so that a row's line is its number."""

    typed = True
    has_edges = False

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._schema = pl.read_parquet_schema(io.BytesIO(data))
        limits.enforce(len(self._schema), limits.COLUMNS, "columns")
        self._rows: int = pl.scan_parquet(io.BytesIO(data)).select(pl.len()).collect().item()
        limits.enforce(self._rows, limits.LINES, "rows")

    @property
    def head(self) -> list[tuple[int, Cells]]:
        """The line and the cells of the first rows."""
        return [(0, list(self._schema))]

    def rows(self, columns: Sequence[int], width: int) -> tuple[pl.DataFrame, int]:
        """Every row, and the number of lines."""
        names = [list(self._schema)[k] for k in columns]
        for name in names:
            _require_single_values(name, self._schema[name])
        limits.enforce_compression(
            self._rows * len(names) * _CELL_BYTES, len(self._data), limits.SMALL_PARQUET_BYTES
        )
        with _decoding():
            cells = pl.read_parquet(io.BytesIO(self._data), columns=names)
            decoded_bytes = sum(map(_text_bytes, cells))
            limits.enforce_compression(decoded_bytes, len(self._data), limits.SMALL_PARQUET_BYTES)
            limits.enforce(decoded_bytes, limits.FILE_BYTES, "decoded_bytes")
            texts = [_parquet_text(cells[name]).alias(str(k)) for k, name in zip(columns, names, strict=True)]
            frame = pl.DataFrame(texts)
        return frame.with_columns(
            first=pl.coalesce(pl.all()), line=pl.int_range(1, pl.len() + 1), fields=pl.lit(width, pl.Int64)
        ), len(frame)


def _json_grid(table: JsonTable, is_alone: bool) -> Grid:
    sheet = "" if is_alone else table.key or "records"
    grid = (
        RecordGrid(table.names, table.cells, sheet) if table.names else SheetGrid(Sheet(sheet, table.cells))
    )
    grid.stated_rows = table.stated_rows
    grid.doubts = [message("more_pages")] * table.has_more
    return grid


def open_grids(data: bytes, encoding: str) -> list[Grid]:
    """A workbook's sheets, a Parquet or dBase table, the tables of JSON or a web page, or text under each separator."""
    refuse_other_binary(data)
    if is_dbase(data):
        table = read_dbase(data, encoding)
        records = RecordGrid(table.names, table.cells)
        records.note = table.note
        return [records]
    with _decoding():
        try:
            if data.startswith(b"PAR1"):
                return [ParquetGrid(data)]
            if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                return [SheetGrid(sheet) for sheet in read_sheets(data)]
        except (fastexcel.FastExcelError, pl.exceptions.PolarsError, OSError, *ARCHIVE_FAULTS) as error:
            raise RefusedError(message("damaged_workbook")) from error
    text = to_utf8(data, encoding)
    if is_json(text):
        tables = read_json(text)
        return [_json_grid(table, len(tables) == 1) for table in tables]
    if is_web_page(text[:1000]):
        return [SheetGrid(sheet) for sheet in read_tables(text)]
    if b"urn:schemas-microsoft-com:office:spreadsheet" in text[:2000]:
        raise RefusedError(message("xml_workbook"))
    refuse_other_text(text)
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*[\r\n]', text[:200], re.IGNORECASE):
        return [TextGrid(text, declared[1].decode())]
    sample = text[: limits.LINE_BYTES + 1]
    if not re.search(rb"[\r\n]", sample):
        limits.enforce(len(sample), limits.LINE_BYTES, "line_bytes")
    counts = {separator: sample.count(separator.encode(), 0, 1 << 16) for separator in _SEPARATORS}
    return [TextGrid(text, each) for each in sorted(counts, key=lambda each: -counts[each]) if counts[each]]
