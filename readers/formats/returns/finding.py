"""Finding a layout's tables: on the sheets of one file, or in the files of a download."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from ....schemas.errors import RefusedError
from ....schemas.messages import message
from ....schemas.text import to_utf8
from ...cells.formulas import STEP
from ...cells.labels import fits, label_key, place_of
from ...files.grids import Grid, TextGrid, open_grids
from ...files.json_tables import is_json
from ...layouts.returns import FLAT_SHAPES, Download, ReturnsLayout, ReturnTable
from ...tables.continuations import with_continuations
from ...tables.reading import Context
from .flat import flat_header, lacking_columns, read_flat
from .names import Register
from .parts import Form, Part, code_column
from .sheets import read_blocks

PIECE_BYTES = 16 << 20
_NOT_TEXT = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TITLE_LINES = 12
_LINES_TRIED = 100  # for the end of a piece that is not inside quotes


class OtherLayoutError(RefusedError):
    """The file lacks something that the layout needs, and so may be of another kind."""

    def __init__(self, layout: ReturnsLayout, cause: str, is_near: bool = False) -> None:
        super().__init__(message("returns.for_layout", layout=layout.name, why=cause))
        self.is_near = is_near  # it has enough of what the layout names to be meant for it


@dataclass
class FoundTable:
    """A table with all its sheets, or a schedule with all its files."""

    title: str  # a message: its name, or why it was not found
    is_required: bool
    form: Form
    parts: list[tuple[str, Part]] = field(default_factory=list)  # each with its file


def _is_lines(start: bytes) -> bool:
    return b"\0" not in start and not is_json(start)


def text_pieces(data: bytes) -> Iterator[bytes]:
    """A long text in pieces of whole lines. Any other file is one piece."""
    start = 0
    while len(data) - start > PIECE_BYTES and not data.startswith(_NOT_TEXT) and _is_lines(data[:4096]):
        if not (end := data.find(b"\n", start + PIECE_BYTES) + 1):
            break
        quotes = data.count(b'"', start, end)
        for _ in range(_LINES_TRIED):
            if quotes % 2 == 0 or not (further := data.find(b"\n", end) + 1):
                break
            quotes += data.count(b'"', end, further)
            end = further
        yield data[start:end]
        start = end
    if start < len(data) or not start:
        yield data[start:]


def _pieces(grid: Grid, data: bytes, encoding: str) -> Iterator[Grid]:
    """The grid, which is of the file's first piece, and those of the other pieces."""
    yield grid
    if isinstance(grid, TextGrid):
        pieces = text_pieces(data)
        next(pieces)
        yield from (grid.continued(to_utf8(piece, encoding)) for piece in pieces)


def _mentions(grid: Grid, codes: Iterable[str]) -> bool:
    """Whether any of the codes is in the first rows: a quick look, before a search for blocks."""
    cells = {grid.sheet, *(cell for _, row in grid.head for cell in row if cell)}
    keys = set(map(label_key, cells))
    steps = {code.rpartition(STEP)[2] for code in codes}
    patterns = [step for step in steps if re.search(r"[*|]", step)]
    return not keys.isdisjoint(map(label_key, steps)) or any(
        fits(each, key) for each in patterns for key in keys
    )


def _with_further_sheets(grid: Grid, header_line: int, grids: Sequence[Grid], form: Form) -> Grid:
    """A table of many banks, with the sheets after it on which it runs on with no header."""
    if not (grid.sheet and form.table.bank_headers):
        return grid
    later = takewhile(lambda other: not flat_header(other, form), grids[grids.index(grid) + 1 :])
    return with_continuations(grid, header_line, [grid, *later])


def _parts_in(grids: Sequence[Grid], data: bytes, form: Form) -> Iterator[Part]:
    """The table on each of these sheets that has it, or under the first separator that gives it."""
    has_other_sheets = sum(bool(grid.sheet and grid.head) for grid in grids) > 1
    for grid in grids:
        form = replace(form, has_other_sheets=has_other_sheets, counts_from_1904=grid.counts_from_1904)
        part = None
        if form.table.shape in FLAT_SHAPES:
            if header := flat_header(grid, form):
                whole = _with_further_sheets(grid, header.line, grids, form)
                part = read_flat(_pieces(whole, data, form.context.settings.reading.encoding), header, form)
        elif isinstance(grid, TextGrid) and len(data) > PIECE_BYTES:
            return
        elif form.table.sheets or _mentions(grid, form.layout.codes()):
            part = read_blocks(grid, form)
        if part:
            yield part
            if not grid.sheet:
                return


def _why_not_found(grids: Sequence[Grid], form: Form) -> str:
    """Why a table is not on any of these sheets."""
    if not grids:
        return message("returns.no_sheet", pattern=form.table.sheets)
    if form.table.shape in FLAT_SHAPES:
        lacking = min((lacking_columns(grid, form) for grid in grids), key=len)
        return message("returns.no_column", columns=", ".join(lacking))
    if form.table.bank_headers:
        return message("returns.no_items_under", header=form.table.bank[0])
    return message("returns.no_items_in_shape", shape=form.table.shape)


