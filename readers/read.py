"""Recognising what a source is, and reading it."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from ..schemas.errors import RefusedError
from ..schemas.filed import FILED, Filings
from ..schemas.messages import joined, message
from ..schemas.settings.model import Settings
from .cells.dates import period_end
from .cells.ids import bank_id
from .files.grids import Grid, open_grids
from .files.json_tables import is_json
from .files.sources import Source
from .files.tokenizer import count_lines
from .formats.decisions import read_decisions
from .formats.endings import with_endings
from .formats.lists import LISTS, read_list
from .formats.mexico.r04 import no_write_offs, read_r04
from .formats.mexico.r04_match import ShiftedError, match_r04, starts_as_r04
from .formats.plain import read_table, segment_words, whose_loans
from .formats.returns.finding import PIECE_BYTES, OtherLayoutError, text_pieces
from .formats.returns.read import read_download, read_return
from .formats.series import read_series, series_positions
from .layouts.fields import TABLES
from .layouts.finding import shipped_layouts
from .layouts.kinds import Layout, PositionLayout, SeriesLayout, TableLayout
from .layouts.returns import ReturnsLayout
from .tables.continuations import ContinuedGrid, holds_only_records, with_continuations
from .tables.headers import Header, lacking, possible_headers
from .tables.reading import MARKET_KINDS, Account, Context, Options, Reading, count_filings, refused, unneeded
from .tables.suggestion import UnknownColumnsError, guess_table, no_layout_fits

# Raise this when a change to the readers should make workspaces read their files again.
READER_VERSION = 4

_TELLING_COLUMNS = 3
_PLAIN_LAYOUTS = ("loans", "banks", "rates", "exchange-rates", "failures", "decisions")
_FILING_COLUMNS = {"loanid", "balance", "asof", "equity"}
_NOT_IN_SUPPLEMENTS = {"balance", "loanid", "failedon"}
_NOT_IN_EXCHANGE_RATES = {"balance", "loanid", "bankid", "equity", "saldo", "amount", "tenor", "tenoryears"}
_LOAN_REPORT_NAME = re.compile(r"R04.{0,4}45[12]", re.IGNORECASE)
_EVENT_REPORT_NAME = re.compile(r"R04.{0,4}45([13])", re.IGNORECASE)


@dataclass(frozen=True)
class Reader:
    """Reads any source under one workspace's settings and key.

    A bad file gives a refusal, and never an exception. A fault of loanwatch's own, such as a
    ContractError or an error of Polars on a frame that was made here, is raised: see `tasks/ingest/guard.py`.
    """

    settings_for: Callable[[str | None], Settings]  # by the set of defaults that a layout names
    key: bytes
    layouts: Sequence[Layout]
    options: Options

    @property
    def _wants_a_list(self) -> bool:
        return all(each.kind in LISTS for each in self.layouts)

    @property
    def _r04_layouts(self) -> list[PositionLayout]:
        return [each for each in self.layouts if isinstance(each, PositionLayout)]

    def context(self, source: Source, layout: Layout | None = None) -> Context:
        """What is known of a source besides its content, with the settings of the layout's set of defaults."""
        asked_period = period_end(self.options.as_of) if self.options.as_of else None
        return Context(
            self.settings_for(layout.defaults if layout else None),
            self.key,
            bank=bank_id(self.options.bank) if self.options.bank else source.bank(),
            as_of=asked_period or source.period(),
            named_period=source.period_in_name(),
            asked_period=asked_period,
        )

    def load(self, source: Source) -> dict[str, bytes] | Reading:
        """The content of each of the source's files, or the refusal of a source that cannot be opened."""
        try:
            if source.fault:
                raise RefusedError(source.fault)
            return {part.name: part.read() for part in source.parts}
        except RefusedError as error:
            return self.refusal(source, error)

    def refusal(self, source: Source, error: RefusedError) -> Reading:
        """The refusal of a source whose content is not at hand."""
        return self._refused(source, {part.name: b"" for part in source.parts}, error)

    def read(self, source: Source, files: Mapping[str, bytes]) -> tuple[Reading, str | None]:
        """The reading, and for a table of unknown columns a layout to start from."""
        try:
            if source.download:
                return self._read_download(source, files), None
            return self._read_file(source, files[source.name]), None
        except RefusedError as error:
            return self._refused(source, files, error), getattr(error, "starter", None)

    def _refused(self, source: Source, files: Mapping[str, bytes], error: RefusedError) -> Reading:
        named_as_loans = _LOAN_REPORT_NAME.search(source.name.rpartition("/")[2])
        holds_loans = isinstance(error, _LoansRefusedError) or (
            named_as_loans and not isinstance(error, _OtherRefusedError)
        )
        context = self.context(source)
        readings = []
        for name, data in files.items():
            lines = 0 if b"\0\0\0" in data[:4096] else count_lines(data)
            whose = getattr(error, "whose", None)
            if holds_loans and whose is None and context.bank and context.as_of:
                whose = pl.DataFrame(
                    {"bank_id": context.bank, "as_of": context.as_of, "rows_rejected": lines}
                )
            readings.append(refused(name, error.message, lines, whose))
        return sum(readings[1:], readings[0])

    def _read_download(self, source: Source, files: Mapping[str, bytes]) -> Reading:
        for layout in self.layouts:
            if isinstance(layout, ReturnsLayout) and layout.name == source.download:
                context = self.context(source, layout)
                _require_segments(layout, context)
                return read_download(files, layout, context)
        raise RefusedError(message("needs_layout", layout=source.download))

    def _read_file(self, source: Source, data: bytes) -> Reading:
        if not data[:64].strip(b"\xef\xbb\xbf\xff\xfe\r\n\0 ") and len(data) <= 64:
            return _empty_report(source.name, count_lines(data), self.context(source))
        encoding = self.settings_for(None).reading.encoding
        is_r04 = starts_as_r04(
            data, self._r04_layouts
        )  # so that a long one is not searched for returns first
        first_piece = data if is_r04 or is_json(data.removeprefix(BOM_UTF8)) else next(text_pieces(data))
        first_grids = open_grids(first_piece, encoding)
        early, late = ([], []) if is_r04 else self._returns_layouts(is_long=len(data) > PIECE_BYTES)
        misfits: list[OtherLayoutError] = []
        if reading := self._read_return(source, data, first_grids, early, misfits):
            return reading
        grids = first_grids if len(first_piece) == len(data) else open_grids(data, encoding)
        found = []
        continuing: list[Grid] = []
        for grid in grids:
            if reading := self._read_grid(source, grid, grids, continuing):
                found.append((grid, reading))
                if not grid.sheet:
                    break
        if not found:
            if reading := self._read_return(source, data, first_grids, late, misfits):
                return reading
            if misfits:
                raise misfits[0]
            headers = [header for grid in grids for header in possible_headers(grid)]
            if _has_no_header(grids, headers):
                raise RefusedError(message("only_records"))
            if series := _unknown_series(headers, self.layouts):
                raise series
            raise _unknown_table(headers, self._likeliest_tables(), self.context(source))
        return _one_workbook(source.name, found, [grid for grid in grids if grid not in continuing])

    def _read_grid(
        self, source: Source, grid: Grid, grids: Sequence[Grid], continuing: list[Grid]
    ) -> Reading | None:
        """The reading of a grid's table, if it has one. `continuing` gains the sheets that the table runs on to."""
        try:
            if reading := self._read_r04(source, grid):
                return reading
            if (fit := self._fitting_header(grid)) is None:
                return None
            header, layout = fit
            whole = with_continuations(grid, header.line, grids)
            continuing += whole.further if isinstance(whole, ContinuedGrid) else []
            context = self.context(source, layout)
            if isinstance(layout, SeriesLayout):
                return read_series(source.name, replace(header, grid=whole), layout, context)
            return _read_table(source.name, replace(header, grid=whole), layout, context)
        except RefusedError as error:
            if grid.is_hidden:
                error.message = message("in_hidden_sheet", sheet=grid.sheet, why=error.message)
            raise

    def _is_users(self, layout: Layout) -> bool:
        """Whether the layout was chosen, or is the workspace's own."""
        was_chosen = bool(self.options.layout) and layout is self.layouts[0]
        return was_chosen or shipped_layouts().get(layout.name) is not layout

    def _returns_layouts(self, is_long: bool) -> tuple[list[ReturnsLayout], list[ReturnsLayout]]:
        """The layouts of returns in two lists: to try before the other kinds of layout, and to try after them.

        A long table of accounts comes first, since only its reader takes it a piece at a time.
        """
        another_was_chosen = bool(self.options.layout) and not isinstance(self.layouts[0], ReturnsLayout)
        early: list[ReturnsLayout] = []
        late: list[ReturnsLayout] = []
        for layout in self.layouts:
            if isinstance(layout, ReturnsLayout) and not layout.download:
                is_plain_to_see = all(each.sheets or (is_long and each.account) for each in layout.tables)
                is_early = is_plain_to_see or (self._is_users(layout) and not another_was_chosen)
                (early if is_early else late).append(layout)
        return early, late

    def _read_return(
        self,
        source: Source,
        data: bytes,
        grids: Sequence[Grid],
        layouts: list[ReturnsLayout],
        misfits: list[OtherLayoutError],
    ) -> Reading | None:
        """The reading under the first layout that fits. `misfits` gains what the file lacks for a likely one."""
        name = source.name.rpartition("/")[2]
        for layout in layouts:
            if layout.other_files and re.fullmatch(layout.other_files, name, re.IGNORECASE):
                return Reading([unneeded(source.name, layout.name, count_lines(data))])
            context = self.context(source, layout)
            try:
                reading = read_return(source.name, data, grids, layout, context)
            except OtherLayoutError as error:
                if error.is_near or (self.options.layout and layout is self.layouts[0]):
                    misfits.append(error)
                continue
            _require_segments(layout, context)
            return reading
        return None

    def _likeliest_tables(self) -> list[TableLayout]:
        """The layouts that a table of unknown columns is compared with, those of loans first."""
        tables = [each for each in self.layouts if isinstance(each, TableLayout)]
        if self.options.layout and isinstance(self.layouts[0], TableLayout):
            return tables[:1]
        if not self._wants_a_list:
            tables = [each for each in tables if each.name in _PLAIN_LAYOUTS]
        return sorted(tables, key=lambda layout: layout.kind != "loans")

    def _read_r04(self, source: Source, grid: Grid) -> Reading | None:
        try:
            match = match_r04(grid, self._r04_layouts)
        except ShiftedError as error:
            raise _r04_refusal(error.layout, error) from None
        if match is None:
            return None
        context = self.context(source, match.layout)
        try:
            _require_segments(match.layout, context)
            return read_r04(source.name, match, context)
        except RefusedError as error:
            raise _r04_refusal(match.layout, error) from None

    def _fitting_header(self, grid: Grid) -> tuple[Header, SeriesLayout | TableLayout] | None:
        for header in possible_headers(grid):
            for layout in self.layouts:
                if isinstance(layout, SeriesLayout) and series_positions(header, layout):
                    return header, layout
                if isinstance(layout, TableLayout) and self._fits(header, layout):
                    return header, layout
        return None

    def _fits(self, header: Header, layout: TableLayout) -> bool:
        if lacking(layout, header.positions(layout.columns)):
            return False
        if layout.kind in LISTS:
            # Loans that lack a column must be refused as loans, and never pass for another table.
            return self._wants_a_list or not _FILING_COLUMNS & set(header.names)
        if layout.kind == "exchange_rates":  # loans may have a currency and a rate too, and so may a curve
            return not _NOT_IN_EXCHANGE_RATES & set(header.names) and sum(map(bool, header.names)) <= 6
        # A table of loans may carry its bank's equity too, but is never a table of banks.
        if layout.kind != "banks":
            return True
        is_supplement = "equity" not in {*header.positions(layout.columns), *layout.constants}
        return not (_NOT_IN_SUPPLEMENTS if is_supplement else {"balance"}) & set(header.names)


