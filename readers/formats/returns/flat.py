"""Tables under one row of headers: a column for each item, or a row for each account.

A long text is read a piece at a time, and only the wanted figures are kept of each piece.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ....schemas.errors import RefusedError
from ....schemas.messages import message, messages
from ...cells.labels import fits, label_key, place_of
from ...cells.values import Field
from ...files import limits
from ...files.grids import Grid
from ...tables.exports import skip_rules_and_page_lines
from ...tables.reading import FILING
from ...tables.rows import Rows
from ...tables.shifts import reject_shifted
from .further import further_figures
from .parts import PART_COLUMNS, Form, Part, code_column, one_row_each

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


def _named_columns(form: Form) -> dict[str, list[str]]:
    """The headers of the columns that the table must have."""
    table = form.table
    named = {"bank_id": table.bank, "account": table.account, "amount": table.amount}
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


def _header_at(
    grid: Grid, form: Form, line: int, cells: list[str | None], named: dict[str, int]
) -> FlatHeader:
    keys = [label_key(cell or "") for cell in cells]
    texts = {name: place_of(headers, keys) for name, headers in form.layout.text.items()}
    positions = named | {name: at for name, at in texts.items() if at is not None}
    percentages = {code_column(code): sign for code, sign in form.layout.codes().items()}
    periods = {}
    if form.table.shape == "columns":
        codes = _code_positions(keys, form, line)
        positions |= codes
        figures = {name: percentages[name] for name in codes}
    else:
        if "amount" not in named:
            dated = enumerate(form.periods([cell or "" for cell in cells]))
            periods = {f"amount {at}": period for at, period in dated if period}
            positions |= {name: int(name.split()[1]) for name in periods}
            if not periods:
                raise RefusedError(message("returns.no_amount_column", line=line))
        figures = dict.fromkeys(periods or ["amount"], next(filter(None, percentages.values()), None))
    titles = [cell for above, row in grid.head if above < line for cell in row if cell]
    # Some exports end the header with a separator and not the rows, or the other way round.
    below = [row for at, row in grid.head if at > line and any(row)]
    widths = [len(row) for row in below if not any(row[len(cells) :]) and not any(cells[len(row) :])]
    width = max(set(widths), key=widths.count, default=len(cells))
    return FlatHeader(line, cells, width, positions, figures, periods, titles)


def flat_header(grid: Grid, form: Form) -> FlatHeader | None:
    """The first row that has every column which the table names."""
    named = _named_columns(form)
    for line, cells in [row for row in grid.head if any(row[1])][: limits.HEADER_ROWS]:
        keys = [label_key(cell or "") for cell in cells]
        found = {name: at for name, each in named.items() if (at := place_of(each, keys)) is not None}
        if len(found) == len(named):
            return _header_at(grid, form, line, cells, found)
    return None


def _labels_that_fit(cells: pl.Series, patterns: Iterable[str]) -> list[tuple[str, str]]:
    """Each distinct cell with each pattern that it fits."""
    labels: dict[str, list[str]] = {}
    for cell in cells.unique().drop_nulls():
        labels.setdefault(label_key(cell.removesuffix(".0")), []).append(cell)
    found = []
    for pattern in patterns:
        keys = (
            [key for key in labels if fits(pattern, key)]
            if re.search(r"[*|]", pattern)
            else [label_key(pattern)]
        )
        found += [(cell, pattern) for key in keys for cell in labels.get(key, [])]
    return found


def _skip_what_is_no_record(rows: Rows, header: FlatHeader, form: Form, is_first: bool) -> None:
    key = "bank_id" if "bank_id" in header.positions else "account"
    names_a_total = col("first").is_in(
        [
            cell
            for cell, _ in _labels_that_fit(rows.frame.filter(col(key).is_null())["first"], form.layout.total)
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
    texts = rows.frame.filter(fields=rows.width)["period"].unique(maintain_order=True).drop_nulls()
    periods = pl.Series(form.periods(texts.to_list()), dtype=pl.Date)
    rows.set(as_of=col("period").replace_strict(texts, periods, default=None, return_dtype=pl.Date))


def _faults(problems: pl.DataFrame) -> pl.DataFrame:
    """A row for each bank with a rejected row."""
    rejected = problems.filter(col("rule") != "duplicate", action="rejected").drop_nulls("bank_id")
    fault = messages("in_field", line=col("line"), field=col("field"), why=col("message"))
    return rejected.select(*FILING, "line", rows=0, fault=fault).cast(PART_COLUMNS)  # type: ignore[arg-type]


def _accounts_as_columns(
    rows: pl.DataFrame, header: FlatHeader, codes: pl.DataFrame, form: Form
) -> pl.DataFrame:
    """A row for each bank and period, from one for each of its accounts."""
    if header.periods:
        rows = pl.concat(
            rows.with_columns(as_of=period, amount=name, rows=int(name == max(header.periods)))
            for name, period in header.periods.items()
        ).drop_nulls("amount")
    texts = [name for name in form.layout.text if name in rows.columns]
    banks = rows.group_by(FILING, maintain_order=True).agg(col("line", *texts).first(), col("rows").sum())
    amount = col("amount")
    by_code = rows.select(*FILING, "account", "amount").drop_nulls("amount").join(codes, on="account")
    by_code = by_code.group_by(*FILING, "code").agg(
        amount=amount.sum() if form.table.add else amount.min(), differ=amount.min() != amount.max()
    )
    conflicts = by_code.filter(col("differ") & (not form.table.add)).group_by(FILING)
    faults = conflicts.agg(fault=messages("returns.two_values", item=col("code").min().str.slice(1)))
    figures = by_code.pivot("code", index=FILING, values="amount", sort_columns=True)
    for more in (figures, faults):
        banks = banks.join(more, on=FILING, how="left", nulls_equal=True, maintain_order="left")
    return banks


def _read_piece(grid: Grid, header: FlatHeader, form: Form, lines_before: int) -> Part:
    header_line = None if lines_before else header.line
    last = (
        max(at for at, cell in enumerate(header.cells) if cell) if header.figures and grid.has_edges else None
    )
    rows = Rows(
        grid, header.positions, header.width, form.conventions(), header_line=header_line, last_column=last
    )
    rows.number_from(lines_before)
    skip_rules_and_page_lines(rows)
    _skip_what_is_no_record(rows, header, form, not lines_before)
    if "bank_id" not in header.positions:
        rows.set(bank_id=pl.lit(grid.sheet or form.context.bank, pl.String))
    _set_periods(rows, form.stated_period(grid.sheet, header.titles), form)
    rows.reject_ragged(tolerated=0 if header.figures else _STRAY_SEPARATORS)
    figures = {name: Field(percent_sign=sign, is_money=not sign) for name, sign in header.figures.items()}
    reject_shifted(rows, figures)
    for name, values in form.table.where.items():
        kept = [cell for cell, _ in _labels_that_fit(rows.frame[f"where {name}"], values)]
        rows.skip(~col(f"where {name}").is_in(kept).fill_null(False))
    if "account" in header.positions:
        rows.reject(
            col("account").is_null() & pl.any_horizontal(col(list(header.figures)).is_not_null()),
            "account",
            "missing",
            message("empty_cell"),
        )
        pairs = _labels_that_fit(rows.frame["account"], form.layout.codes())
        codes = pl.DataFrame(
            [(cell, code_column(code)) for cell, code in pairs],
            {"account": pl.String, "code": pl.String},
            orient="row",
        )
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
    keys = [name for name in header.positions if name == "account" or name.startswith("add ")]
    rows.reject_duplicates([*header.figures, *keys, "as_of", "bank_id"], message("records.row"))
    rows.set(rows=pl.lit(1, pl.Int64), fault=pl.lit(None, pl.String))
    if "account" in header.positions:
        frame = _accounts_as_columns(rows.frame, header, codes, form)
    else:
        frame = rows.frame.select(
            *PART_COLUMNS, *(name for name in form.layout.text if name in header.positions), *header.figures
        )
        if header.figures and not form.layout.download:
            named = [at for name, at in header.positions.items() if name not in header.figures]
            frame = frame.with_columns(further_figures(rows, header.cells, named, lines_before))
    problems = rows.problems().with_columns(col("field").str.strip_prefix("#"))
    frame = pl.concat([frame, _faults(problems)], how="diagonal_relaxed")
    return Part(frame, grid.sheet, rows.lines, rows.read, problems=problems)


def read_flat(grids: Iterator[Grid], header: FlatHeader, form: Form) -> Part:
    """The table under a header. `grids` are the pieces of its text in order, or its one sheet."""
    first = next(grids)
    whole = _read_piece(first, header, form, 0)
    for grid in grids:
        piece = _read_piece(grid, header, form, whole.lines)
        whole = replace(
            whole,
            frame=one_row_each(
                pl.concat([whole.frame, piece.frame], how="diagonal_relaxed"), bool(form.table.add)
            ),
            lines=whole.lines + piece.lines,
            rows_read=whole.rows_read + piece.rows_read,
            problems=pl.concat([whole.problems, piece.problems]),
        )
    limits.refuse_if_full(whole.lines, first.last_row)
    return whole
