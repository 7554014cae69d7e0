"""Seeing the blocks of a sheet as a reader does: headers above, labels at the left, and figures between."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from ...cells.conventions import BLANKS
from ...cells.faults import MERGED, SHIFTED
from ...cells.labels import fits, label_key
from ...files import limits
from ...files.grids import Grid
from .parts import NO_VALUE, Form
from .periods import dates_an_edition, periods_of_two_rows

_NUMBER = re.compile(r"(?:[A-Z]{1,3}\$)?\W{0,4}\d[\d\s.,'’]*(?:[eE][+-]?\d+)?\W{0,3}")
_DATE_IN_DIGITS = re.compile(r"(?:19|20)\d\d(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?|\d\d?\.\d\d?\.\d{4}")
_ZERO = re.compile(r"[$€£]\s*[-–—][\s?]*|[-–—][\s?]*[$€£]")
_MOST_CELLS = 5_000_000
_LEAST_HEADERS = 2


@dataclass
class Row:
    """A row that holds anything."""

    line: int
    cells: dict[int, str]  # by column
    figures: set[int]  # the columns with a number, or a mark in place of one
    periods: dict[int, date] = field(default_factory=dict)  # of a row of dates
    anchors: list[int] = field(default_factory=list)  # the columns with the header that the layout names
    is_months: bool = False  # its words are the months of the years in another row

    @property
    def words(self) -> dict[int, str]:
        """The cells that are neither figures nor periods."""
        return {
            at: cell for at, cell in self.cells.items() if at not in self.figures and at not in self.periods
        }


@dataclass
class Block:
    """Titles and headers, and the rows under them."""

    headings: list[Row]
    rows: list[Row] = field(default_factory=list)
    figure_columns: set[int] = field(default_factory=set)
    # What the blocks above it say, which holds on unless it says otherwise.
    titles_above: list[list[str]] = field(default_factory=list)
    period_above: date | None = None

    def anchors(self) -> list[int]:
        """The columns with the header that the layout names."""
        return sorted({at for row in self.headings for at in row.anchors})

    def word_columns(self) -> list[int]:
        """The columns in which most rows of figures have words."""
        rows = [row for row in self.rows if row.figures]
        counts = Counter(at for row in rows for at in row.words)
        filled = Counter(at for row in rows for at in row.cells)
        return sorted(at for at, count in counts.items() if count > filled[at] / 2)

    def texts(self, column: int) -> set[str]:
        """The distinct cells of a column."""
        return {row.cells[column] for row in self.rows if column in row.cells}

    def periods(self) -> dict[int, date]:
        """The columns that a date heads."""
        return next((row.periods for row in self.headings[::-1] if row.periods), {})

    def titles(self) -> list[list[str]]:
        """The text above its figures, and then that of each block above it."""
        return [[cell for row in self.headings for cell in row.cells.values()], *self.titles_above]

    def only_period(self) -> date | None:
        """The period of all its columns, if they have but one."""
        periods: set[date | None] = {*self.periods().values()} or {self.period_above}
        return periods.pop() if len(periods) == 1 else None


def _is_figure(cell: str, form: Form) -> bool:
    marks = (*form.layout.zero, *form.layout.blank, "–", "—")
    is_mark = cell in marks or cell.lower() in BLANKS or cell.startswith("#") or re.match(NO_VALUE, cell)
    return bool(is_mark or _ZERO.fullmatch(cell) or _NUMBER.fullmatch(cell))


def _stray_figures(row: Row) -> set[int]:
    """The errors and zeros that formulas leave in a row of headers. They do not make it a row of figures."""
    stray = {at for at in row.figures if row.cells[at].startswith("#") or row.cells[at] == "0"}
    words = row.words
    among_words = sum(at > min(stray, default=0) for at in words) >= _LEAST_HEADERS
    return stray if stray == row.figures and among_words and len(words) >= len(stray) else set()


def _rows(grid: Grid, form: Form) -> tuple[list[Row], int]:
    width = max((len(cells) for _, cells in grid.head), default=0)
    if not width:
        return [], 0
    frame, lines = grid.rows(range(width), width)
    limits.enforce(width * lines, _MOST_CELLS, "block_cells")
    named = form.table.bank_headers or form.table.account
    rows = []
    for line, *texts in frame.select("line", *map(str, range(width))).iter_rows():
        if cells := {at: text for at, text in enumerate(texts) if text}:
            row = Row(line, cells, {at for at, cell in cells.items() if _is_figure(cell, form)})
            row.figures -= _stray_figures(row)
            row.anchors = [
                at for at, cell in row.words.items() if any(fits(each, label_key(cell)) for each in named)
            ]
            rows.append(row)
    return rows, lines


def _dates(row: Row, form: Form, under_figures: bool) -> dict[int, date]:
    """The row's periods, if it is a row of dates. Under figures, bare years and the like are figures too."""
    if any(not _DATE_IN_DIGITS.fullmatch(row.cells[at]) for at in row.figures):
        return {}
    if row.figures and under_figures and not row.anchors and row.words:
        return {}
    dated = {at: cell for at, cell in row.cells.items() if len(cell) < 40 and re.search(r"\d\d", cell)}
    leads = dict(zip(list(row.cells)[1:], row.cells.values(), strict=False))
    dated = {at: cell for at, cell in dated.items() if not dates_an_edition(leads.get(at, ""))}
    periods = zip(dated, form.periods(list(dated.values())) if dated else [], strict=True)
    return {at: period for at, period in periods if period}


