"""The tables in JSON: a list of records, one record to a line, an API's answer, or a data frame's columns."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from ...schemas.text import plain_name
from . import limits
from .workbooks import as_text

Record = dict[str, Any]

_SPACE = re.compile(r"\s*")
_COUNT = re.compile(r"(total|num|n)?(rows?|records?|results?|items?|elements|registros)?(count|size|total)?")
_MORE = {"hasmore", "hasnext", "next", "nextpage", "nextpagetoken", "nextlink", "odatanextlink", "truncated"}
_NESTED = "[...]"  # stands for a list where one value belongs, and reads as no number, date or word


@dataclass(frozen=True)
class JsonTable:
    """Cells as text. `names` is None for rows that came as bare lists, among which a header may be."""

    key: str
    names: list[str] | None
    cells: pl.DataFrame
    stated_rows: int | None = None
    has_more: bool = False


def is_json(text: bytes) -> bool:
    """Whether UTF-8 text starts as JSON does."""
    return bool(re.match(rb'\s*(\[\s*[\[{\]"]|\{\s*["}])', text[:1000]))


def _record(pairs: list[tuple[str, Any]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs) and any(record[key] != value for key, value in pairs):
        raise RefusedError(message("json_key_twice"))
    return record


def _documents(text: str) -> Iterator[Any]:
    """Each value at the top of the text. Numbers stay as they were written, so that no long id is rounded."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_record)
    at = 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            document, at = decoder.raw_decode(text, space.end())
            yield document
    except json.JSONDecodeError as error:
        raise RefusedError(message("damaged_json", line=error.lineno, column=error.colno)) from None
    except RecursionError:
        raise RefusedError(message("deep_json")) from None


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, kind | None) for each in value)


def _flattened(record: Record) -> Record:
    """The values of inner objects under their own keys, or as `outer.inner` where the key is taken."""
    flat = {key: value for key, value in record.items() if not isinstance(value, dict)}
    for outer, inner in record.items() if len(flat) < len(record) else ():
        if isinstance(inner, dict):
            for key, value in _flattened(inner).items():
                flat[f"{outer}.{key}" if key in flat else key] = value
    return flat


def _as_records(value: Any) -> list[Record] | None:
    """The records that a value holds, in any of the ways in which a data frame is written; else None."""
    if _is_list_of(dict, value):
        return [_flattened(each or {}) for each in value]
    if not isinstance(value, dict) or len(value) < 2:
        return None
    if _is_list_of(str, value.get("columns")) and _is_list_of(list, value.get("data")):
        if any(len(row or ()) != len(value["columns"]) for row in value["data"]):
            raise RefusedError(message("uneven_json"))
        return [_record(list(zip(value["columns"], row, strict=True))) for row in value["data"]]
    parts = list(value.values())
    if all(isinstance(part, list) and not any(isinstance(each, dict) for each in part) for part in parts):
        if len(set(map(len, parts))) > 1:
            raise RefusedError(message("uneven_json"))
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)]
    if all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        if all(key.isdecimal() for key in parts[0]):  # columns, each by row number
            return [{name: part[row] for name, part in value.items()} for row in parts[0]]
        return [_flattened(part) for part in parts]
    return None


def _tables(key: str, value: Any, above: Record) -> Iterator[tuple[str, list[Any], Record]]:
    """Each list of rows under a value, with its key and the single values of the objects around it."""
    if (records := _as_records(value)) is not None:
        yield key, records, above
        inner_keys = {
            name: None for each in records for name, cell in each.items() if _is_list_of(dict, cell)
        }
        for name in inner_keys:  # such as each bank's loans
            rows = [
                record | _flattened(row or {})
                for record in records
                if _is_list_of(dict, record.get(name))
                for row in record[name]
            ]
            yield name, rows, above
    elif _is_list_of(list, value):
        yield key, value, above
    elif isinstance(value, dict):
        singles = {name: cell for name, cell in _flattened(value).items() if not isinstance(cell, list)}
        for name, inner in value.items():
            yield from _tables(name, inner, above | singles)


def _cell(value: Any) -> str | None:
    if isinstance(value, bool):
        return str(value).lower()
    return _NESTED if isinstance(value, list | dict) else value


def _frame(rows: list[Record], keys: list[Any]) -> pl.DataFrame:
    limits.enforce(len(keys), limits.COLUMNS, "columns")
    limits.enforce(len(keys) * len(rows), limits.SHEET_CELLS, "cells")
    try:
        columns = [
            pl.Series(str(at), [_cell(row.get(key)) for row in rows], pl.String)
            for at, key in enumerate(keys)
        ]
    except UnicodeError:
        raise RefusedError(message("damaged_text", encoding="JSON")) from None
    return pl.DataFrame([as_text(column) for column in columns])


def _table(key: str, rows: list[Any], above: Record) -> JsonTable:
    said = {plain_name(name).replace("_", ""): value for name, value in above.items()}
    counts = [
        str(value) for name, value in said.items() if name not in ("", "size") and _COUNT.fullmatch(name)
    ]
    stated = max((int(count) for count in counts if re.fullmatch("[0-9]{1,8}", count)), default=None)
    has_more = any(said.get(name) for name in _MORE)
    if not isinstance(rows[0], dict):
        rows = [dict(enumerate(row or ())) for row in rows]
        return JsonTable(key, None, _frame(rows, list(range(max(map(len, rows))))), stated, has_more)
    names = list({name: None for row in rows for name in row})
    shared = {name: above[name] for name in above if name in ("bank_id", "as_of", "currency")}
    names += [name for name in shared if name not in names]
    rows = [shared | row for row in rows] if shared else rows
    return JsonTable(key, names, _frame(rows, names), stated, has_more)


def read_json(text: bytes) -> list[JsonTable]:
    """Every table in the text. Values that stand one after another, as lines or as pages, are one table."""
    limits.enforce(len(text), limits.JSON_BYTES, "json_bytes")
    documents = list(_documents(text.decode()))
    found: dict[str, tuple[list[Any], Record]] = {}
    for document in documents:
        for key, rows, above in _tables("", document, {}):
            found.setdefault(key, ([], {}))[0].extend(rows)
            found[key][1].update(above)
    if not found:
        found = {key: (rows, above) for key, rows, above in _tables("", documents, {})}
    tables = [_table(key, rows, above) for key, (rows, above) in found.items() if rows]
    if not any(table.cells.width for table in tables):
        raise RefusedError(message("json_without_table"))
    return [table for table in tables if table.cells.width]
