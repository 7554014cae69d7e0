"""Tables under one row of headers: a column for each item, or a row for each account.

A long text is read a piece at a time, and only the wanted figures are kept of each piece.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ....schemas.errors import RefusedError
from ....schemas.messages import message, messages
from ...cells.labels import label_key, place_of
from ...cells.values import Field
from ...files import limits
from ...files.grids import Grid
from ...layouts.returns import SUM
from ...tables.completeness import Statements
from ...tables.exports import skip_rules_and_page_lines
from ...tables.reading import FILING
from ...tables.rows import Rows
from ...tables.shifts import reject_shifted
from .accounts import as_columns, codes_of_accounts, counted_once, labels_that_fit
from .further import further_figures
from .own_name import own_name
from .parts import CELL_COLUMNS, PART_COLUMNS, Form, Part, address, code_column, one_row_each
from .periods import periods_of_two_rows, with_year

_STRAY_SEPARATORS = 100  # they do no harm to a table from which no amount is taken
_PROSE = r"\p{L}\S* +\S"

col = pl.col


@dataclass(frozen=True)
class FlatHeader:
    """The row of headers of a table, and where the wanted columns are."""

    line: int
    cells: list[str | None]
    width: int
    positions: dict[str, int]
    figures: dict[str, float | None]  # the columns of numbers, and what a percent sign in each is worth
    periods: dict[str, date]  # of the amounts, where each period has its own column
    titles: list[str]
    texts: list[str]  # the layout's texts that it has


def _named_columns(form: Form) -> dict[str, list[str]]:
    """The headers of the columns that the table must have."""
    table = form.table
    named = {"bank_id": table.bank_headers, "account": table.account, "amount": table.amount}
    named |= {"side": table.side, "year": table.year}
    named |= {"period": table.period} if table.period not in (["sheet"], ["title"]) else {}
    named |= {f"where {header}": [header] for header in table.where}
    named |= {f"add {header}": [header] for header in table.add}
    return {name: headers for name, headers in named.items() if headers}


def lacking_columns(grid: Grid, form: Form) -> list[str]:
    """The headers that the likeliest row of headers lacks."""
    named = _named_columns(form)
    lacking = [[headers[0] for headers in named.values()]]
    for _, cells in [row for row in grid.head if any(row[1])][: limits.HEADER_ROWS]:
        keys = [label_key(cell or "") for cell in cells]
        lacking.append([headers[0] for headers in named.values() if place_of(headers, keys) is None])
    return min(lacking, key=len)


def _code_positions(keys: list[str], form: Form, line: int) -> dict[str, int]:
    places = {key: at for at, key in enumerate(keys)}
    positions = {}
    for code in form.layout.codes():
        at = place_of(code, keys) if re.search(r"[*|]", code) else places.get(label_key(code))
        if at is not None:
            if keys.count(keys[at]) > 1:
                raise RefusedError(message("columns_alike", line=line, column=code))
            positions[code_column(code)] = at
    return positions


def _dated_columns(grid: Grid, line: int, cells: list[str | None], form: Form) -> tuple[int, dict[int, date]]:
    """The last line of the headers, and the period of each column that they date: alone, or with a row of years."""
    rows = {
        at: {k: cell for k, cell in enumerate(row) if cell} for at, row in grid.head if abs(at - line) <= 1
    }
    for upper in (line - 1, line):
        if dated := periods_of_two_rows(rows.get(upper, {}), rows.get(upper + 1, {}), form.periods):
            return upper + 1, dated
    periods = enumerate(form.periods([cell or "" for cell in cells]))
    return line, {at: period for at, period in periods if period}


def _header_at(
    grid: Grid, form: Form, line: int, cells: list[str | None], named: dict[str, int]
) -> FlatHeader:
    keys = [label_key(cell or "") for cell in cells]
    texts = {name: place_of(headers, keys) for name, headers in form.layout.text.items()}
    positions = named | {name: at for name, at in texts.items() if at is not None}
    percentages = {code_column(code): sign for code, sign in form.layout.codes().items()}
    periods = {}
    first_line = line
    if form.table.shape == "columns":
        codes = _code_positions(keys, form, line)
        positions |= codes
        figures = {name: percentages[name] for name in codes}
    else:
        if "amount" not in named:
            line, dated = _dated_columns(grid, line, cells, form)
            periods = {f"amount {at}": period for at, period in dated.items()}
            positions |= {name: int(name.split()[1]) for name in periods}
            if not periods:
                raise RefusedError(message("returns.no_amount_column", line=line))
        figures = dict.fromkeys(periods or ["amount"], next(filter(None, percentages.values()), None))
    titles = [cell for above, row in grid.head if above < first_line for cell in row if cell]
    # Some exports end the header with a separator and not the rows, or the other way round.
    below = [row for at, row in grid.head if at > line and any(row)]
    widths = [len(row) for row in below if not any(row[len(cells) :]) and not any(cells[len(row) :])]
    width = max(set(widths), key=widths.count, default=len(cells))
    return FlatHeader(
        line, cells, width, positions, figures, periods, titles, [name for name in texts if name in positions]
    )


def flat_header(grid: Grid, form: Form) -> FlatHeader | None:
    """The first row that has every column which the table names."""
    named = _named_columns(form)
    for line, cells in [row for row in grid.head if any(row[1])][: limits.HEADER_ROWS]:
        keys = [label_key(cell or "") for cell in cells]
        found = {name: at for name, each in named.items() if (at := place_of(each, keys)) is not None}
        if len(found) == len(named) and (named or _code_positions(keys, form, line)):
            return _header_at(grid, form, line, cells, found)
    return None


def _skip_what_is_no_record(rows: Rows, header: FlatHeader, form: Form, is_first: bool) -> None:
    key = next(name for name in ("bank_id", "account", *header.positions) if name in header.positions)
    names_a_total = col("first").is_in(
        [
            cell
            for cell, _ in labels_that_fit(rows.frame.filter(col(key).is_null())["first"], form.layout.total)
        ]
    )
    rows.set(**{key: col(key).fill_null(pl.when(names_a_total).then("first"))})
    if is_first and rows.skip(
        (col("line") == header.line + 1) & col(key).is_null() & col("first").is_not_null()
    ):
        rows.read -= 1  # descriptions, or units, are a second header
        rows.skipped -= 1
    rows.skip(col("first").is_null() | (col(key) == header.cells[header.positions[key]]))
    is_bare = pl.all_horizontal(
        col(name).is_null() | (col(name) == col("first")) for name in header.positions
    )
    at_foot = col("line") > col("line").filter(~is_bare).max().fill_null(0)
    rows.skip(is_bare & at_foot & col("first").str.contains(_PROSE))


def _set_periods(rows: Rows, stated: date | None, form: Form) -> None:
    if "period" not in rows.frame.columns:
        rows.set(as_of=pl.lit(stated, pl.Date))
        return
    if "year" in rows.frame.columns:
        both = pl.concat_str("year", "period", separator="\0")
        pairs = rows.frame.select(both).to_series().unique().drop_nulls()
        spelt = [
            with_year(part, year.removesuffix(".0")) for year, part in (each.split("\0", 1) for each in pairs)
        ]
        rows.set(period=both.replace(pairs, pl.Series(spelt, dtype=pl.String)))
    texts = rows.frame.filter(fields=rows.width)["period"].unique(maintain_order=True).drop_nulls()
    periods = pl.Series(form.periods(texts.to_list()), dtype=pl.Date)
    rows.set(as_of=col("period").replace_strict(texts, periods, default=None, return_dtype=pl.Date))


def _faults(problems: pl.DataFrame) -> pl.DataFrame:
    """A row for each bank with a rejected row."""
    rejected = problems.filter(col("rule") != "duplicate", action="rejected").drop_nulls("bank_id")
    fault = messages("in_field", line=col("line"), field=col("field"), why=col("message"))
    return rejected.select(*FILING, "line", rows=0, fault=fault).cast(PART_COLUMNS)  # type: ignore[arg-type]


def _entries(
    rows: pl.DataFrame, header: FlatHeader, codes: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of a table of accounts: a row for each bank and period, and one for each amount that a code takes."""
    rows = rows.with_columns(column=header.positions.get("amount"))
    if header.periods:
        rows = pl.concat(
            rows.with_columns(
                as_of=period,
                amount=name,
                column=header.positions[name],
                rows=int(name == max(header.periods)),
            )
            for name, period in header.periods.items()
        ).drop_nulls("amount")
    texts = [name for name in header.texts if name in rows.columns]
    banks = rows.group_by(FILING, maintain_order=True).agg(
        col("line", "fault", *texts).first(), col("rows").sum()
    )
    entries = rows.select(*FILING, "line", "column", "account", "side", "amount")
    return banks, entries.join(codes, on=["account", "side"], maintain_order="left_right")


