"""dBase and FoxPro tables, in which some central banks publish.

Every cell comes out as text, so that a damaged one is reported like any other file's. The libraries
for this format need a path on disk, or turn a damaged number into no value.
"""

import struct
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from . import limits

_VERSIONS = b"\x03\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"
_HEADER = struct.Struct("<4xIHH17xB2x")  # the records, the header's bytes, a record's bytes, the code page
_FIELD = struct.Struct("<11sc4xBB14x")  # its name, type, bytes and decimals
_CODE_PAGES = {
    0x01: "cp437",
    0x02: "cp850",
    0x03: "cp1252",
    0x57: "cp1252",
    0x58: "cp1252",
    0x59: "cp1252",
    0x26: "cp866",
    0x65: "cp866",
    0xC9: "cp1251",
    0x64: "cp852",
    0xC8: "cp1250",
    0xCA: "cp1254",
    0x14: "cp850",
    0x15: "cp437",
    0x24: "cp860",
    0x37: "cp850",
    0xCB: "cp1253",
    0x4D: "gbk",
    0x7A: "gbk",
}
_BINARY = {("I", 4): "<i", ("B", 8): "<d", ("O", 8): "<d", ("Y", 8): "<q", ("T", 8): "<ii"}
_JULIAN_DAY_OF_2000 = 2_451_545


class DbaseTable(NamedTuple):
    """A table's fields, and a row of text for each record. A deleted record is an empty row."""

    names: list[str]
    cells: pl.DataFrame
    note: str | None


def is_dbase(data: bytes) -> bool:
    """Whether the file starts with a dBase header: a version, a date, and a field."""
    if len(data) < _HEADER.size + _FIELD.size or data[0] not in _VERSIONS or data[2] > 12 or data[3] > 31:
        return False
    _, header_bytes, record_bytes, _ = _HEADER.unpack_from(data)
    name, kind, _, _ = _FIELD.unpack_from(data, _HEADER.size)
    return (
        header_bytes > _HEADER.size + _FIELD.size
        and record_bytes > 1
        and name[0] > 32
        and bool(kind.isupper())
    )


def _text(cell: bytes, kind: str, encoding: str) -> str | None:
    if kind in "MGP0":  # it points into another file, or holds FoxPro's own flags
        return None
    if (form := _BINARY.get((kind, len(cell)))) is None:
        return cell.strip(b" \0").decode(encoding, errors="replace") or None
    number, *_ = struct.unpack(form, cell)
    if kind == "T":
        days = number - _JULIAN_DAY_OF_2000
        return str(date(2000, 1, 1) + timedelta(days)) if abs(days) < 100_000 else None
    return repr(number / 10_000 if kind == "Y" else number)


def read_dbase(data: bytes, encoding: str) -> DbaseTable:
    """The table. `encoding` is that of a file whose header names no code page, and that is not UTF-8."""
    count, header_bytes, record_bytes, code_page = _HEADER.unpack_from(data)
    limits.enforce(count, limits.LINES, "rows")
    if (present := max(len(data) - header_bytes, 0) // record_bytes) < count or len(data) < header_bytes:
        raise RefusedError(message("returns.dbase_cut_short", count=present, total=count))
    records = [
        data[at : at + record_bytes]
        for at in range(header_bytes, header_bytes + count * record_bytes, record_bytes)
    ]
    body = data[header_bytes:]
    is_utf8 = not body.isascii() and "\ufffd" not in body.decode(errors="replace")
    encoding = "utf-8" if is_utf8 else _CODE_PAGES.get(code_page, encoding)
    is_deleted = [record.startswith(b"*") for record in records]
    names: list[str] = []
    columns: list[pl.Series] = []
    start = 1
    for at in range(_HEADER.size, header_bytes - _FIELD.size + 1, _FIELD.size):
        if data[at] == 0x0D:
            break
        name, letter, size, _ = _FIELD.unpack_from(data, at)
        kind = letter.decode("latin-1")
        cells = [
            None if deleted else _text(record[start : start + size], kind, encoding)
            for record, deleted in zip(records, is_deleted, strict=True)
        ]
        names.append(name.partition(b"\0")[0].decode(encoding, errors="replace").strip())
        columns.append(pl.Series(str(len(columns)), cells, pl.String))
        start += size
    if start != record_bytes:
        raise RefusedError(message("returns.dbase_damaged"))
    note = message("returns.dbase_deleted", count=sum(is_deleted)) if any(is_deleted) else None
    return DbaseTable(names, pl.DataFrame(columns), note)
