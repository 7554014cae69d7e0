"""Which R04 layout a file is in: by its report number, its values and its number of fields."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median_low

from ....schemas.errors import RefusedError
from ....schemas.messages import message
from ...cells.values import Field
from ...files.grids import Cells, Grid
from ...layouts.kinds import PositionLayout
from ...layouts.r04_fields import R04_FIELDS

_SAMPLE_ROWS = 25
_SHORT_CODES = ("status", "modality", "origin", "relation", "portfolio", "frequency", "rate_pct")
_DATE = r"(19|20|99)\d\d-?(0[1-9]|1[0-2])-?[0-3]\d( [\d:]+)?|\d\d?/\d\d?/\d{4}"


class ShiftedError(RefusedError):
    """The file is a report of this layout, but its fields are not in their places."""

    def __init__(self, layout: PositionLayout, cause: str) -> None:
        super().__init__(cause)
        self.layout = layout


@dataclass(frozen=True)
class Match:
    """A grid that is in an R04 layout."""

    grid: Grid
    layout: PositionLayout
    width: int
    indent: int  # empty columns at the left
    used: int  # fields up to the last that holds a value, in the middling row
    inserted: bool  # it has the layout's optional field
    first_line: int

    @property
    def fields(self) -> int:
        """How many fields a row has."""
        return self.layout.fields + self.inserted

    def positions(self) -> dict[str, int]:
        """The column of each field, counted from 0."""
        shifted_from = self.layout.optional_text_at or 0
        return {
            name: self.indent + at - 1 + (self.inserted and at >= shifted_from)
            for name, at in self.layout.positions.items()
        }


def _report_number(cells: Cells, at: int) -> int | None:
    digits = (cells[at] or "").removesuffix(".0") if at < len(cells) else ""
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 9 else None


def starts_as_r04(data: bytes, layouts: Sequence[PositionLayout]) -> bool:
    """Whether the text's first cell is the number of a report, which is never a header."""
    found = re.match(rb"([0-9]{3,4})[;,\t|]", data[:5])
    return bool(found and int(found[1]) in {layout.report for layout in layouts})


def _could_be(cell: str | None, spec: Field) -> bool:
    """A rough test, which only has to tell a field from its neighbours."""
    if cell is None or spec.kind != "number":
        return cell is not None or not spec.required
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", cell):
        return spec.low <= float(cell) <= spec.high
    return bool(re.search("[0-9]", cell)) or not (spec.required or re.search(r"[^\W\d]{4}", cell))


def _share_plausible(match: Match, rows: list[Cells]) -> float:
    positions = match.positions().items()
    plausible = [all(_could_be(cells[at], R04_FIELDS[name]) for name, at in positions) for cells in rows]
    return sum(plausible) / len(rows)


def _is_misplaced(cell: str | None, name: str) -> bool:
    """Whether a cell is of another sort than its field, as a count is for a date, or an amount for a code."""
    spec = R04_FIELDS[name]
    if cell is None or not cell.strip("0.") or spec.kind == "text":
        return False
    if re.search(r"[^\W\d]{5}", cell) and not re.search(r"\d", cell):
        return True
    if spec.kind == "date":
        return bool(re.fullmatch(r"-?\d{1,4}([.,]\d+)?", cell))
    if name in _SHORT_CODES:
        return bool(re.match(r"-?0*[1-9]\d{3}", cell))
    return not spec.is_money and bool(re.fullmatch(_DATE, cell))


def _refuse_if_shifted(match: Match, rows: list[Cells]) -> None:
    """A separator inside a cell of every row leaves no row ragged, and may give the width of another layout."""
    misplaced = [
        (at, name)
        for name, at in match.positions().items()
        if sum(_is_misplaced(cells[at], name) for cells in rows) > len(rows) / 2
    ]
    if len(misplaced) > 1:
        at, name = min(misplaced)
        raise ShiftedError(match.layout, message("all_shifted", position=at + 1 - match.indent, field=name))


def _readings(
    grid: Grid, layout: PositionLayout, filled: list[tuple[int, Cells]], indent: int
) -> Iterator[tuple[Match, list[Cells]]]:
    """Each way to see the rows in this layout, with a sample of them, if most carry its report number."""
    at = indent + layout.positions["report"] - 1
    ours = [(line, cells) for line, cells in filled if _report_number(cells, at) == layout.report]
    if 2 * len(ours) < len(filled) - 3 or not ours:
        return
    counts = Counter(len(cells) for _, cells in ours)
    width = max(counts, key=lambda count: (counts[count], count - indent == layout.fields))
    whole = [cells for _, cells in ours if len(cells) == width][:_SAMPLE_ROWS]
    used = median_low(next(at + 1 for at in reversed(range(width)) if cells[at]) for cells in whole) - indent
    for inserted in (False, True) if layout.optional_text_at else (False,):
        yield Match(grid, layout, width, indent, used, inserted, first_line=ours[0][0]), whole


def match_r04(grid: Grid, layouts: Sequence[PositionLayout]) -> Match | None:
    """The R04 layout that has room for the rows and makes sense of their values; of several, the narrowest."""
    filled = [(line, cells) for line, cells in grid.head if len(cells) - cells.count(None) >= 3]
    if not filled:
        return None
    indent = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in filled)
    places = {indent + layout.positions["report"] - 1 for layout in layouts}
    numbers = {_report_number(cells, at) for at in places for _, cells in filled}
    named = [layout for layout in layouts if layout.report in numbers]
    readings = [each for layout in named for each in _readings(grid, layout, filled, indent)]
    fits = [(match, rows) for match, rows in readings if match.used <= match.fields <= match.width - indent]
    if fits:
        match, rows = max(fits, key=lambda fit: (_share_plausible(*fit) > 0.5, -fit[0].fields))
        _refuse_if_shifted(match, rows)
        return match
    if readings:
        misfit = readings[-1][0]
        fields = misfit.width - indent
        if fields > 10 or not any(_report_number(cells, indent) for _, cells in filled[1:]):
            report = misfit.layout.report
            raise RefusedError(message("unknown_r04", report=report, count=fields))
    return None