def _require_segments(layout: Layout, context: Context) -> None:
    """Refuse a file whose layout gives segments that the settings in force do not have."""
    if fault := layout.unknown_word(context.settings.segments):
        defaults = context.settings.defaults
        raise RefusedError(message("layout_unsuited", layout=layout.name, defaults=defaults, why=fault))


def _read_table(name: str, header: Header, layout: TableLayout, context: Context) -> Reading:
    if layout.kind in LISTS:
        return read_list(name, header, layout, context)
    if layout.kind == "decisions":
        return read_decisions(name, header, layout, context)
    try:
        return read_table(name, header, layout, context)
    except RefusedError as error:
        if layout.kind != "loans":
            raise
        raise _LoansRefusedError(error.message, whose_loans(header, layout, context)) from None


class _LoansRefusedError(RefusedError):
    """The refused file is known to hold loans. `whose` has its filings, if its columns tell."""

    def __init__(self, cause: str, whose: pl.DataFrame | None = None, starter: str | None = None) -> None:
        super().__init__(cause)
        self.whose = whose
        self.starter = starter


class _OtherRefusedError(RefusedError):
    """The refused file is known to hold something else."""


def _r04_refusal(layout: PositionLayout, error: RefusedError) -> RefusedError:
    return (_LoansRefusedError if layout.reader.endswith("loans") else _OtherRefusedError)(error.message)


