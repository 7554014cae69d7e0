"""Tables with a row for each quarter: macro series, the Federal Reserve's as published too, and loss rates.

A path is a single thing, so a fault in any figure that is used refuses the whole file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import polars as pl

from ...schemas.errors import LoanwatchError, RefusedError
from ...schemas.settings.macro_files import LEVELS
from ...schemas.settings.operation import ReadingSettings
from ...schemas.text import plain_name
from ..cells.conventions import Conventions, without_blanks
from ..cells.numbers import parse_numbers
from ..files.grids import Grid, open_grids
from ..files.sources import Part

# Each known series, and the other headers that it may have, as `series_name` writes them.
SERIES = {
    "unemployment_pct": ("unemployment", "unemployment_rate", "desempleo", "tasa_de_desempleo"),
    "gdp_growth_pct": ("gdp_growth", "real_gdp_growth", "crecimiento_del_pib"),
    "house_prices": ("house_price_index", "house_price"),
    "commercial_property_prices": ("commercial_real_estate_price_index", "commercial_property_price_index"),
    "stock_prices": ("stock_price_index", "dow_jones_total_stock_market_index"),
    "exchange_rate": ("pesos_per_dollar", "tipo_de_cambio"),
    "short_rate_pct": ("short_rate", "interest_rate", "policy_rate", "3_month_treasury_rate"),
    "medium_rate_pct": ("medium_rate", "5_year_treasury_yield"),
    "long_rate_pct": ("long_rate", "10_year_treasury_yield"),
}
_KNOWN = {header: name for name, headers in SERIES.items() for header in (name, *headers)}
QUARTER_HEADERS = ("quarter", "date", "period", "as_of", "observation_date", "trimestre", "fecha", "periodo")
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_QUARTER_FORMS = (
    rf"{_YEAR}\W*[QT](?P<quarter>[1-4])",
    rf"[QT](?P<quarter>[1-4])\W*{_YEAR}",
    rf"(?P<quarter>[1-4])[QT]\W*{_YEAR}",
    rf"{_YEAR}[-/](?P<month>0[1-9]|1[0-2])(?:[-/]\d\d(?:[ T][\d:.]+)?)?",
    rf"{_YEAR}(?P<month>0[1-9]|1[0-2])[0-3]\d",
    rf"(?:30|31)[-/.](?P<month>0?[369]|12)[-/.]{_YEAR}",
    rf"(?P<month>0?[369]|12)[-/.](?:30|31)[-/.]{_YEAR}",
)
_LEAST_UNEMPLOYMENT_PCT = 0.5
_MAX_LEVEL_JUMP = 3  # times, in a quarter
_FRACTION_SIZE = 0.25  # percentages that all lie within this of zero, and have many decimals, are fractions

col = pl.col


def series_name(header: str) -> str:
    """The name of a known series, or else the header in plain letters."""
    name = plain_name(header)
    return _KNOWN.get(re.sub(r"_(level|pct|percent)$", "", name), _KNOWN.get(name, name))


def quarter_number(text: str) -> int | None:
    """Quarters since year 0, of 2026Q1, Q1 2026, or a date in the quarter. None for other text."""
    for form in _QUARTER_FORMS:
        if found := re.fullmatch(form, text.strip(), re.IGNORECASE):
            parts = {name: int(part) for name, part in found.groupdict().items()}
            return 4 * parts["year"] + (
                parts["quarter"] - 1 if "quarter" in parts else (parts["month"] - 1) // 3
            )
    return None


def quarter_name(number: int) -> str:
    """A `quarter_number` as 2026Q1."""
    return f"{number // 4}Q{number % 4 + 1}"


@dataclass(frozen=True)
class QuarterlyFile:
    """Consecutive quarters of one file, with its cells still as text."""

    path: Path
    headers: list[str]
    rows: pl.DataFrame  # `quarter`, `line`, and a column for each header, named by its position
    conventions: Conventions

    @property
    def names(self) -> list[str]:
        """The `series_name` of each column."""
        return [series_name(header) for header in self.headers]

    def where(self, kept: pl.Expr) -> "QuarterlyFile":
        """The same file with only some of its rows."""
        return replace(self, rows=self.rows.filter(kept))

    def cells(self, name: str) -> pl.Series:
        """The text of one series. It must be in exactly one column."""
        places = [at for at, each in enumerate(self.names) if each == name]
        if not places:
            others = f" (or {', '.join(SERIES[name])})" if name in SERIES else ""
            raise LoanwatchError(f"{self.path}: it lacks the series {name}{others}")
        if len(places) > 1:
            headers = " and ".join(repr(self.headers[at]) for at in places)
            raise LoanwatchError(f"{self.path}: the columns {headers} are both the series {name}: keep one")
        return self.rows[str(places[0])]

    def refuse(self, name: str, faulty: pl.Series, cause: str) -> None:
        """Raise LoanwatchError at the first faulty row of a series, if there is one."""
        if faulty.any():
            row = faulty.arg_true()[0]
            header = self.headers[self.names.index(name)]
            place = f"line {self.rows['line'][row]}: {header} of {quarter_name(self.rows['quarter'][row])}"
            raise LoanwatchError(f"{self.path}: {place} {cause}")

    def numbers(self, name: str) -> pl.Series:
        """One series, null where a cell is blank."""
        cells = self.cells(name)
        try:
            values, unreadable = parse_numbers(cells, self.conventions, percent_sign=1.0)
        except RefusedError as error:
            raise LoanwatchError(f"{self.path}: {name}: {error}") from None
        self.refuse(name, unreadable, "is not a number")
        return values.alias(name)

    def series(self, name: str) -> pl.Series:
        """One macro series, null where a cell is blank, after the checks on its units."""
        values = self.numbers(name)
        in_fractions = "is a fraction, and should be a percentage: write 5.5 for 5.5%"
        if name == "unemployment_pct":
            self.refuse(name, ~values.is_between(0, 100), "is not a percentage from 0 to 100")
            self.refuse(name, values < _LEAST_UNEMPLOYMENT_PCT, in_fractions)
        elif name in LEVELS:
            self.refuse(name, values <= 0, "is not above zero: give the level, and not its change")
        elif name in SERIES:
            self.refuse(name, values.abs() > 500, "is not a percentage")
            if name != "short_rate_pct" and are_fractions(values):  # short rates have stayed near zero
                self.refuse(name, values != 0, in_fractions)
        return values


def are_fractions(values: pl.Series) -> bool:
    """Whether figures that should be percentages are all so small, and so precise, that they must be fractions."""
    given = values.drop_nulls()
    return bool((given.abs() < _FRACTION_SIZE).all() and ((given - given.round(1)).abs() > 1e-9).any())


def _find_header(grids: Sequence[Grid]) -> tuple[Grid, int, list[str], int] | None:
    """The first table with a column of quarters: its grid, the line and cells of its header, and that column."""
    for grid in grids:
        for line, cells in grid.head:
            headers = [(cell or "").strip() for cell in cells]
            names = [plain_name(header) for header in headers]
            found = [names.index(name) for name in QUARTER_HEADERS if name in names]
            if found and sum(map(bool, names)) > 1:
                return grid, line, headers, found[0]
    return None


def _check_quarters(path: Path, rows: pl.DataFrame) -> None:
    for (before, _), (quarter, line) in pairwise(rows.select("quarter", "line").rows()):
        if quarter == before:
            raise LoanwatchError(
                f"{path}: line {line}: {quarter_name(quarter)} is there twice; give one row for each quarter"
            )
        if quarter > before + 1:
            raise LoanwatchError(f"{path}: line {line}: it skips the quarter {quarter_name(before + 1)}")


def read_quarterly(path: Path, settings: ReadingSettings, gaps: bool = False) -> QuarterlyFile:
    """A file of text, a workbook or Parquet, in order of quarter. It may skip none, unless `gaps` allows that."""
    try:
        found = _find_header(
            open_grids(Part(path.name, path, size=path.stat().st_size).read(), settings.encoding)
        )
        if found is None:
            raise LoanwatchError(f"{path}: it has no column named quarter or date, with series beside it")
        grid, header_line, headers, at = found
        rows, _ = grid.rows(range(len(headers)), len(headers))
    except RefusedError as error:
        raise LoanwatchError(f"{path}: {error}") from None
    columns = [str(place) for place in range(len(headers))]
    rows = rows.filter(col("line") > header_line)
    rows = rows.with_columns(without_blanks(rows[name].cast(pl.String)) for name in columns)
    filled = pl.sum_horizontal(col(columns).is_not_null())
    rows = rows.with_columns(
        quarter=pl.Series([quarter_number(cell or "") for cell in rows[str(at)]], dtype=pl.Int64)
    )
    repeats_header = (col(str(at)) == headers[at]).fill_null(False)
    rows = rows.filter(col("quarter").is_not_null() | ((filled > 1) & ~repeats_header))  # notes have one cell
    for line, quarter, fields in rows.select("line", "quarter", "fields").rows():
        if quarter is None:
            raise LoanwatchError(f"{path}: line {line}: {headers[at]} is not a quarter such as 2026Q1")
        if fields > len(headers):
            raise LoanwatchError(f"{path}: line {line}: it has more cells than the header")
    if rows.is_empty():
        raise LoanwatchError(f"{path}: it has no rows")
    rows = rows.sort("quarter", "line").select("quarter", "line", *columns)
    _check_quarters(path, rows.filter(col("quarter").is_duplicated()).head(2) if gaps else rows)
    conventions = Conventions(settings.decimal_mark, point_is_usual=grid.point_is_usual)
    return QuarterlyFile(path, headers, rows, conventions)


def in_sequence(files: Sequence[QuarterlyFile]) -> list[QuarterlyFile]:
    """The files, each cut off where a later one begins. Together they may skip no quarter."""
    kept = [files[-1]]
    for file in reversed(files[:-1]):
        begins = kept[0].rows["quarter"][0]
        earlier = file.where(col("quarter") < begins)
        if earlier.rows.is_empty():
            raise LoanwatchError(
                f"{file.path}: it has no quarter before {quarter_name(begins)}, where {kept[0].path} begins: "
                "give the history first, and then the scenario"
            )
        if (ends := earlier.rows["quarter"][-1]) < begins - 1:
            raise LoanwatchError(
                f"{kept[0].path}: it begins in {quarter_name(begins)} and {file.path} ends in "
                f"{quarter_name(ends)}, so the path skips the quarter {quarter_name(ends + 1)}"
            )
        kept.insert(0, earlier)
    return kept


def macro_series(files: Sequence[QuarterlyFile], names: Sequence[str], blanks: bool = False) -> pl.DataFrame:
    """`quarter` and the named series, from files `in_sequence`. A blank cell is a fault, unless `blanks`."""
    parts: list[pl.DataFrame] = []
    for file in files:
        part = pl.DataFrame([file.rows["quarter"], *(file.series(name) for name in names)])
        for name in names:
            if not blanks:
                file.refuse(name, part[name].is_null(), "is blank")
            if name in LEVELS:
                jump = part[name] / part[name].shift(fill_value=parts[-1][name][-1] if parts else None)
                cause = (
                    f"is over {_MAX_LEVEL_JUMP} times, or under a third of, the quarter before: use one base"
                )
                file.refuse(name, ~jump.is_between(1 / _MAX_LEVEL_JUMP, _MAX_LEVEL_JUMP), cause)
        parts.append(part)
    return pl.concat(parts)


def first_scenario_quarter(files: Sequence[QuarterlyFile], period_quarter: int) -> int:
    """Where the scenario begins: with the last of several files. A single one must hold its own history.

    That is its rows named "Actual", as the Federal Reserve names them, or else those up to the period's quarter.
    """
    last = files[-1]
    quarters = last.rows["quarter"]
    if "scenario_name" in last.names:
        actual = last.cells("scenario_name").str.to_lowercase().str.contains("actual|histor").fill_null(False)
        if actual[0] and not actual.all():
            return int(quarters.filter(~actual)[0])
    if len(files) > 1:
        return int(quarters[0])
    if quarters[0] <= period_quarter < quarters[-1]:
        return period_quarter + 1
    raise LoanwatchError(
        f"{last.path}: nothing says where the economy starts from: give a file of the history with --macro, and "
        f"then the scenario; or one file that runs from the period's quarter, {quarter_name(period_quarter)}"
    )