def _places(entries: pl.DataFrame, sheet: str) -> pl.DataFrame:
    """Where each entry was read, as `Part.cells` has it."""
    entries = entries.drop_nulls("amount")
    cells = [address(sheet, line, column) for line, column in entries.select("line", "column").rows()]
    return entries.with_columns(cell=pl.Series(cells, dtype=pl.String)).select(list(CELL_COLUMNS))


def _places_in_columns(frame: pl.DataFrame, header: FlatHeader, sheet: str) -> pl.DataFrame:
    entries = frame.unpivot(
        list(header.figures), index=[*FILING, "line"], variable_name="code", value_name="amount"
    )
    entries = entries.with_columns(
        col("code").str.slice(1), column=col("code").replace_strict(header.positions)
    )
    return _places(entries, sheet)


def _with_figures(banks: pl.DataFrame, entries: pl.DataFrame, form: Form) -> pl.DataFrame:
    """The banks of a table of accounts, with a column for each code."""
    figures = as_columns(entries, form).rename({"fault": "conflict"})
    banks = banks.join(figures, on=FILING, how="left", nulls_equal=True, maintain_order="left")
    return banks.with_columns(fault=pl.coalesce("fault", "conflict")).drop("conflict")


def _read_piece(
    grid: Grid, header: FlatHeader, form: Form, lines_before: int
) -> tuple[Part, pl.DataFrame | None]:
    """A piece of a table; and of a table of accounts, the entries that are still to be added up."""
    header_line = None if lines_before else header.line
    last = (
        max(at for at, cell in enumerate(header.cells) if cell) if header.figures and grid.has_edges else None
    )
    rows = Rows(
        grid, header.positions, header.width, form.conventions(), header_line=header_line, last_column=last
    )
    rows.number_from(lines_before)
    statements = Statements(rows)
    skip_rules_and_page_lines(rows)
    _skip_what_is_no_record(rows, header, form, not lines_before)
    statements.compare()
    notes = [grid.note] if grid.note else []
    if "bank_id" not in header.positions:
        bank, on_name = own_name(grid.sheet, header.titles, form)
        rows.set(bank_id=pl.lit(bank))
        notes += filter(None, [on_name])
    _set_periods(rows, form.stated_period(grid.sheet, [header.titles]), form)
    rows.reject_ragged(tolerated=0 if header.figures else _STRAY_SEPARATORS)
    figures = {name: Field(percent_sign=sign, is_money=not sign) for name, sign in header.figures.items()}
    reject_shifted(rows, figures)
    chosen = {label_key(name): [str(value)] for name, value in form.context.settings.reading.where.items()}
    for name, values in form.table.where.items():
        values = chosen.get(label_key(name), values)
        kept = [cell for cell, _ in labels_that_fit(rows.frame[f"where {name}"], values)]
        rows.skip(~col(f"where {name}").is_in(kept).fill_null(False))
    if "account" in header.positions:
        rows.reject(
            col("account").is_null() & pl.any_horizontal(col(list(header.figures)).is_not_null()),
            "account",
            "missing",
            message("empty_cell"),
        )
        rows.set(side=col("side").fill_null("") if "side" in header.positions else pl.lit(""))
        codes = codes_of_accounts(rows.frame, form)
        rows.skip(~col("account").is_in(codes["account"].implode()).fill_null(False))
    if "period" in header.positions:
        rows.reject(
            col("as_of").is_null() & ~col("bank_id").is_in(form.layout.total),
            "period",
            "not_a_date",
            message("returns.not_a_period"),
        )
    rows.set(**{name: form.as_figure(col(name)) for name in header.figures})
    fields = {"bank_id": Field("text", required=True)} | dict.fromkeys(form.layout.text, Field("text"))
    rows.parse(fields | figures)
    keys = [name for name in header.positions if name in ("account", "side") or name.startswith("add ")]
    rows.reject_duplicates([*header.figures, *keys, "as_of", "bank_id"], message("records.row"))
    rows.set(rows=pl.lit(1, pl.Int64), fault=pl.lit(None, pl.String))
    sums = cells = None
    if "account" in header.positions:
        banks, entries = _entries(rows.frame, header, codes)
        # A sum waits for the last piece, since a subtotal may be in one and its parts in the next.
        is_sum = col("code").str.starts_with(SUM)
        sums, entries = entries.filter(is_sum), entries.filter(~is_sum).drop_nulls("amount")
        sums = sums.drop_nulls("amount") if form.layout.gaps_are_zero else sums
        frame = _with_figures(banks, entries, form)
        cells = _places(entries, grid.sheet) if form.traces else None
    else:
        frame = rows.frame.select(*PART_COLUMNS, *header.texts, *header.figures)
        if header.figures and form.traces:
            cells = _places_in_columns(frame, header, grid.sheet)
        if header.figures and not form.layout.download:
            named = [at for name, at in header.positions.items() if name not in header.figures]
            frame = frame.with_columns(further_figures(rows, header.cells, named, lines_before))
    problems = rows.problems().with_columns(col("field").str.strip_prefix("#"))
    frame = pl.concat([frame, _faults(problems)], how="diagonal_relaxed")
    part = Part(frame, grid.sheet, rows.lines, rows.read, problems=problems, notes=notes, doubts=rows.doubts)
    return part if cells is None else replace(part, cells=cells), sums