def _has_no_header(grids: Sequence[Grid], headers: Sequence[Header]) -> bool:
    """Whether the file starts with records, and no row of it has several names of known columns."""
    if not any(map(holds_only_records, grids if grids and grids[0].sheet else grids[:1])):
        return False
    return not headers or len(guess_table(headers, TABLES).columns) < _TELLING_COLUMNS


def _unknown_series(headers: list[Header], layouts: Sequence[Layout]) -> RefusedError | None:
    """The refusal of a download of rates that no layout has: a publisher's date, and beside it only codes."""
    dates = [name for layout in layouts if isinstance(layout, SeriesLayout) for name in layout.dates]
    for header in headers:
        first, *names = filter(None, header.cells)
        if first in dates and all(
            re.fullmatch(r"[A-Z]+\d\w*|[A-Z]{3,}_\w+|\d+ \w+|[A-Z]{3,}", name) for name in names
        ):
            lines = [f'"{name}" = {{ tenor_years = "...", quote = "bond" }}' for name in names]
            advice = "# A quote is discount, money_market or bond. Keep only risk-free, nominal rates."
            starter = "\n".join(
                ['kind = "series"', f'dates = ["{first}"]', "", "[series]", advice, *lines, ""]
            )
            return UnknownColumnsError(message("no_known_series", names=", ".join(names[:8])), starter)
    return None


