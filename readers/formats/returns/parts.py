"""What one table of a return gives, whatever its shape, and how several are put together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from ....schemas.errors import RefusedError
from ....schemas.filed import Problems
from ....schemas.messages import message, messages
from ...cells.conventions import AmbiguousError, Conventions
from ...cells.dates import MONTHS, month_end, parse_dates
from ...cells.numbers import ZERO_WITH_CURRENCY
from ...layouts.returns import ReturnsLayout, ReturnTable
from ...tables.reading import FILING, Context
from .names import Register
from .periods import period_in_titles

# `bank_id` is the bank's label until it is placed. `rows` counts the rows that are the bank's alone,
# and `fault` says why its figures cannot be used.
PART_COLUMNS: dict[str, type[pl.DataType]] = {
    "bank_id": pl.String,
    "as_of": pl.Date,
    "line": pl.Int64,
    "rows": pl.Int64,
    "fault": pl.String,
}
NO_VALUE = r"(?i)^(?:n\.?\s?[acdes]\.?|[ns]/[acdei]|\.{2,3}|…)$"  # beside the blanks of every table
# Where each figure was read. `cell` is its address, such as `CCT!D8` or `line 12`.
CELL_COLUMNS: dict[str, type[pl.DataType]] = {
    "bank_id": pl.String,
    "as_of": pl.Date,
    "code": pl.String,
    "cell": pl.String,
    "amount": pl.Float64,
}
_ROUNDING = 1e-9

col = pl.col


def code_column(code: str) -> str:
    """The name of a code's column, which no item can have."""
    return f"#{code}"


def code_columns(frame: pl.DataFrame) -> list[str]:
    """The columns of a frame that hold codes."""
    return [name for name in frame.columns if name.startswith("#")]


@lru_cache(maxsize=256)  # every sheet of a workbook has much the same headers
def _month_ends(texts: tuple[str, ...], conventions: Conventions) -> tuple[date | None, ...]:
    try:
        days = parse_dates(pl.Series(texts, dtype=pl.String), conventions)[0]
    except AmbiguousError as error:
        raise RefusedError(message("returns.ambiguous_period", why=error.message)) from None
    return tuple(day and month_end(day.year, day.month) for day in days)


@dataclass
class Part:
    """One table as it is on one sheet or in one file."""

    frame: pl.DataFrame  # by bank and period: PART_COLUMNS, the layout's texts, and a column for each code
    sheet: str
    lines: int
    rows_read: int
    shared_rows: int = 0  # the rows with figures, where a row is not one bank's and period's alone
    problems: pl.DataFrame = field(default_factory=Problems.no_rows)
    notes: list[str] = field(default_factory=list)
    cells: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CELL_COLUMNS))
    doubts: list[str] = field(default_factory=list)  # signs that it has lost rows


