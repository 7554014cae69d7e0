"""The rows of one table on their way from text to values, with a record of each one that falls out."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.filed import Problems
from ...schemas.inputs import LEFT_OUT
from ...schemas.text import plain_name
from ..cells.conventions import BLANKS, AmbiguousError, Conventions
from ..cells.dates import parse_dates
from ..cells.faults import MERGED, fault_in_words, is_fault
from ..cells.numbers import parse_numbers
from ..files import limits
from ..files.grids import Grid

MAX_AMOUNT = 1e18
FLAGS = {
    **dict.fromkeys(("1", "1_0", "true", "t", "yes", "y", "si", "s", "verdadero", "x"), True),
    **dict.fromkeys(("0", "0_0", "false", "f", "no", "n", "falso"), False),
}
_NO_PROBLEMS = Problems.no_rows()
_DECIMAL_COMMA = r"\d,\d\d?\D*$"  # in any column, it means that 1.299 in another may be a thousand
_TOTAL = r"(?i)^\W*(grand |gran |sub ?-?)?(total|totals|totales|sum|suma)\b"

_TRIMMED = pl.first().str.strip_chars(" \u00a0\u200b\ufeff").str.strip_prefix("'").replace("", None)

col = pl.col


@dataclass(frozen=True)
class Field:
    """How one column is read, and what its values must be."""

    kind: Literal["text", "number", "date", "word"] = "number"
    required: bool = False
    low: float = -MAX_AMOUNT
    high: float = MAX_AMOUNT
    whole: bool = False
    is_money: bool = False
    percent_sign: float | None = None  # what a value written with % is multiplied by
    scale: float = 1.0  # what the others are multiplied by, before the range is checked
    words: Mapping[str, Any] = field(default_factory=dict)
    hint: str = ""
    # If set, a bad value is blanked and the row kept; this says what happens instead.
    otherwise: str = ""


class Rows:
    """A table's data rows. `frame` holds those still in; every other line is counted or listed."""

    def __init__(
        self,
        grid: Grid,
        positions: Mapping[str, int],
        width: int,
        conventions: Conventions,
        *,
        header_line: int | None = None,
        private: bool = False,
    ) -> None:
        cells, self.lines = grid.rows(sorted(set(positions.values())), width)
        self.grid = grid
        self.positions = positions
        self.conventions = replace(conventions, point_is_usual=grid.point_is_usual)
        self.private = private
        self.width = width
        self.frame = cells.select("line", "fields", "first", **{k: str(at) for k, at in positions.items()})
        if header_line is not None:
            self.frame = self.frame.filter(col("line") != header_line)
        self.read = len(self.frame)
        self.skipped = 0
        self.notes: list[str] = [grid.note] if grid.note else []
        self._problems: list[pl.DataFrame] = []
        self.skip(col("line") < (header_line or 0))

    def skip(self, which: pl.Expr) -> int:
        """Pass over rows that hold no record, and return their number."""
        mask = self.frame.select(which.fill_null(False)).to_series()
        if count := int(mask.sum()):
            self.frame = self.frame.filter(~mask)
            self.skipped += count
        return count

    def skip_non_records(self, keys: Sequence[str]) -> None:
        """Pass over empty rows, totals and closing notes. `keys` are the columns that name a record."""
        self.skip(col("first").is_null())
        if len(self.frame) and re.search(_TOTAL + r"\W*$", self.frame["first"][-1]):
            self.skip((col("line") == col("line").max()) & col("first").is_unique())
        broken = (col("fields") != self.width) | pl.any_horizontal(col(keys).is_null())
        if self.frame.select(broken.any()).item():
            at_foot = col("line") > col("line").filter(~broken).max()
            cells = pl.sum_horizontal(pl.exclude("line", "fields", "first").is_not_null())
            prose = (cells <= 1) & col("first").str.contains(r"\p{L}\S* +\S")
            unlabelled = (col("fields") == self.width) & pl.all_horizontal(col(keys).is_null())
            unlabelled &= (len(keys) > 1) & (col("line") == col("line").max())
            # A damaged row of a bank called Total still has most of its keys.
            total = pl.sum_horizontal(col(keys).is_not_null()) <= max(1, len(keys) - 2)
            total &= pl.any_horizontal(col("first", *keys).str.contains(_TOTAL))
            self.skip(broken & (total | (at_foot & (prose | unlabelled))))

    def _record(self, mask: pl.Series, action: str, name: str, rule: str, message: str | pl.Expr) -> None:
        known = {"bank_id": pl.String, "as_of": pl.Date, "balance": pl.Float64}
        self._problems.append(
            self.frame.filter(mask).select(
                "line",
                *(
                    (col(key) if self.frame.schema.get(key) == dtype else pl.lit(None, dtype)).alias(key)
                    for key, dtype in known.items()
                ),
                action=pl.lit(action),
                field=pl.lit(name),
                rule=pl.lit(rule),
                message=pl.lit(message) if isinstance(message, str) else message,
            )
        )

    def reject(self, which: pl.Expr, name: str, rule: str, message: str | pl.Expr) -> None:
        """Take these rows out, each with a record of the field at fault and the rule that it broke."""
        mask = self.frame.select(which.fill_null(False)).to_series()
        if mask.any():
            self._record(mask, "rejected", name, rule, message)
            self.frame = self.frame.filter(~mask)

    def amend(self, which: pl.Expr, name: str, rule: str, message: str | pl.Expr) -> None:
        """Record that these rows stay in without a value. Blanks the column, if there is one."""
        mask = self.frame.select(which.fill_null(False)).to_series()
        if mask.any():
            self._record(mask, "amended", name, rule, message)
            if name in self.frame.columns:
                self.frame = self.frame.with_columns(pl.when(~mask).then(name).alias(name))

    def refuse_if_cut_off(self) -> None:
        """A spreadsheet drops, with no trace, the rows that it has no room for."""
        if self.lines in (limits.SHEET_ROWS, self.grid.last_row) and self.frame["line"].max() == self.lines:
            raise RefusedError(
                f"it ends on line {self.lines:,}, a spreadsheet's last, so it was cut off: "
                "export it again as CSV or Parquet, or in parts"
            )

    def reject_ragged(self, tolerated: int = 0) -> None:
        """Reject rows with too few fields, or more than `tolerated` too many."""
        cause = pl.when(col("fields") > self.width).then(
            pl.lit("a separator inside a cell may have shifted it")
        )
        message = pl.format(
            f"the row has {{}} fields, not {self.width}: {{}}",
            "fields",
            cause.otherwise(pl.lit("it is cut short")),
        )
        self.reject(
            ~col("fields").is_between(self.width, self.width + tolerated), "row", "field_count", message
        )

    def reject_duplicates(self, keys: list[str], what: str) -> None:
        """Of rows with the same keys, keep the first. `what` names a row in the message."""
        if self.frame.select(keys).hash_rows().n_unique() < len(self.frame):
            self.set(earlier=col("line").first().over(keys))
            message = pl.format(f"the same {what} is on line {{}}", "earlier")
            self.reject(col("line") != col("earlier"), keys[-1], "duplicate", message)

    def set(self, **columns: pl.Expr | pl.Series) -> None:
        """Add or replace columns of the rows still in."""
        self.frame = self.frame.with_columns(**columns)

    def _values(self, name: str, spec: Field) -> tuple[pl.Series, pl.Series]:
        cells = self.frame[name]
        if spec.kind == "number":
            percent = None if spec.percent_sign is None else spec.percent_sign / spec.scale
            values, unreadable = parse_numbers(
                cells,
                self.conventions,
                highest=spec.high / spec.scale,
                whole=spec.whole,
                percent_sign=percent,
            )
            return values * spec.scale, unreadable
        if spec.kind == "date":
            return parse_dates(cells, self.conventions)
        if spec.kind == "text":
            trimmed = cells.to_frame().select(_TRIMMED).to_series()
            return trimmed, trimmed.to_frame().select(is_fault(pl.first())).to_series()
        present = [word for word in cells.unique().drop_nulls() if word.lower() not in BLANKS]
        found = {word: spec.words[plain_name(word)] for word in present if plain_name(word) in spec.words}
        dtype = pl.Series(list(spec.words.values())).dtype
        values = cells.replace_strict(found, default=None, return_dtype=dtype).cast(dtype)
        return values, cells.is_in(present).fill_null(False) & values.is_null()

    def _shown(self, name: str, spec: Field) -> pl.Expr:
        """The bad cell for a message, unless it could be personal data that slipped into this column."""
        cell = col(f"{name} text")
        safe = cell.str.len_chars() <= 40 if spec.kind == "word" else ~cell.str.contains(r"\p{L}|.{25}")
        return pl.when(safe & (not self.private)).then(pl.format("'{}'", cell)).otherwise(pl.lit("the value"))

    def _mark_merged(self, fields: Mapping[str, Field]) -> None:
        """A value holds for every row that its cell spans, but an amount counts once."""
        for name in fields.keys() & self.positions.keys():
            at = self.positions[name]
            repeated = self.grid.copied.get(at, []) if fields[name].is_money else []
            if lines := self.grid.covered.get(at, []) + repeated:
                self.set(**{name: pl.when(col("line").is_in(lines)).then(pl.lit(MERGED)).otherwise(name)})

    def parse(self, fields: Mapping[str, Field]) -> None:
        """Turn the columns into values, and reject or amend the rows whose values break a rule."""
        present = {name: spec for name, spec in fields.items() if name in self.frame.columns}
        self._mark_merged(present)
        faults = []
        columns: dict[str, pl.Series] = {}
        numbers = [self.frame[name].head(1000) for name, spec in present.items() if spec.kind == "number"]
        if numbers and pl.concat(numbers).str.contains(_DECIMAL_COMMA).any():
            self.conventions = replace(self.conventions, point_is_usual=False)
        for name, spec in present.items():
            try:
                values, unreadable = self._values(name, spec)
            except AmbiguousError as error:
                raise RefusedError(f"line {self.frame['line'][error.row]}, {name}: {error}") from None
            outside = spec.kind == "number" and ((values < spec.low).any() or (values > spec.high).any())
            if unreadable.any() or outside or (spec.required and values.has_nulls()):
                faults.append(name)
                columns |= {f"{name} text": self.frame[name], f"{name} unreadable": unreadable}
            columns[name] = values
        self.set(**columns)
        for name in sorted(faults, key=lambda name: bool(present[name].otherwise)):
            self._enforce(name, present[name])

    def _enforce(self, name: str, spec: Field) -> None:
        text = col(f"{name} text")
        if otherwise := spec.otherwise or (LEFT_OUT if spec.kind == "text" and not spec.required else ""):
            self.amend(is_fault(text), name, "error_cell", fault_in_words(text) + f"; {otherwise}")
        else:
            self.reject(is_fault(text), name, "error_cell", fault_in_words(text))
        noun = {"number": "a number", "date": "a date"}.get(spec.kind, "a known word")
        rules = {
            f"not_a_{spec.kind}": (col(f"{name} unreadable") & ~is_fault(text), f"is not {noun}{spec.hint}")
        }
        if spec.kind == "word":
            rules = {"unknown_value": rules["not_a_word"]}
        if spec.kind == "number":
            rules["below_range"] = (col(name) < spec.low, f"is below {spec.low:g}{spec.hint}")
            rules["above_range"] = (col(name) > spec.high, f"is above {spec.high:g}{spec.hint}")
        for rule, (which, cause) in rules.items():
            message = self._shown(name, spec) + f" {cause}"
            if spec.otherwise:
                self.amend(which, name, rule, message + f"; {spec.otherwise}")
            else:
                self.reject(which, name, rule, message)
        if spec.required:
            self.reject(col(name).is_null(), name, "missing", "the cell is empty")

    def problems(self) -> pl.DataFrame:
        """Rejected rows, and the amendments to rows that stayed in, in line order."""
        if not self._problems:
            return _NO_PROBLEMS
        problems = pl.concat(self._problems).sort("line", maintain_order=True)
        kept = (col("action") == "rejected") | ~(col("action") == "rejected").any().over("line")
        usable = col("balance").is_between(0, math.nextafter(MAX_AMOUNT, 0))
        return (
            problems.filter(kept)
            .with_columns(balance=pl.when(usable).then("balance"))
            .select(list(Problems.dtypes()))
        )