def _unknown_table(headers: list[Header], nearest: list[TableLayout], context: Context) -> RefusedError:
    """The refusal of a table that no layout fits. One with loan ids and segments is known to hold loans."""
    error = no_layout_fits(headers, nearest, segment_words(context.settings))
    if not nearest or nearest[0].kind != "loans":
        return error
    for header in headers:
        if {"loan_id", "segment"} <= set(header.positions(nearest[0].columns)):
            whose = whose_loans(header, nearest[0], context)
            return _LoansRefusedError(error.message, whose, getattr(error, "starter", None))
    return error


def _empty_report(name: str, lines: int, context: Context) -> Reading:
    """A month with no new loans or no write-offs gives an empty R04 report. Any other empty file is a fault."""
    found = _EVENT_REPORT_NAME.search(name.rpartition("/")[2])
    if not found or lines > 1:
        raise RefusedError(message("empty"))
    reading = Reading([Account(name, "skipped", lines=lines, rows_skipped=lines, message=message("empty"))])
    if found[1] == "3" and context.bank and context.as_of:
        reading.tables["charge_offs"] = no_write_offs(context)
        reading.filings = Filings.conformed(
            count_filings("charge_offs", no_write_offs(context), reading.problems)
        )
        return with_endings(reading, FILED["endings"].no_rows(), reading.filings)
    return reading


def _one_workbook(name: str, found: list[tuple[Grid, Reading]], grids: Sequence[Grid]) -> Reading:
    """The readings of a file's sheets as one, with notes on those that are hidden or hold no known table."""
    kinds = [kind for _, reading in found for kind in reading.tables if kind not in MARKET_KINDS]
    hidden = [message("hidden_sheet", sheet=grid.sheet) for grid, _ in found if grid.is_hidden]
    if len(set(kinds)) < len(kinds):
        raise RefusedError(message("joined", parts=[message("sheets_alike"), *hidden]))
    if len(found) > 1:
        for grid, reading in found:
            reading.accounts[0].file = f"{name}#{grid.sheet}"
            reading.problems = reading.problems.with_columns(file=pl.lit(f"{name}#{grid.sheet}"))
        found.sort(key=lambda pair: "exposures" not in pair[1].tables)
    reading = sum((reading for _, reading in found[1:]), found[0][1])
    for kind in set(MARKET_KINDS) & set(reading.tables):
        rates = pl.concat(each.tables[kind] for _, each in found if kind in each.tables)
        reading.tables[kind] = rates.unique(rates.columns[:2], keep="first", maintain_order=True)
    others = len([grid for grid in grids if grid.sheet and grid not in dict(found)])
    notes = [reading.accounts[0].message, *hidden, message("other_sheets", count=others) if others else None]
    reading.accounts[0] = replace(reading.accounts[0], message=joined(notes))
    return reading
