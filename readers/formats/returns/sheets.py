"""Tables laid out for the eye: banks down the side, banks across the top, or a sheet for each bank."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple, TypeVar

import polars as pl

from ....schemas.errors import RefusedError
from ....schemas.filed import Problems
from ....schemas.messages import message, messages
from ...cells.conventions import HARMLESS_FIGURE, AmbiguousError
from ...cells.faults import fault_in_words
from ...cells.formulas import STEP
from ...cells.labels import fits, label_key, place_of
from ...cells.numbers import parse_numbers
from ...cells.values import MAX_AMOUNT
from ...files.grids import Grid
from ...tables.reading import FILING
from .blocks import Block, Row, find_blocks, mark_damage
from .date_rows import misdated, run_starts
from .own_name import own_name
from .parts import CELL_COLUMNS, NO_VALUE, PART_COLUMNS, Form, Part, address, code_column

Value = TypeVar("Value")

_UNNAMED = "0"  # stands for a sheet's one bank, until the sheet is known to have figures
_REPEATS_TOLD = 3

col = pl.col


class Cell(NamedTuple):
    """A wanted figure or text, as it is filed. `place` tells one appearance of a bank from another."""

    bank_id: str | None
    as_of: date | None
    line: int
    code: str
    text: str | None
    place: int
    column: int
    is_repeat: bool = False  # the code's label was found before, and that one is taken


def _filled_right(cells: Mapping[int, Value], columns: Sequence[int]) -> dict[int, Value]:
    """A header holds for the columns to its right, up to the next header."""
    spread = {}
    for at in columns:
        if at_or_before := [each for each in cells if each <= at]:
            spread[at] = cells[max(at_or_before)]
    return spread


def _runs(periods: Mapping[int, date], columns: Sequence[int]) -> list[list[int]]:
    """The columns in groups that each go once through the periods."""
    starts = run_starts(periods)
    start_of = _filled_right({at: at for at in starts}, columns)
    return [[at for at in columns if start_of.get(at) == start] for start in starts]


def _periods(block: Block, columns: Sequence[int]) -> dict[int, date]:
    """The period of each column that has one, and one that can be believed."""
    dated = block.periods()
    wrong = misdated(dated)
    heads = _filled_right({at: at for at in dated}, columns)
    return {at: dated[head] for at, head in heads.items() if head not in wrong}


def _headers(block: Block, columns: Sequence[int]) -> list[dict[int, str]]:
    """Each row of headers, by column. Above the periods, a title holds for its whole run wherever it stands in it."""
    date_line = max((row.line for row in block.headings if row.periods), default=0)
    runs = [run for run in _runs(block.periods(), columns) if run]
    headers = []
    for row in block.headings:
        cells = {at: cell for at, cell in row.words.items() if at in columns}
        for run in runs if row.line < date_line else []:
            if inside := [at for at in run if at in cells]:
                cells = {at: cell for at, cell in cells.items() if at not in run} | {run[0]: cells[inside[0]]}
        if cells:
            headers.append(_filled_right(cells, columns))
    return headers


def _follow(code: str, labels: Sequence[Sequence[str]]) -> int | None:
    """Where a code's last step is among the labels' keys, each step being after the one before."""
    at = -1
    for step in code.split(STEP):
        later = (k for k in range(at + 1, len(labels)) if any(fits(step, key) for key in labels[k]))
        if (at := next(later, -1)) < 0:
            return None
    return at


def _bank_columns(block: Block, form: Form) -> list[int]:
    """The column that names the banks, and any further ones in which blocks at the right repeat them."""
    if form.table.bank_headers:
        return block.anchors()
    words = block.word_columns()
    if not words:
        return [min(block.figure_columns)]
    first_figure = min((at for at in block.figure_columns if at > words[0] and at not in words), default=0)
    main = max([at for at in words if at < first_figure] or words, key=lambda at: len(block.texts(at)))
    names = block.texts(main)
    return [at for at in words if at >= main and len(block.texts(at) & names) > len(block.texts(at)) / 2]


def _columns_of(
    code: str,
    paths: Mapping[int, list[list[str]]],
    titles: int,
    periods: Mapping[int, date],
    by_title: bool = True,
) -> list[int]:
    """The first column of each period that a code leads to. A title alone leads to a period's only column."""
    ends = {at: end for at, path in paths.items() if (end := _follow(code, path)) is not None}
    last_step = code.rpartition(STEP)[2]
    headed = [at for at in ends if _follow(last_step, paths[at][titles:]) is not None]
    if by_title and not headed and len({periods.get(at) for at in paths}) == len(paths):
        headed = list(ends)
    return sorted({periods.get(at): at for at in headed[::-1]}.values())