@dataclass(frozen=True)
class Form:
    """A table of a layout, with all that is needed to read it."""

    layout: ReturnsLayout
    table: ReturnTable
    context: Context
    register: Register
    file: str = ""
    traces: bool = False  # whether a long table keeps the place of every figure too
    has_other_sheets: bool = False  # the file may have this table on several
    counts_from_1904: bool = False

    def conventions(self, point_is_usual: bool = True) -> Conventions:
        """How values are written: as the layout says, else as the settings do."""
        formats = self.layout.formats
        reading = self.context.settings.reading
        return Conventions(
            reading.decimal_mark if formats.decimal_mark == "auto" else formats.decimal_mark,
            reading.date_order if formats.date_order == "auto" else formats.date_order,
            formats.date_format,
            point_is_usual,
            counts_from_1904=self.counts_from_1904,
        )

    def as_figure(self, cell: pl.Expr) -> pl.Expr:
        """The cell, with the layout's marks for zero and for no value put as numbers are."""
        return (
            pl.when(cell.is_in(self.layout.zero) | cell.str.contains(ZERO_WITH_CURRENCY))
            .then(pl.lit("0"))
            .when(~cell.is_in(self.layout.blank) & ~cell.str.contains(NO_VALUE))
            .then(cell)
        )

    def as_text(self, cell: pl.Expr) -> pl.Expr:
        """The cell, unless it is a mark for no value."""
        return pl.when(self.as_figure(cell) == cell).then(cell)

    def _with_known_months(self, text: str) -> str:
        """A month of the layout's own, in full or cut short, by its English name."""

        def known(word: re.Match[str]) -> str:
            own = [name.casefold().startswith(word[0].casefold()) for name in self.layout.month_names]
            if sum(own) != 1:
                return word[0]
            return next(name for name, number in MONTHS.items() if number == own.index(True) + 1)

        return re.sub(r"[^\W\d_]{3,}", known, text)

    def periods(self, texts: Sequence[str]) -> list[date | None]:
        """The end of the month that each text names; None where it names none. A year alone is its December."""
        if not self.layout.formats.date_format:
            texts = [re.sub(r"^((?:19|20)\d\d)(?:\.0)?$", r"\1-12", text) for text in texts]
        return list(_month_ends(tuple(map(self._with_known_months, texts)), self.conventions()))

    def stated_period(self, sheet: str, titles: Sequence[Sequence[str]]) -> date | None:
        """The period in the sheet's name or in the titles, if the table says that it is there.

        `titles` are those of the table's own block, and then those of each block above it.
        """
        if self.table.period not in (["sheet"], ["title"]):
            return None
        is_in_name = self.table.period == ["sheet"]
        for texts in [[sheet]] if is_in_name else titles:
            if period := self.period_in(texts):
                return period
        if self.table.lagging:
            return None
        why = message("returns.no_period_in_name" if is_in_name else "returns.no_period_in_titles")
        raise RefusedError(message("on_sheet", sheet=sheet, why=why) if sheet else why)

    def period_in(self, titles: Sequence[str]) -> date | None:
        """The one period that these titles state, if any."""
        try:
            return period_in_titles(titles, self.periods, self.context.as_of)
        except RefusedError:
            if self.table.lagging:  # its month is then noted as unknown, and the rest of the return stands
                return None
            raise


def address(sheet: str, line: int, column: int) -> str:
    """A cell as a spreadsheet names it, such as `CCT!D8`. Columns count from 0."""
    return f"{sheet.strip()}!{xl_col_to_name(column)}{line}".removeprefix("!")


def differ(amounts: pl.Expr) -> pl.Expr:
    """Whether a group's amounts differ by more than rounding."""
    return amounts.max() - amounts.min() > _ROUNDING * amounts.abs().max()


def two_values(code: str | pl.Expr, amounts: pl.Expr) -> pl.Expr:
    """The fault of a group of rows whose amounts differ, with the lines of two of them."""
    lines = col("line").get(amounts.arg_min()), col("line").get(amounts.arg_max())
    return messages(
        "returns.on_two_lines",
        why=messages("returns.two_values", item=code),
        first=pl.min_horizontal(lines),
        second=pl.max_horizontal(lines),
    )


def one_row_each(rows: pl.DataFrame, add: bool = False) -> pl.DataFrame:
    """Rows of the same bank and period as one. Two values of one code are added, or else are a fault."""
    repeated = rows.select(FILING).is_duplicated()
    if not repeated.any():
        return rows
    codes = code_columns(rows)
    others = [name for name in rows.columns if name not in (*PART_COLUMNS, *codes, "unavailable")]
    values: list[pl.Expr]
    if add:
        values = [pl.when(col(code).count() > 0).then(col(code).sum()) for code in codes]
        conflicts = []
    else:
        values = [col(code).min() for code in codes]
        conflicts = [pl.when(differ(col(code))).then(two_values(code[1:], col(code))) for code in codes]
    merged = (
        rows.filter(repeated)
        .group_by(FILING, maintain_order=True)
        .agg(
            col("line").first(),
            col("rows").sum(),
            pl.coalesce(col("fault").drop_nulls().first(), *conflicts),
            *(col(name).drop_nulls().first() for name in others),
            col("^unavailable$").any(),
            *values,
        )
    )
    return pl.concat([rows.filter(~repeated), merged.select(rows.columns)])


def side_by_side(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One row for each bank and period in any of the frames. A value comes from the first that has it."""
    joined = frames[0]
    for frame in frames[1:]:
        both = [name for name in frame.columns if name in joined.columns and name not in FILING]
        joined = joined.join(frame, on=FILING, how="full", coalesce=True, suffix=" again")
        joined = joined.with_columns(
            pl.coalesce(pl.selectors.by_name(name), pl.selectors.by_name(f"{name} again")) for name in both
        ).drop(f"{name} again" for name in both)
    return joined.sort(FILING)
