"""The sheets of a workbook as text, each cell as the sheet shows it."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import fastexcel
import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from . import limits
from .sheet_marks import MONTH, PERCENT, Marks, Merged, ods_marks, xls_marks, xlsx_marks

_UNSEEN = message("xlsb_workbook")
_SHOWN_DIGITS = 15
_SECONDS_A_DAY = 86_400
_CELLS_AT_ONCE = 100_000  # short columns are worked end to end, since Polars takes its time by the call

col = pl.col


@dataclass(frozen=True)
class Sheet:
    """The cells of one table, as text."""

    name: str
    cells: pl.DataFrame
    # By column, the lines whose cell is merged with the one above and repeats it, or with the one at its left.
    copied: dict[int, list[int]] = field(default_factory=dict)
    covered: dict[int, list[int]] = field(default_factory=dict)
    last_row: int = limits.SHEET_ROWS
    note: str | None = None
    is_hidden: bool = False
    counts_from_1904: bool = False  # its serial numbers of days


def as_text(column: pl.Series) -> pl.Series:
    """Typed values as text that reads back exactly."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if column.dtype == pl.Duration:
        return as_text((column.dt.total_seconds() / _SECONDS_A_DAY).round(2)) + " days"
    return column.cast(pl.String).str.replace_all(r"[\x00-\x1f]", " ").str.strip_chars().replace("", None)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip is a spreadsheet, and not an archive of files."""
    return any(name in archive.NameToInfo for name in ("xl/workbook.xml", "xl/workbook.bin", "content.xml"))


def _marks_in_zip(data: bytes) -> dict[str, Marks] | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.enforce(unpacked, limits.WORKBOOK_BYTES, "workbook_bytes")
        limits.enforce_compression(unpacked, len(data))
        if "xl/workbook.xml" in archive.NameToInfo:
            return xlsx_marks(archive)
        return ods_marks(archive) if "content.xml" in archive.NameToInfo else None


def _marks(data: bytes) -> dict[str, Marks] | None:
    """Each sheet's marks; None for a kind of workbook in which they cannot be seen."""
    try:
        return _marks_in_zip(data) if data.startswith(b"PK") else xls_marks(data)
    except (RefusedError, MemoryError):
        raise
    except Exception as error:  # the parsers of XML and of xls raise errors of any type at damage
        raise RefusedError(message("damaged_workbook")) from error


def _values(workbook: fastexcel.ExcelReader, sheet: fastexcel.ExcelSheet) -> list[pl.Series]:
    """The sheet's columns from the first, and its rows from the first."""
    text = sheet.to_polars()
    if text.is_empty():
        return []
    # As text, numbers are cut to nine decimals: take those from a second, numeric reading.
    exact = workbook.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = [pl.Series(dtype=pl.String).clear(len(text))] * sheet.selected_columns[0].absolute_index
    step = max(_CELLS_AT_ONCE // len(text), 1)
    for first in range(0, text.width, step):
        words, values = (
            pl.concat(each.get_columns()[first : first + step], rechunk=True) for each in (text, exact)
        )
        cut = words.str.contains(r"^-?(\d+\.\d{6,9}|0)$") & values.is_not_null()
        cells = as_text(values).zip_with(cut.fill_null(False), as_text(words))
        columns += [cells.slice(start, len(text)) for start in range(0, len(cells), len(text))]
    return columns


def _as_formatted(cells: pl.Series, marks: pl.Series) -> pl.Series:
    cell = col("cell")
    percent = (cell.cast(pl.Float64, strict=False) * 100).round_sig_figs(_SHOWN_DIGITS)
    day = cell.str.extract(r"^(\d{4}-\d\d-\d\d) [\d:.]+$").str.to_date("%F", strict=False)
    padded = pl.when(cell.str.contains(r"^\d+$")).then(cell.str.zfill(col("mark").str.len_chars()))
    shown = (
        pl.when(col("mark") == PERCENT)
        .then(percent.cast(pl.String) + "%")
        .when(col("mark") == MONTH)
        .then(day.dt.month_end().cast(pl.String))
        .when(col("mark").str.starts_with("0"))
        .then(padded)
        .when(percent.is_not_null())
        .then(cell + " " + col("mark"))
    )
    return pl.DataFrame({"cell": cells, "mark": marks}).select(shown.fill_null(cell)).to_series()


def _apply_formats(columns: list[pl.Series], formats: pl.DataFrame) -> None:
    """Change the cells that have a format to what it shows."""
    for piece in formats.sort("column", maintain_order=True).iter_slices(_CELLS_AT_ONCE):
        places = [(columns[each["column"][0]], each["row"]) for each in piece.partition_by("column")]
        cells = pl.concat([column.gather(rows) for column, rows in places], rechunk=True)
        shown = _as_formatted(cells, piece["mark"])
        for column, rows in places:
            column.scatter(rows, shown.slice(0, len(rows)))
            shown = shown.slice(len(rows))


def _with_room(columns: list[pl.Series], faults: pl.DataFrame) -> list[pl.Series]:
    """A formula with no result may lie outside the rectangle of the values."""
    rows, width = faults.select((col("row", "column").max() + 1).fill_null(0)).row(0)
    rows = max(rows, len(columns[0]))
    columns = columns + [pl.Series(dtype=pl.String)] * (width - len(columns))
    return [each.clone().append(each.clear(rows - len(each))) for each in columns]


def _fill_merged(
    columns: list[pl.Series], merged: list[Merged]
) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """Repeat each merged value down its first column. Returns a sheet's `copied` and `covered`."""
    shown_from: dict[int, dict[int, int]] = {}
    covered: dict[int, list[int]] = {}
    cells = 0
    for left, right, top, bottom in merged:
        rows = range(top, min(bottom + 1, len(columns[0])))
        cells += len(rows) * (min(right + 1, len(columns)) - left)
        limits.enforce(cells, limits.SHEET_CELLS, "cells")
        if left < len(columns) and rows and columns[left][top] is not None:
            shown_from.setdefault(left, {}).update(dict.fromkeys(rows[1:], top))
            for at in range(left + 1, min(right + 1, len(columns))):
                covered.setdefault(at, []).extend(row + 1 for row in rows)
    for at, sources in shown_from.items():
        if sources:
            columns[at].scatter(list(sources), columns[at].gather(list(sources.values())))
    return {at: [row + 1 for row in sources] for at, sources in shown_from.items()}, covered


def _marked(name: str, columns: list[pl.Series], marks: Marks) -> Sheet:
    columns = _with_room(columns, marks.faults)
    rows = len(columns[0])
    formats = marks.formats.filter(col("row") < rows, col("column") < len(columns))
    _apply_formats(columns, formats)
    for cells in marks.faults.partition_by("column"):
        columns[cells["column"][0]].scatter(cells["row"], cells["mark"])
    copied, covered = _fill_merged(columns, marks.merged)
    cells = pl.DataFrame({str(at): column for at, column in enumerate(columns)})
    return Sheet(name, cells, copied, covered, marks.last_row, counts_from_1904=marks.counts_from_1904)


def read_sheets(data: bytes) -> Iterator[Sheet]:
    """The sheets that hold anything. A cell's place in the frame is its place in the sheet."""
    marks = _marks(data)
    workbook = fastexcel.read_excel(data)
    for name in workbook.sheet_names:
        loaded = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if columns := _values(workbook, loaded):
            sheet = _marked(name, columns, (marks or {}).get(name, Marks()))
            yield replace(
                sheet, note=_UNSEEN if marks is None else None, is_hidden=loaded.visible != "visible"
            )