def _banks_down(block: Block, sheet: str, form: Form) -> Iterator[Cell]:
    bank_columns = _bank_columns(block, form)
    if not bank_columns:
        return
    texts_at = {
        name: at
        for name, headers in form.layout.text.items()
        for row in block.headings[::-1]
        for at, cell in reversed(row.words.items())
        if place_of(headers, [label_key(cell)]) is not None
    }
    headed = {at for row in block.headings for at in row.cells}
    columns = sorted(
        at
        for at in block.figure_columns | headed
        if at > bank_columns[0] and at not in (*bank_columns, *texts_at.values())
    )
    bank_at = _filled_right({at: at for at in bank_columns}, columns)
    periods = _periods(block, columns)
    stated = None if periods else form.stated_period(sheet, block.titles()) or block.period_above
    above = [
        [label_key(cell)] for row in block.headings for at, cell in row.cells.items() if at <= bank_columns[0]
    ]
    titles = [[label_key(sheet)], *above]
    headers = _headers(block, columns)
    paths = {
        at: titles + [[label_key(row.get(at, ""))] for row in headers]
        for at in columns
        if not periods or (at in block.figure_columns and at in periods)
    }
    for code in form.layout.codes():
        first_columns = _columns_of(code, paths, len(titles), periods)
        later = {
            at: path for at, path in paths.items() if path not in [paths[each] for each in first_columns]
        }
        for at in _columns_of(code, later, len(titles), periods, by_title=False) if STEP not in code else []:
            for row in block.rows:
                whose = (row.cells.get(bank_at[at]), periods.get(at, stated))
                yield Cell(*whose, row.line, code, row.cells.get(at), row.line, at, is_repeat=True)
        for at in first_columns:
            for row in block.rows:
                if at in row.cells:
                    whose = (row.cells.get(bank_at[at]), periods.get(at, stated))
                    yield Cell(*whose, row.line, code, row.cells[at], row.line, at)
                    for name, text_at in texts_at.items():
                        yield Cell(*whose, row.line, name, row.cells.get(text_at), row.line, text_at)


def _label_columns(block: Block) -> list[int]:
    """The columns at the left that say what a row is: the one that the layout names, and those with words."""
    words = block.word_columns()
    first_figure = min(
        (at for at in block.figure_columns if at > min(words, default=-1) and at not in words), default=0
    )
    return list(
        range(
            max(
                [*block.anchors()[:1], *(at for at in words if at < first_figure)],
                default=min(block.figure_columns),
            )
            + 1
        )
    )


def _names_in(cells: Mapping[int, str]) -> int:
    """How many headers stand in one place only. Those that each bank has under its name come again."""
    places = Counter(cell for cell, _ in groupby(cells.values()))
    return sum(count == 1 for count in places.values())


def _bank_row(block: Block, columns: Sequence[int], form: Form) -> dict[int, str]:
    """The header with the most listed banks or names in it, or the one with the header that the layout names."""
    headings = [row for row in block.headings if not row.is_months]
    rows = [{at: cell for at, cell in row.words.items() if at in columns} for row in headings]
    anchored = [cells for cells, row in zip(rows, headings, strict=True) if row.anchors and cells]

    def merit(cells: Mapping[int, str]) -> tuple[int, int]:
        listed = sum(map(form.register.is_listed, set(cells.values()))) if form.layout.banks else 0
        return listed, _names_in(cells)

    return max(anchored or rows[::-1], key=merit, default={})