def _require_loans(tables: Sequence[FoundTable], layout: ReturnsLayout) -> None:
    found = {name for table in tables for _, part in table.parts for name in part.frame.columns}
    if found.isdisjoint(map(code_column, layout.codes("total_loans"))):
        formulas, *others = [str(choice.formula) for choice in layout.formulas["total_loans"]]
        formulas = message("verbatim", text=formulas)
        for other in others:
            formulas = message("returns.either", first=formulas, second=other)
        is_near = not found.isdisjoint(map(code_column, layout.codes()))
        raise OtherLayoutError(layout, message("returns.no_formula_of_loans", formulas=formulas), is_near)


def _sheets_of(table: ReturnTable, grids: Sequence[Grid]) -> list[Grid]:
    """The sheets that have the table's name, or if there are none, those that have its title."""
    if named := [grid for grid in grids if table.is_on(grid.sheet) and (table.sheets or not table.title)]:
        return named

    def has_title(grid: Grid) -> bool:
        rows = [row for _, row in grid.head[:_TITLE_LINES]]
        return place_of(table.title, [label_key(cell) for row in rows for cell in row if cell]) is not None

    return list(filter(has_title, grids)) if table.title else []


def tables_in_file(
    file: str,
    data: bytes,
    grids: Sequence[Grid],
    layout: ReturnsLayout,
    context: Context,
    traces: bool = False,
) -> list[FoundTable]:
    """The layout's tables that the file has. `grids` are those of its first piece."""
    tables = []
    register = Register(layout)
    for table in layout.tables:
        form = Form(layout, table, context, register, file, traces)
        candidates = _sheets_of(table, grids)
        parts = [(file, part) for part in _parts_in(candidates, data, form)]
        sheets = [part.sheet.strip() for _, part in parts if part.sheet]
        code = "returns.tables.on_many_sheets" if len(sheets) > 3 else "returns.tables.on_sheets"
        title = message(code, sheets=", ".join(sheets[:3])) if sheets else message("returns.tables.only")
        if parts or (table.as_message() and not table.optional):  # it is needed only in its own periods
            tables.append(
                FoundTable(
                    title if parts else _why_not_found(candidates, form), not table.optional, form, parts
                )
            )
        elif not table.optional:
            is_near = bool(tables) or any(
                _mentions(grid, layout.codes("total_loans")) for grid in candidates if not table.sheets
            )
            raise OtherLayoutError(layout, _why_not_found(candidates, form), is_near)
    _require_loans(tables, layout)
    return tables


def _schedules(names: Sequence[str], download: Download) -> tuple[dict[str, list[str]], list[str]]:
    """The files of each schedule that is used, and notes on what is missing."""
    files = defaultdict(list)
    notes = []
    for name in names:
        found = re.fullmatch(download.files, name.rpartition("/")[2], re.IGNORECASE)
        schedule = (found["schedule"] or "").upper() if found else ""
        files[download.other_names.get(schedule, schedule)].append(name)
    for schedule in [*download.required, *download.optional]:
        stated = [count for name in files[schedule] for count in re.findall(download.parts or "$^", name)[:1]]
        parts = [int(count) for count in stated if count.isdecimal()]
        if len(files[schedule]) < max(parts, default=1):
            gap = message(
                "returns.schedule_incomplete" if parts else "returns.schedule_missing", schedule=schedule
            )
            if schedule in download.required:
                raise RefusedError(gap)
            notes.append(gap)
    return {schedule: files[schedule] for schedule in [*download.required, *download.optional]}, notes


def _read_schedule(name: str, data: bytes, download: Download, form: Form) -> list[tuple[str, Part]]:
    encoding = form.context.settings.reading.encoding
    first = next(text_pieces(data))
    try:
        if download.separator:
            as_published = TextGrid(to_utf8(first, encoding), download.separator, download.quoting)
            if parts := list(_parts_in([as_published], data, form)):
                return [(name, part) for part in parts]
        grids = open_grids(first, encoding)  # a spreadsheet may have saved it with another separator
        if parts := list(_parts_in(grids, data, form)):
            return [(name, part) for part in parts]
        raise RefusedError(_why_not_found(grids, form) if grids else message("empty"))
    except RefusedError as error:
        raise RefusedError(message("about", subject=name.rpartition("/")[2], what=error.message)) from None


def tables_in_download(
    files: Mapping[str, bytes], layout: ReturnsLayout, context: Context, traces: bool = False
) -> tuple[list[FoundTable], list[str]]:
    """The schedules of a download, and notes on those that are missing. Each part of a split one stands alone."""
    download = layout.download
    assert download is not None
    schedules, notes = _schedules(list(files), download)
    tables = []
    register = Register(layout)
    for schedule, names in schedules.items():
        table = next((table for table in layout.tables if table.is_on(schedule)), None)
        if table is None:
            raise RefusedError(
                message("returns.no_table_for_schedule", layout=layout.name, schedule=schedule)
            )
        form = Form(layout, table, context, register, traces=traces)
        read = [_read_schedule(name, files[name], download, replace(form, file=name)) for name in names]
        for parts in read if download.parts else [[part for each in read for part in each]]:
            if parts:
                title = message("returns.tables.schedule", schedule=schedule)
                tables.append(FoundTable(title, schedule in download.required, form, parts))
    _require_loans(tables, layout)
    return tables, notes
