"""The rows of one table on their way from text to values, with a record of each one that falls out."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.filed import Problems
from ...schemas.inputs.base import LEFT_OUT
from ...schemas.messages import joined_by_row, message, messages
from ..cells.conventions import AmbiguousError, Conventions
from ..cells.dates import first_short_year, period_end
from ..cells.faults import MERGED, fault_in_words, is_fault
from ..cells.ids import bank_id
from ..cells.values import MAX_AMOUNT, TRIMMED, Field, parse_column
from ..files import limits
from ..files.grids import Grid
from .private_cells import harmless_words, is_harmless_figure

TOTAL = r"(?i)^\W*(grand |gran |sub ?-?)?(total|totals|totales|sum|sumas?)\b"
_NO_PROBLEMS = Problems.no_rows()
_DECIMAL_COMMA = r"\d,\d\d?\D*$"  # in any column, it means that 1.299 in another may be a thousand

# Further columns for fields that have one: the field and the position of each, under its name in the frame.
Seconds = Mapping[str, tuple[str, int]]

col = pl.col


class Rows:
    """A table's data rows. `frame` holds those still in; every other line is counted or listed.

    Given `last_column`, `edges` has each line's `last cell` and any one `beyond` it, which show a shifted row.
    """

    def __init__(
        self,
        grid: Grid,
        positions: Mapping[str, int],
        width: int,
        conventions: Conventions,
        *,
        header_line: int | None = None,
        last_column: int | None = None,
        private: bool = False,
        seconds: Seconds | None = None,
    ) -> None:
        self.seconds = seconds or {}
        wanted = {**positions, **{name: at for name, (_, at) in self.seconds.items()}}
        edges = {} if last_column is None else {"last cell": last_column, "beyond": last_column + 1}
        edges = {name: at for name, at in edges.items() if at < width}
        cells, self.lines = grid.rows(sorted({*wanted.values(), *edges.values()}), width)
        self.edges = cells.select("line", **{name: str(at) for name, at in edges.items()}) if edges else None
        self.header_line = header_line or 0
        self.grid = grid
        self.positions = positions
        self.conventions = replace(
            conventions, point_is_usual=grid.point_is_usual, counts_from_1904=grid.counts_from_1904
        )
        self.private = private
        self.width = width
        self.frame = cells.select("line", "fields", "first", **{k: str(at) for k, at in wanted.items()})
        if header_line is not None:
            self.frame = self.frame.filter(col("line") != header_line)
        self.read = len(self.frame)
        self.skipped = 0
        self.notes: list[str] = [grid.note] if grid.note else []
        self.flags: list[pl.Expr] = []
        self.doubts: list[str] = []
        self.labelled_totals: list[pl.DataFrame] = []
        self._rejected = 0
        self._problems: list[pl.DataFrame] = []
        self._fallbacks: dict[str, list[int]] = {}  # the amended lines, by what happens to them instead
        self.skip(col("line") < self.header_line)
        if "bank_id" in positions:
            self._respell_banks()

    def _respell_banks(self) -> None:
        written = self.frame["bank_id"].unique().drop_nulls().sort()
        trimmed = written.to_frame().select(TRIMMED).to_series()
        ids = {old: new and bank_id(new) for old, new in zip(written, trimmed, strict=True)}
        if changed := {old: new for old, new in ids.items() if old != new}:
            self.set(bank_id=col("bank_id").replace(changed))

    def number_from(self, lines_before: int) -> None:
        """Renumber the lines of a piece of a file, which has `lines_before` lines before it."""
        self.set(line=col("line") + lines_before)
        if self.edges is not None:
            self.edges = self.edges.with_columns(col("line") + lines_before)

    def flag(self, why: pl.Expr) -> None:
        """Give filings a quality flag: `why` aggregates a filing's final rows to a message, or to null."""
        self.flags.append(why)

    def doubt(self, why: str) -> None:
        """Flag every filing of the table. A table that holds no filings gets a note."""
        self.doubts.append(why)
        self.flag(pl.lit(why))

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
        if len(self.frame) and re.search(TOTAL + r"\W*$", self.frame["first"][-1]):
            self._skip_totals((col("line") == col("line").max()) & col("first").is_unique())
        broken = (col("fields") != self.width) | pl.any_horizontal(col(keys).is_null())
        if self.frame.select(broken.any()).item():
            at_foot = col("line") > col("line").filter(~broken).max()
            cells = pl.sum_horizontal(pl.exclude("line", "fields", "first").is_not_null())
            prose = (cells <= 1) & col("first").str.contains(r"\p{L}\S* +\S")
            unlabelled = (col("fields") == self.width) & pl.all_horizontal(col(keys).is_null())
            unlabelled &= (len(keys) > 1) & (col("line") == self.frame["line"][-1])
            # A damaged row of a bank called Total still has most of its keys.
            total = pl.sum_horizontal(col(keys).is_not_null()) <= max(1, len(keys) - 2)
            total &= pl.any_horizontal(col("first", *keys).str.contains(TOTAL))
            self._skip_totals(broken & total)
            self.skip(broken & at_foot & (prose | unlabelled))

    def _skip_totals(self, which: pl.Expr) -> None:
        self.labelled_totals.append(self.frame.filter(which & (col("fields") == self.width)))
        self.skip(which)

    def _record(self, mask: pl.Series, action: str, name: str, rule: str, why: str | pl.Expr) -> None:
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
                message=pl.lit(why) if isinstance(why, str) else why,
            )
        )

    def reject(self, which: pl.Expr, name: str, rule: str, why: str | pl.Expr) -> None:
        """Take these rows out, each with a record of the field at fault and the rule that it broke."""
        mask = self.frame.select(which.fill_null(False)).to_series()
        if mask.any():
            self._rejected += int(mask.sum())
            limits.enforce(self._rejected, limits.REJECTED_ROWS, "rejected_rows")
            self._record(mask, "rejected", name, rule, why)
            self.frame = self.frame.filter(~mask)

    def amend(self, which: pl.Expr, name: str, rule: str, why: str | pl.Expr, otherwise: str = "") -> None:
        """Record that these rows stay in without a value. Blanks the column, if there is one.

        `otherwise` is the message that says what happens instead.
        """
        mask = self.frame.select(which.fill_null(False)).to_series()
        if mask.any():
            if otherwise:
                self._fallbacks.setdefault(otherwise, []).extend(self.frame["line"].filter(mask))
                why = joined_by_row(pl.lit(why) if isinstance(why, str) else why, pl.lit(otherwise))
            self._record(mask, "amended", name, rule, why)
            if name in self.frame.columns:
                self.frame = self.frame.with_columns(pl.when(~mask).then(name).alias(name))

    def amended_with(self, otherwise: str) -> pl.Expr:
        """Whether a row was amended with this `otherwise`."""
        return col("line").is_in(self._fallbacks.get(otherwise, []))

    def refuse_if_cut_off(self) -> None:
        """Refuse a table that fills a sheet, and flag one that would fill an old workbook's."""
        if self.frame["line"].max() != self.lines:
            return
        limits.refuse_if_full(self.lines, self.grid.last_row)
        if self.lines == limits.OLD_SHEET_ROWS:
            self.flag(pl.lit(message("full_old_sheet", line=self.lines)))

    def reject_ragged(self, tolerated: int = 0) -> None:
        """Reject rows with too few fields, or more than `tolerated` too many."""
        if self.frame["line"].max() == self.lines and self.frame["fields"][-1] < self.width:
            self.flag(pl.lit(message("last_line_cut")))
        is_long = col("fields") > self.width
        cause = pl.when(is_long).then(messages("stray_separator")).otherwise(messages("cut_short"))
        why = messages("field_count", count=col("fields"), width=self.width, why=cause)
        self.reject(~col("fields").is_between(self.width, self.width + tolerated), "row", "field_count", why)

    def reject_duplicates(self, keys: list[str], what: str) -> None:
        """Of rows with the same keys, keep the first. `what` is the message that names a row."""
        if self.frame.select(keys).hash_rows().n_unique() < len(self.frame):
            self.set(earlier=col("line").first().over(keys))
            why = messages("duplicate", what=what, line=col("earlier"))
            self.reject(col("line") != col("earlier"), keys[-1], "duplicate", why)

    def set(self, **columns: pl.Expr | pl.Series) -> None:
        """Add or replace columns of the rows still in."""
        self.frame = self.frame.with_columns(**columns)

    def _at_month_ends(self, name: str, days: pl.Series) -> pl.Series:
        """A month's last business day as its end, unless the file has the same record on both days."""
        ends = {day: period_end(day) for day in days.unique().drop_nulls().sort()}
        if all(day == end for day, end in ends.items()):
            return days
        moved = days.replace_strict(ends, default=None, return_dtype=pl.Date)
        if len(set(ends.values())) < len(ends):
            keys = [key for key in ("bank_id", "loan_id") if key in self.frame.columns]
            both = self.frame.select(*keys, day=days, end=moved)
            repeated = (col("day").n_unique().over(*keys, "end") > 1).any().over(*keys[:1], "end")
            moved = both.select(pl.when(repeated).then("day").otherwise("end")).to_series()
        if len(changed := (moved != days).arg_true()):
            day = days[changed[0]]
            self.notes.append(message("business_day", field=name, day=day, end=ends[day]))
        return moved

    def _parsed(self, name: str, spec: Field) -> tuple[pl.Series, pl.Series]:
        cells = self.frame[name]
        try:
            values, unreadable = parse_column(cells, spec, self.conventions, self.grid.typed)
        except AmbiguousError as error:
            line = self.frame["line"][error.row]
            raise RefusedError(message("in_field", line=line, field=name, why=error.message)) from None
        if spec.kind == "date" and (row := first_short_year(cells, values)) is not None:
            self.notes.append(message("short_years", field=name, line=self.frame["line"][row]))
        return self._at_month_ends(name, values) if spec.is_period else values, unreadable

    def _shown(self, name: str, spec: Field) -> pl.Expr:
        """The bad cell for a message, unless it could be personal data that slipped into this column."""
        cell = col(f"{name} text")
        safe = is_harmless_figure(cell)
        if spec.kind == "word":
            known = self.frame.filter(col(name).is_not_null()).select(cell.unique()).to_series()
            safe = cell.is_in(harmless_words(self.frame[f"{name} text"], known.to_list()))
        shown = messages("values.shown", cell=cell)
        return pl.when(safe & (not self.private)).then(shown).otherwise(messages("values.hidden"))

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
            values, unreadable = self._parsed(name, spec)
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
            self.amend(is_fault(text), name, "error_cell", fault_in_words(text), otherwise)
        else:
            self.reject(is_fault(text), name, "error_cell", fault_in_words(text))
        cell = {"value": self._shown(name, spec), "hint": spec.hint}
        noun = message(f"nouns.{spec.kind if spec.kind in ('number', 'date') else 'word'}")
        unreadable = col(f"{name} unreadable") & ~is_fault(text)
        rules = {f"not_a_{spec.kind}": (unreadable, messages("unreadable_value", noun=noun, **cell))}
        if spec.kind == "word":
            rules = {"unknown_value": rules["not_a_word"]}
        if spec.kind == "number":
            rules["below_range"] = (col(name) < spec.low, messages("below_range", low=spec.low, **cell))
            rules["above_range"] = (col(name) > spec.high, messages("above_range", high=spec.high, **cell))
        for rule, (which, why) in rules.items():
            if spec.otherwise:
                self.amend(which, name, rule, why, spec.otherwise)
            else:
                self.reject(which, name, rule, why)
        if spec.required:
            self.reject(col(name).is_null(), name, "missing", message("empty_cell"))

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