def _figure_columns(
    block: Block, sheet: str, bank: str | None, form: Form
) -> dict[int, tuple[str | None, date | None]]:
    """The bank and period of each column that is read: the first of its kind, under the header of the amounts.

    `bank` is the one whose sheet it is, if it is one bank's.
    """
    labels = _label_columns(block)
    headed = {at for row in block.headings for at in row.cells}
    words = block.word_columns()
    columns = sorted(at for at in block.figure_columns | headed if at not in labels and at not in words)
    named = {} if bank else _bank_row(block, columns, form)
    banks = dict.fromkeys(columns, bank) if bank else _filled_right(named, columns)
    dated = block.periods()
    # A lone date over many banks is a title's, and holds for all of them.
    periods = dict.fromkeys(columns, *dated.values()) if len(dated) == 1 else _periods(block, columns)
    stated = None if periods else form.stated_period(sheet, block.titles()) or block.period_above
    headers = _headers(block, columns)
    found: dict[int, tuple[str | None, date | None]] = {}
    for amount in form.table.amount or [""]:
        preferred = set(found.values())
        for at in columns:
            keys = [label_key(row.get(at, "")) for row in headers]
            is_amount = not amount or place_of(amount, keys) is not None
            if at in banks and is_amount and (at in periods or not periods):
                whose = (banks[at], periods.get(at, stated))
                if whose not in found.values() or (at in named and whose not in preferred):
                    found[at] = whose
    if (
        form.table.shape == "one_bank"
        and not form.table.amount
        and len(found) < len(block.figure_columns - set(labels))
    ):
        raise RefusedError(message("returns.several_amount_columns", sheet=sheet))
    return found


def _accounts_down(blocks: Sequence[Block], sheet: str, bank: str | None, form: Form) -> Iterator[Cell]:
    """The first row that each code leads to, for each bank and period. The blocks are read as one list of rows."""
    labels: list[list[str]] = [[label_key(sheet)]]
    rows: list[tuple[Row, dict[int, tuple[str | None, date | None]]] | None] = [None]
    for block in blocks:
        label_columns = _label_columns(block)
        columns = _figure_columns(block, sheet, bank, form)
        for row in (*block.headings, *block.rows):
            is_heading = row.line < block.rows[0].line
            labels.append(
                [
                    label_key(cell)
                    for at, cell in row.cells.items()
                    if at in label_columns or len(row.cells) == 1
                ]
            )
            rows.append(None if is_heading or columns.keys().isdisjoint(row.cells) else (row, columns))
    for code in form.layout.codes():
        *before, last = code.split(STEP)
        start = _follow(STEP.join(before), labels) if before else -1
        taken: set[tuple[str | None, date | None]] = set()
        for keys, found in (
            zip(labels[start + 1 :], rows[start + 1 :], strict=True) if start is not None else []
        ):
            if found and any(fits(last, key) for key in keys):
                row, columns = found
                filings = {at: (form.register.id_of(label), day) for at, (label, day) in columns.items()}
                for at, whose in columns.items():
                    is_repeat = filings[at] in taken
                    if not (is_repeat and before):
                        yield Cell(*whose, row.line, code, row.cells.get(at), at, at, is_repeat)
                taken |= set(filings.values())


def _with_values(cells: pl.DataFrame, grid: Grid, form: Form) -> pl.DataFrame:
    """The cells with their `amount`, and a `message` where they hold something else."""
    texts = cells.select(form.as_figure(col("text"))).to_series()
    try:
        values, unreadable = parse_numbers(texts, form.conventions(grid.point_is_usual), percent_sign=1.0)
    except AmbiguousError as error:
        raise RefusedError(message("on_line", line=cells["line"][error.row], why=error.message)) from None
    has_sign = col("text").str.contains("%", literal=True)
    sign = col("code").replace_strict(form.layout.codes(), return_dtype=pl.Float64)
    stray_sign = has_sign & sign.is_null()
    is_bad = (pl.lit(unreadable) | stray_sign | (pl.lit(values).abs() > MAX_AMOUNT)).fill_null(False)
    not_an_amount = (  # a file of loans may come here, with names in it
        pl.when(col("text").str.contains(HARMLESS_FIGURE))
        .then(messages("returns.not_an_amount", cell=col("text")))
        .otherwise(messages("returns.no_amount_in", cell=col("cell")))
    )
    why = pl.when(is_bad).then(fault_in_words(col("text")).fill_null(not_an_amount))
    nameless = col("bank_id").is_null() & (pl.lit(values) != 0)
    return cells.with_columns(
        amount=pl.when(~is_bad).then(pl.lit(values) * pl.when(has_sign).then(sign).otherwise(1.0)),
        message=pl.when(nameless).then(messages("returns.row_without_bank")).otherwise(why),
    )


