"""The banks' pages as compact data, which the browser draws from one template.

A page is made of parts. A part is a table of finished text with any number of rows for each bank, so
every figure is formatted here, as in the rest of the report, and the browser only puts it in its place.
"""

import base64
import json
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import polars as pl
from markupsafe import Markup, escape

from ..results import Row

BANKS_IN_BLOCK = 200  # opening a page unpacks one block

Part = dict[str, list[Any]]  # its columns by name, of which one is `bank_id`


def formatted(rows: pl.DataFrame, **formats: Callable[[Any], object]) -> Part:
    """A part with the named columns of these rows, each value put through its column's format."""
    part: Part = {"bank_id": rows["bank_id"].to_list()}
    for name, form in formats.items():
        values = rows[name].to_list()
        shown = {value: form(value) for value in set(values)}
        part[name] = [shown[value] for value in values]
    return part


def as_it_is(value: object) -> object:
    """The format of text, and of what is true or false."""
    return value


def unless_null(form: Callable[[Any], object]) -> Callable[[Any], object]:
    """The format, for a value that the template leaves out where it is null."""
    return lambda value: None if value is None else form(value)


def from_rows(rows: Iterable[Row]) -> Part:
    """A part from finished rows, which all have the same keys."""
    listed = list(rows)
    return {name: [row[name] for row in listed] for name in (listed[0] if listed else ["bank_id"])}


def _rows_by_block(part: Part, bank_ids: Sequence[str]) -> dict[int, list[tuple[int, int]]]:
    """For each block: the bank's place in it and the row's place in the part, in that order."""
    number_of = {bank_id: number for number, bank_id in enumerate(bank_ids)}
    numbered = sorted((number_of[bank], row) for row, bank in enumerate(part["bank_id"]) if bank in number_of)
    blocks: dict[int, list[tuple[int, int]]] = {}
    for number, row in numbered:
        block, place = divmod(number, BANKS_IN_BLOCK)
        blocks.setdefault(block, []).append((place, row))
    return blocks


def _piece(part: Part, rows: list[tuple[int, int]]) -> Row:
    """Some rows of a part, by column, which compresses best, with the number of rows of each bank.

    The browser takes a column as markup only if we made it so, and then any bare text in it is escaped.
    """
    counts = [0] * BANKS_IN_BLOCK
    for place, _ in rows:
        counts[place] += 1
    piece: Row = {"counts": counts, "text": {}, "markup": {}}
    for name, column in part.items():
        if name == "bank_id":
            continue
        values = [column[row] for _, row in rows]
        if Markup in set(map(type, values)):
            piece["markup"][name] = [value and escape(value) for value in values]
        else:
            piece["text"][name] = values
    return piece


def packed(parts: Mapping[str, Part], bank_ids: Sequence[str]) -> list[str]:
    """The parts of these banks and of no other, as blocks of deflated JSON in Base64."""
    blocks: list[Row] = [{} for _ in range(0, len(bank_ids), BANKS_IN_BLOCK)]
    for name, part in parts.items():
        for block, rows in _rows_by_block(part, bank_ids).items():
            blocks[block][name] = _piece(part, rows)
    texts = (json.dumps(block, ensure_ascii=False, separators=(",", ":")) for block in blocks)
    return [base64.b64encode(zlib.compress(text.encode())).decode() for text in texts]