def _signs_of_a_cut(grid: Grid, part: Part, form: Form) -> list[str]:
    """Why a table may be only the first rows of what was asked for."""
    records = int(part.frame["rows"].sum()) + part.problems.filter(action="rejected")["line"].n_unique()
    if grid.stated_rows is not None and grid.stated_rows > part.rows_read:
        return [message("returns.cut_off", count=part.rows_read, total=grid.stated_rows)]
    if grid.stated_rows is None and records in form.layout.row_limits:
        return [message("returns.at_row_limit", count=records)]
    return part.doubts


def read_flat(grids: Iterator[Grid], header: FlatHeader, form: Form) -> Part:
    """The table under a header. `grids` are the pieces of its text in order, or its one sheet."""
    first = next(grids)
    whole, sums = _read_piece(first, header, form, 0)
    for grid in grids:
        piece, more = _read_piece(grid, header, form, whole.lines)
        sums = None if sums is None or more is None else pl.concat([sums, more])
        whole = replace(
            whole,
            frame=one_row_each(
                pl.concat([whole.frame, piece.frame], how="diagonal_relaxed"), bool(form.table.add)
            ),
            lines=whole.lines + piece.lines,
            rows_read=whole.rows_read + piece.rows_read,
            problems=pl.concat([whole.problems, piece.problems]),
            cells=pl.concat([whole.cells, piece.cells]),
            doubts=[],  # a count of rows is of all the pieces
        )
    if sums is not None and len(sums):
        sums = counted_once(sums)
        whole.frame = _with_figures(one_row_each(whole.frame, bool(form.table.add)), sums, form)
        if form.traces:
            whole.cells = pl.concat([whole.cells, _places(sums, first.sheet)])
    limits.refuse_if_full(whole.lines, first.last_row)
    return replace(whole, doubts=_signs_of_a_cut(first, whole, form))
