"""A table that runs on, with no header, to further sheets or pages of its file."""

import re
from collections import Counter
from collections.abc import Sequence

import polars as pl

from ...schemas.messages import message
from ..files.grids import Cells, Grid
from .completeness import has_a_notice

_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([ T].*)?")
_NUMBER = re.compile(r"[^\w]*([A-Z]{2,3}\W*)?[\d.,\s']+([eE]\+?\d+)?\W*([A-Z]{3})?")
_SAMPLE_ROWS = 40
_MOSTLY = 0.75
_LEAST_CELLS = 3


def _sort_of(cell: str) -> str:
    return "date" if _DATE.fullmatch(cell[:40]) else "number" if _NUMBER.fullmatch(cell[:40]) else "text"


def _filled(grid: Grid, below: int = 0) -> list[Cells]:
    rows = [cells for line, cells in grid.head if line > below and sum(map(bool, cells)) >= _LEAST_CELLS]
    return rows[:_SAMPLE_ROWS]


def _sorts(rows: list[Cells]) -> dict[int, str]:
    """Whether each column that is mostly filled holds dates, numbers or text."""
    sorts = {}
    for at in range(max(map(len, rows), default=0)):
        cells = Counter(_sort_of(cell) for row in rows if at < len(row) and (cell := row[at]))
        if cells.total() > len(rows) / 2:
            sorts[at] = cells.most_common(1)[0][0]
    return sorts


def _is_record(cells: Cells, sorts: dict[int, str], shift: int) -> bool:
    found = {at - shift: _sort_of(cell) for at, cell in enumerate(cells) if cell}
    alike = [at for at, sort in sorts.items() if found.get(at) == sort]
    return len(alike) >= _MOSTLY * len(sorts) and any(sorts[at] != "text" for at in alike)


def _resembles(rows: list[Cells], sorts: dict[int, str], shift: int) -> bool:
    """Whether the rows are like the table's, so many columns to the right, with no header of their own."""
    has_header = all(_sort_of(cell) == "text" for cell in rows[0] if cell)
    return not has_header and sum(_is_record(cells, sorts, shift) for cells in rows) > len(rows) / 2


class ContinuedGrid(Grid):
    """A sheet and those that continue it. The lines of each are numbered on from the last of the one before."""

    typed = True

    def __init__(self, first: Grid, further: Sequence[Grid], doubts: Sequence[str]) -> None:
        self.further = further
        self._first = first
        self.sheet = first.sheet
        self.has_edges = first.has_edges
        self.counts_from_1904 = first.counts_from_1904
        self.stated_rows = first.stated_rows
        self.doubts = [*first.doubts, *doubts]
        self.note = first.note
        self.copied = dict(first.copied)
        self.covered = dict(first.covered)
        self.last_row = first.last_row
        lines = first.rows([0], 1)[1]
        for grid in further:
            for own, merged in ((self.copied, grid.copied), (self.covered, grid.covered)):
                own |= {at: [*own.get(at, []), *(lines + each for each in merged[at])] for at in merged}
            continues = message("continued", sheet=grid.sheet, line=lines + 1)
            self.note = message("joined", parts=[self.note, continues]) if self.note else continues
            self.last_row = lines + grid.last_row if grid.last_row else None
            lines += grid.rows([0], 1)[1]

    @property
    def head(self) -> list[tuple[int, Cells]]:
        """The first rows of the first sheet."""
        return self._first.head

    def rows(self, columns: Sequence[int], width: int) -> tuple[pl.DataFrame, int]:
        """Every row of every sheet, and their number."""
        frame = pl.concat(grid.rows(columns, width)[0] for grid in [self._first, *self.further])
        return frame.with_columns(line=pl.int_range(1, pl.len() + 1)), len(frame)


def with_continuations(grid: Grid, header_line: int, grids: Sequence[Grid]) -> Grid:
    """The grid, with the sheets straight after it whose rows are like its own, column for column.

    Any other sheet of such rows may be a copy, or may have other columns. It is not read, and raises a doubt.
    """
    sorts = _sorts(_filled(grid, header_line)) if grid.sheet else {}
    further: list[Grid] = []
    doubts = []
    for at, other in enumerate(grids if len(sorts) >= _LEAST_CELLS else []):
        rows = _filled(other)
        if not rows and has_a_notice(other):
            doubts.append(message("sheet_says_cut_short", sheet=sheet_in_words(other)))
        if other is grid or not rows:
            continue
        is_next = at == grids.index(grid) + len(further) + 1
        if is_next and not other.is_hidden and _resembles(rows, sorts, 0):
            further.append(other)
        elif any(_resembles(rows, sorts, shift) for shift in range(-3, 4)):
            doubts.append(message("unread_rows", sheet=sheet_in_words(other)))
    return ContinuedGrid(grid, further, doubts) if further or doubts else grid


def sheet_in_words(grid: Grid) -> str:
    """The message that names a sheet, and says if it is hidden."""
    return message("sheets.hidden" if grid.is_hidden else "sheets.visible", sheet=grid.sheet)


def holds_only_records(grid: Grid) -> bool:
    """Whether a grid's first full row already has figures, and is like the rows below it: it has no header."""
    rows = _filled(grid)
    sorts = _sorts(rows)
    return (
        bool(rows)
        and len(sorts) >= _LEAST_CELLS
        and _resembles(rows, sorts, 0)
        and _is_record(rows[0], sorts, 0)
    )