def _repeated_labels(cells: pl.DataFrame, form: Form) -> list[str]:
    """A note for each code whose label stands in two places of a sheet, with different figures."""
    if not cells["is_repeat"].any():
        return []
    ids = {
        label: form.register.id_of(label)
        for label in cells["bank_id"].drop_nulls().unique(maintain_order=True)
    }
    cells = cells.with_columns(col("bank_id").replace(ids))
    pairs = cells.filter(~col("is_repeat")).join(
        cells.filter("is_repeat"), on=[*FILING, "code"], nulls_equal=True, maintain_order="left_right"
    )
    differing = pairs.filter(col("amount") != col("amount_right")).unique(
        "code", keep="first", maintain_order=True
    )
    return [
        message("returns.label_twice", item=code, first=first, second=second)
        for code, first, second in differing.select("code", "cell", "cell_right").head(_REPEATS_TOLD).rows()
    ]


def read_blocks(grid: Grid, form: Form) -> Part | None:
    """The wanted figures of a sheet; None if it has none."""
    blocks, lines = find_blocks(grid, form)
    for block in blocks:
        mark_damage(block, grid)
    bank = on_name = None
    if form.table.shape == "banks_down":
        found = [cell for block in blocks for cell in _banks_down(block, grid.sheet, form)]
    else:
        found = list(
            _accounts_down(blocks, grid.sheet, _UNNAMED if form.table.shape == "one_bank" else None, form)
        )
    if not found:
        return None
    if form.table.shape == "one_bank":
        titles = [cell for row in blocks[0].headings if len(row.cells) <= 2 for cell in row.words.values()]
        bank, on_name = own_name(grid.sheet, titles, form)
        found = [cell._replace(bank_id=bank) for cell in found]
    types = (pl.String, pl.Date, pl.Int64, pl.String, pl.String, pl.Int64, pl.Int64, pl.Boolean)
    cells = pl.DataFrame(found, dict(zip(Cell._fields, types, strict=True)), orient="row")
    cells = cells.with_columns(
        cell=pl.Series([address(grid.sheet, each.line, each.column) for each in found])
    )
    is_text = col("code").is_in(list(form.layout.text))
    texts = cells.filter(is_text)
    cells = _with_values(cells.filter(~is_text), grid, form)
    on_repeats = _repeated_labels(cells, form)
    cells = cells.filter(~col("is_repeat"))
    bad = cells.drop_nulls("message").unique([*FILING, "line"], keep="first", maintain_order=True)
    problems = bad.with_columns(action=pl.lit("rejected"), field="code", rule=pl.lit("not_a_number"))
    sheet = grid.sheet.strip()
    fault = messages("in_field", line=col("line"), field=col("code"), why=col("message"))
    if grid.sheet:
        fault = messages("returns.sheet_and_line", sheet=sheet, why=fault)
    cells = cells.with_columns(fault=pl.when(col("message").is_not_null()).then(fault))
    codes = cells["code"].unique(maintain_order=True)
    frame = (
        pl.concat([cells, texts], how="diagonal")
        .drop_nulls("bank_id")
        .group_by(*FILING, "place", maintain_order=True)
        .agg(
            col("line").min(),
            *(
                form.as_text(col("text").filter(col("code") == name).first()).alias(name)
                for name in form.layout.text
            ),
            *(col("amount").filter(col("code") == code).first().alias(code_column(code)) for code in codes),
            fault=col("fault").drop_nulls().first(),
            unavailable=(col("text").str.contains(NO_VALUE) | col("text").is_in(form.layout.blank)).any(),
        )
        .with_columns(rows=0)
        .drop("place")
    )
    used = cells.filter(col("amount").is_not_null())["line"].n_unique()
    notes = [
        message("returns.repeated_dates", line=block.rows[0].line, count=len(wrong))
        for block in blocks
        if (wrong := misdated(block.periods()))
    ]
    if grid.sheet:
        notes = [message("returns.sheet_and_line", sheet=sheet, why=note) for note in notes]
    frame = frame.cast(PART_COLUMNS)  # type: ignore[arg-type]
    notes += [*on_repeats, *filter(None, [on_name])]
    places = cells.drop_nulls(["bank_id", "amount"]).select(list(CELL_COLUMNS))
    return Part(frame, grid.sheet, lines, lines, used, Problems.conformed(problems), notes, places)
