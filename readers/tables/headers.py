"""Finding the header of a table, and saying what is missing when there is none."""

import difflib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.settings.model import ReadingSettings
from ...schemas.text import plain_name
from ..cells.conventions import Conventions
from ..files import limits
from ..files.grids import Grid
from ..layout_kinds import Formats, TableLayout
from .fields import declared_fields, needs
from .rows import Rows


class UnknownColumnsError(RefusedError):
    """No layout fits. `starter` is a layout to begin from: it repeats cells, so it is shown but never stored."""

    def __init__(self, cause: str, starter: str) -> None:
        super().__init__(cause)
        self.starter = starter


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
                if header in self.names:
                    found[field] = self.names.index(header)
                    break
        return found

    def rows(self, positions: Mapping[str, int], reading: ReadingSettings, formats: Formats) -> Rows:
        """The rows below this header, with repeats of the header passed over."""
        for field, at in positions.items():
            if self.names.count(self.names[at]) > 1:
                raise RefusedError(f"line {self.line}: two columns are headed {field}")
        conventions = Conventions(
            reading.decimal_mark if formats.decimal_mark == "auto" else formats.decimal_mark,
            reading.date_order if formats.date_order == "auto" else formats.date_order,
            formats.date_format,
        )
        rows = Rows(self.grid, positions, self._width(), conventions, header_line=self.line)
        rows.skip(pl.all_horizontal(pl.col(field) == self.cells[at] for field, at in positions.items()))
        return rows

    def _width(self) -> int:
        """The header's width, unless the rows differ from it only by empty cells at their end."""
        below = [cells for line, cells in self.grid.head if line > self.line and any(cells)]
        usual = Counter(map(len, below)).most_common(1)[0][0] if below else len(self.cells)
        surplus = [cell for cells in below if len(cells) == usual for cell in cells[len(self.cells) :]]
        return len(self.cells) if any(surplus) or any(self.cells[usual:]) else usual


def _squeezed(header: str | None) -> str:
    return plain_name((header or "")[:200]).replace("_", "")


def possible_headers(grid: Grid) -> Iterator[Header]:
    """The first rows that have words in them."""
    for line, cells in [row for row in grid.head if any(row[1])][: limits.HEADER_ROWS]:
        if sum(any(letter.isalpha() for letter in cell or "") for cell in cells) >= 2:
            yield Header(grid, line, cells, [_squeezed(cell) for cell in cells])


def lacking(layout: TableLayout, found: Mapping[str, int]) -> list[str]:
    """The columns that a header needs in order to fit the layout."""
    optional = layout.optional_fields()
    missing = [
        headers if isinstance(headers, str) else headers[0]
        for field, headers in layout.columns.items()
        if field not in found and field not in optional
    ]
    further = needs(layout.kind, {*found, *layout.constants, *(set(layout.columns) - set(optional))})
    return missing + further


def _starter_layout(header: Header) -> str:
    names = {plain_name(cell): cell for cell in header.cells if cell}
    lines = ['kind = "loans"', "", "# The file has: " + ", ".join(names.values())[:1500], "[columns]"]
    for field in declared_fields("loans"):
        close = difflib.get_close_matches(field, names, n=1, cutoff=0.75)
        needed = field in ("loan_id", "balance", "rate_pct", "maturity_date")
        guess = json.dumps(names[close[0]] if close else "...", ensure_ascii=False)
        lines.append(f"{'' if needed or field in names else '# '}{field} = {guess}")
    if "segment" not in names:
        lines += ["", "[constants]", 'segment = "consumer"']
    return "\n".join([*lines, "", "[units]", "amounts = 1", 'rate = "percent"', 'term = "months"'])


def no_layout_fits(headers: Sequence[Header], layouts: Sequence[TableLayout]) -> RefusedError:
    """The error for a file that fits no layout. It names what the nearest of `layouts` lacks."""
    if not headers:
        return RefusedError("it has no header row, and is not an R04 report")
    header, layout = max(
        ((header, layout) for header in headers for layout in layouts),
        key=lambda pair: (len(pair[0].positions(pair[1].columns)), sum(map(bool, pair[0].names))),
    )
    missing = "; ".join(lacking(layout, header.positions(layout.columns)))
    cause = f"its columns fit no layout. For the layout {layout.name!r} these are missing: {missing}"
    return UnknownColumnsError(cause, _starter_layout(header))
