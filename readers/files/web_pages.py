"""The tables of a web page, which many systems export under the name of a workbook."""

import re
from html.parser import HTMLParser

import polars as pl

from . import limits
from .workbooks import Sheet


def is_web_page(text: bytes) -> bool:
    """Whether UTF-8 text starts as HTML does."""
    return bool(
        re.match(rb"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|style|body|div|table)\b", text, re.I)
    )


def _span(attributes: list[tuple[str, str | None]], name: str) -> int:
    text = dict(attributes).get(name) or ""
    return max(1, int(text)) if re.fullmatch("[0-9]{1,7}", text) else 1


class _Table:
    """Cells by row. One that spans rows is repeated in each."""

    def __init__(self) -> None:
        self.rows: list[list[list[str]]] = []
        self.copied: dict[int, list[int]] = {}
        self.covered: dict[int, list[int]] = {}
        self._spanning: dict[int, tuple[list[str], int]] = {}  # by column: a cell and its last line

    def fill_spans(self) -> None:
        row = self.rows[-1]
        while len(row) in self._spanning and len(self.rows) <= self._spanning[len(row)][1]:
            self.copied.setdefault(len(row), []).append(len(self.rows))
            row.append(self._spanning[len(row)][0])

    def add_row(self) -> None:
        self.rows.append([])
        self.fill_spans()

    def add_cell(self, rows: int, columns: int) -> list[str]:
        row = self.rows[-1]
        limits.enforce(len(row) + columns, limits.COLUMNS, "columns")
        limits.enforce((len(row) + columns) * len(self.rows), limits.SHEET_CELLS, "cells")
        cell: list[str] = []
        self._spanning[len(row)] = (cell, len(self.rows) + rows - 1)
        for at in range(len(row) + 1, len(row) + columns):
            self.covered.setdefault(at, []).append(len(self.rows))
        row += [cell, *[list[str]()] * (columns - 1)]
        self.fill_spans()
        return cell

    def sheet(self, name: str) -> Sheet:
        width = max(map(len, self.rows))
        limits.enforce(width * len(self.rows), limits.SHEET_CELLS, "cells")
        texts = [[" ".join("".join(cell).split()) or None for cell in row] for row in self.rows]
        padded = [row + [None] * (width - len(row)) for row in texts]
        schema = dict.fromkeys(map(str, range(width)), pl.String)
        return Sheet(name, pl.DataFrame(padded, schema, orient="row"), self.copied, self.covered)


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._cell: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        elif tag == "tr" and self._open:
            self._open[-1].add_row()
        elif tag in ("td", "th") and self._open:
            if not self._open[-1].rows:
                self._open[-1].add_row()
            self._cell = self._open[-1].add_cell(_span(attrs, "rowspan"), _span(attrs, "colspan"))
        elif tag == "br":
            self._cell.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = []
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        self._cell.append(data)


def read_tables(text: bytes) -> list[Sheet]:
    """Each table that has cells. A row's line is its number in its table."""
    page = _Page()
    page.feed(text.decode())
    page.close()
    return [table.sheet(f"table {at}") for at, table in enumerate(page.tables, 1) if any(table.rows)]