def _join_years_and_months(rows: list[Row], form: Form) -> None:
    """Where two rows spell the periods together, give them to the upper one. The lower stays a row of words."""
    for upper, lower in pairwise(rows):
        if not upper.is_months and (periods := periods_of_two_rows(upper.cells, lower.cells, form.periods)):
            upper.periods = periods
            lower.is_months = True
            upper.figures = set()
            lower.figures = set()


def _settle_title_dates(block: Block, form: Form) -> None:
    """Where titles on several rows are each a lone date, one of them is the period."""
    dated = [row for row in block.headings if row.periods]
    if len({day for row in dated for day in row.periods.values()}) > 1 and all(
        len(row.cells) == 1 for row in dated
    ):
        period = form.period_in([cell for row in block.headings for cell in row.cells.values()])
        for row in dated:
            row.periods = {at: day for at, day in row.periods.items() if day == period}


def _is_header(row: Row, block: Block, after_a_gap: bool) -> bool:
    """Whether a row with no figures starts a new block. If not, it is a subtitle, a note or a damaged row."""
    over_figures = {at: cell for at, cell in row.cells.items() if at in block.figure_columns}
    if not over_figures:
        return False
    repeats = any(
        cell in earlier.cells.values() for earlier in block.headings for cell in over_figures.values()
    )
    has_no_label = len(over_figures) == len(row.cells)
    return bool(row.anchors or row.periods or after_a_gap or repeats or has_no_label)


def _blocks(rows: list[Row], form: Form) -> Iterator[Block]:
    block = Block([])
    waiting: list[Row] = []  # rows with no figures since the last with some
    last_line = 0
    for row in rows:
        follows_figures = bool(block.rows) and not waiting and row.line == last_line + 1
        if not row.periods and not row.is_months:
            row.periods = _dates(row, form, follows_figures)
        if row.anchors or row.periods:
            row.figures = set()
        if not block.rows and not (row.figures and block.headings and len(row.cells) > 1):
            block.headings.append(row)
        elif row.figures:
            block.rows += [*waiting, row]
            block.figure_columns |= row.figures
            waiting = []
        elif _is_header(row, block, after_a_gap=not follows_figures):
            yield block
            block = Block([*waiting, row], titles_above=block.titles(), period_above=block.only_period())
            waiting = []
        else:
            waiting.append(row)
        last_line = row.line
    if block.rows:
        block.rows += waiting
        yield block


def find_blocks(grid: Grid, form: Form) -> tuple[list[Block], int]:
    """The blocks of a sheet from the top, and the number of its lines."""
    rows, lines = _rows(grid, form)
    _join_years_and_months(rows, form)
    blocks = list(_blocks(rows, form))
    for block in blocks[:1]:  # a later one may start with the notes of the one before
        _settle_title_dates(block, form)
    return blocks, lines


def mark_damage(block: Block, grid: Grid) -> None:
    """Put a fault in place of each amount that a merged cell repeats, and of those in a row that has shifted."""
    beyond = max((at for row in block.headings for at in row.cells), default=-1) + 1
    overflowing = [row.line for row in block.rows if beyond in row.figures]
    for row in block.rows:
        amounts = row.figures - {min(row.cells)}
        is_split = any(re.fullmatch(r"[1-9]\d{0,2}", row.cells[at]) and at + 1 in amounts for at in amounts)
        is_shifted = is_split and row.line in overflowing and 2 * len(overflowing) < len(block.rows)
        for at in amounts:
            if is_shifted or row.line in grid.copied.get(at, ()):
                row.cells[at] = SHIFTED if is_shifted else MERGED
