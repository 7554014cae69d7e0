"""Finding the header of a table, and what it lacks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from ...schemas.settings.operation import ReadingSettings
from ..cells.conventions import Conventions
from ..cells.words import word_key
from ..files import limits
from ..files.grids import Grid
from ..layouts.fields import need_in_words, needs
from ..layouts.kinds import Formats, TableLayout
from .rows import Rows, Seconds

_MOST_REPEATS = 100_000


@dataclass(frozen=True)
class Header:
    """A row that may be a table's header. `names` are its cells without case, spaces or punctuation."""

    grid: Grid
    line: int
    cells: Sequence[str | None]
    names: Sequence[str]

    def positions(self, columns: Mapping[str, str | list[str]]) -> dict[str, int]:
        """Where each field is. Headers match whatever their case, spaces and punctuation."""
        found = {}
        for field, headers in columns.items():
            for header in map(_squeezed, [headers] if isinstance(headers, str) else headers):
                if header and header in self.names:
                    found[field] = self.names.index(header)
                    break
        return found

    def rows(
        self,
        positions: Mapping[str, int],
        reading: ReadingSettings,
        formats: Formats,
        seconds: Seconds | None = None,
    ) -> Rows:
        """The rows below this header, with repeats of the header passed over."""
        for field, at in positions.items():
            if self.names.count(self.names[at]) > 1:
                raise RefusedError(message("columns_alike", line=self.line, column=field))
        conventions = Conventions(
            reading.decimal_mark if formats.decimal_mark == "auto" else formats.decimal_mark,
            reading.date_order if formats.date_order == "auto" else formats.date_order,
            formats.date_format,
        )
        last = max(at for at, cell in enumerate(self.cells) if cell) if self.grid.has_edges else None
        rows = Rows(
            self.grid,
            positions,
            self._width(),
            conventions,
            header_line=self.line,
            last_column=last,
            seconds=seconds,
        )
        self._skip_repeats(rows)
        return rows

    def _skip_repeats(self, rows: Rows) -> None:
        """Files that were joined repeat their header, which must have the same order each time."""
        headers = list(filter(None, self.cells))
        spellings = {spelt(cell) for cell in headers for spelt in (str, str.lower, str.upper, str.title)}
        repeats = []
        for row in rows.frame.filter(pl.col("first").is_in(spellings)).head(_MOST_REPEATS).to_dicts():
            names = {at: _squeezed(row[field]) for field, at in rows.positions.items()}
            if all(name == self.names[at] for at, name in names.items()):
                repeats.append(row["line"])
            elif len(names) > 1 and all(name and name in self.names for name in names.values()):
                raise RefusedError(message("header_reordered", line=row["line"]))
        rows.skip(pl.col("line").is_in(repeats))

    def _width(self) -> int:
        """The header's width, unless the rows differ from it only by empty cells at their end."""
        below = [cells for line, cells in self.grid.head if line > self.line and any(cells)]
        usual = Counter(map(len, below)).most_common(1)[0][0] if below else len(self.cells)
        surplus = [cell for cells in below if len(cells) == usual for cell in cells[len(self.cells) :]]
        return len(self.cells) if any(surplus) or any(self.cells[usual:]) else usual


def _squeezed(header: str | None) -> str:
    return word_key((header or "")[:200]).replace("_", "")


def possible_headers(grid: Grid) -> Iterator[Header]:
    """The first rows that have words in them."""
    for line, cells in [row for row in grid.head if any(row[1])][: limits.HEADER_ROWS]:
        if sum(any(letter.isalpha() for letter in cell or "") for cell in cells) >= 2:
            yield Header(grid, line, cells, [_squeezed(cell) for cell in cells])


def lacking(layout: TableLayout, found: Mapping[str, int]) -> list[str]:
    """A message for each column that a header needs in order to fit the layout."""
    optional = layout.optional_fields()
    if layout.kind == "loans" and layout.optional == "all":
        optional = [*optional, "loan_id"]
    missing = [
        message("verbatim", text=headers if isinstance(headers, str) else headers[0])
        for field, headers in layout.columns.items()
        if field not in found and field not in optional
    ]
    further = needs(layout.kind, {*found, *layout.constants, *(set(layout.columns) - set(optional))})
    return [*missing, *map(need_in_words, further)]
