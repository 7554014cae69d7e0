"""What the workbook's sheets for people share: plain headings in the report's language, and banks by name."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from ...schemas.columns import Meaning, Unit
from ..content.derived import DerivedFigures
from ..results import Results
from ..words.language import Language
from .sheets import MOST_ROWS, Sheet

col = pl.col


class Column(NamedTuple):
    """A heading, and the values under it."""

    heading: str
    values: pl.Expr
    unit: Unit | None = None


class SheetMaker:
    """Each sheet of banks starts with their names, in the order of the watch list."""

    def __init__(self, results: Results, derived: DerivedFigures, say: Language) -> None:
        self._results = results
        self._derived = derived
        self._say = say
        listing = results.watchlist.drop("bank_name", "status", "failure_probability")
        capital = results["regulatory_capital"].select("bank_id", "capital_ratio", "basis")
        banks = results.banks.join(listing, on="bank_id", how="left").join(capital, on="bank_id", how="left")
        banks = banks.sort("position", "rank")
        self._banks = banks.with_columns(
            label=pl.Series(map(results.label, banks["bank_id"]), dtype=pl.String)
        )

    def _column(self, key: str, name: str | pl.Expr, unit: Unit | None = None) -> Column:
        return Column(self._say(key), col(name) if isinstance(name, str) else name, unit)

    def _amounts(self, **names: str) -> list[Column]:
        return [self._column(key, name, "money") for key, name in names.items()]

    @staticmethod
    def _in_words(rows: pl.DataFrame, name: str, words: Callable[[str], str]) -> pl.Expr:
        known = {each: words(each) for each in rows[name].drop_nulls().unique()}
        return col(name).cast(pl.String).replace(known)

    def _named(self, rows: pl.DataFrame, name: str, kind: str) -> pl.Expr:
        return self._in_words(rows, name, lambda key: self._say.name(kind, key))

    def _sheet(self, key: str, rows: pl.DataFrame, columns: list[Column], frozen: int = 1) -> Sheet:
        """A heading that a user's own name repeats gets a number, since a frame needs them all to differ."""
        values: dict[str, pl.Expr] = {}
        meanings = {}
        for number, column in enumerate(columns, 1):
            heading = f"{column.heading} ({number})" if column.heading in values else column.heading
            values[heading] = column.values
            meanings[heading] = Meaning("", column.unit)
        return Sheet(
            self._say.name("sheet_names", key),
            rows.head(MOST_ROWS).select(**values),
            meanings,
            frozen_columns=frozen,
        )

    def _of_banks(self, key: str, rows: pl.DataFrame, columns: list[Column]) -> Sheet:
        names = self._banks.select("bank_id", "label")
        rows = names.join(rows.drop("label", strict=False), on="bank_id", maintain_order="left_right")
        return self._sheet(
            key, rows, [self._column("bank", "label"), self._column("id", "bank_id"), *columns]
        )
