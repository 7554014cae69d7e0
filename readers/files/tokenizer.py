"""Splitting delimited text into cells, with a record of every line.

General CSV parsers pad short rows, and swallow the rows between two stray quotes. Here each row
keeps its line number and its count of fields, and a quote is taken as quoting only if the row
then has the right shape. Only the wanted columns are copied, so the others never leave the buffer.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.errors import RefusedError
from ...schemas.messages import message
from . import limits
from .byte_vectors import bytes_below, bytes_equal, copy_16, lowest_bit

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
_Place = tuple[int, int, int, int]  # the next byte, and the rows, bytes and lines so far
Function = TypeVar("Function", bound=Callable[..., Any])

_LF = 10
_CR = 13
_SPACE = 32
_QUOTE = 34
_UNIT = 31
_LINE_BYTES = limits.LINE_BYTES
_COLUMNS = limits.COLUMNS
_BLOCK = 64
_TOO_LONG = 1
_TOO_WIDE = 2


def _compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # Numba has no folder to keep it in
        return cast(Function, numba.njit(nogil=True)(function))


@_compiled
def _after_break(data: Bytes, at: int) -> int:
    """Where the next line starts, given the end of this one: LF, CR, CRLF or CRCRLF."""
    for extra in range(3):
        if at + extra >= len(data) or (data[at + extra] != _CR and data[at + extra] != _LF):
            break
        if data[at + extra] == _LF:
            return at + extra + 1
    return at + 1


@_compiled
def _split_literally(data: Bytes, start: int, separator: int, ends: Ints, count: int) -> tuple[int, bool]:
    """Append the field ends of one physical line. Returns their new count, and if it holds a quote."""
    line = data[start : start + _LINE_BYTES + 1]
    quoted = False
    length = len(line)
    for k in range(len(line)):
        byte = line[k]
        if (byte <= _QUOTE) & (byte != _SPACE) & (byte != separator):
            if byte == _LF or byte == _CR:  # noqa: SIM109
                length = k
                break
            quoted |= byte == _QUOTE
        ends[np.uint64(count)] = start + k
        count += byte == separator
    ends[count] = start + length
    return count + 1, quoted


@_compiled
def _quoted_field_end(data: Bytes, at: int, separator: int) -> tuple[int, int]:
    """The end of the quoted field that opens at `at`, and its line breaks; -1 if it never closes."""
    breaks = 0
    stray = False
    stop = min(len(data), at + _LINE_BYTES)
    at += 1
    while at < stop:
        if data[at] == _LF or data[at] == _CR:
            if stray:
                break
            breaks += 1
            at = _after_break(data, at)
            continue
        if data[at] == _QUOTE:
            if at + 1 < stop and data[at + 1] == _QUOTE:
                at += 2
                continue
            after = at + 1
            while after < stop and data[after] == _SPACE:
                after += 1
            if after == len(data) or data[after] == separator or data[after] == _LF or data[after] == _CR:
                return after, breaks
            if breaks or data[at - 1] == separator:  # this quote opens a cell, so the first was stray
                break
            stray = True
        at += 1
    return -1, 0


@_compiled
def _split_quoted(data: Bytes, at: int, separator: int, ends: Ints) -> tuple[int, int]:
    """Field ends of one row with quotes honoured. Returns their count, and the line breaks inside."""
    count = breaks = 0
    while count <= _COLUMNS:
        while at < len(data) and data[at] == _SPACE:
            at += 1
        if at < len(data) and data[at] == _QUOTE:
            end, inside = _quoted_field_end(data, at, separator)
            if end >= 0:
                at = end
                breaks = breaks + inside
        while at < len(data) and data[at] != separator and data[at] != _LF and data[at] != _CR:
            at += 1
        ends[count] = at
        count += 1
        if at >= len(data) or data[at] != separator:
            break
        at += 1
    return count, breaks


@_compiled
def _copy_cell(data: Bytes, start: int, stop: int, out: Bytes, at: int) -> int:
    """Append a cell, trimmed and unquoted, with control characters as spaces."""
    if stop - start >= 3 and data[start] == ord("=") and data[start + 1] == _QUOTE:
        start += 1  # ="007" is how a spreadsheet is told to keep leading zeros
    while start < stop and (data[start] <= _SPACE or data[start] == _QUOTE):
        start += 1
    while start < stop and (data[stop - 1] <= _SPACE or data[stop - 1] == _QUOTE):
        if data[stop - 1] == _QUOTE and stop - start > 2 and data[stop - 2] == data[stop - 3] == _QUOTE:
            stop -= 1
            break
        stop -= 1
    while start < stop:
        byte = data[np.uint64(start)]
        out[np.uint64(at)] = max(byte, _SPACE)
        at += 1
        start += 2 if byte == _QUOTE and start + 1 < stop and data[start + 1] == _QUOTE else 1
    return at


@_compiled
def _copy(values: Ints, count: int, target: Ints, at: int) -> None:
    """Numba takes many seconds to compile an assignment to a slice."""
    for k in range(count):
        target[at + k] = values[k]


@_compiled
def _take_plain_rows(
    data: Bytes, at: _Place, separator: int, width: int, wanted: Ints, ends: Ints, out: Bytes, rows: Ints
) -> _Place:
    """Take rows as `_tokenize` would, several times as fast, up to the first that is not plain.

    A plain row has `width` fields, a first cell, and no quote or control character. Its bytes are searched
    64 at a time, and copied 16 at a time, so the last rows of the text are never taken here.
    """
    start, count, written, line = at
    stop = len(data) - 2 * _BLOCK
    while count < len(rows):
        fields = 0
        block = start
        others = np.uint64(0)
        while not others and block < min(stop, start + _LINE_BYTES - _BLOCK):
            separators = bytes_equal(data, block, separator)
            others = (bytes_below(data, block, _SPACE) | bytes_equal(data, block, _QUOTE)) & ~separators
            separators &= others ^ (others - np.uint64(1))  # those before the first of the others
            while separators:
                ends[np.uint64(fields + 1)] = block + lowest_bit(separators)
                fields += 1
                separators &= separators - np.uint64(1)
            block += _BLOCK
        if not others or fields + 1 != width or data[start] <= _SPACE or data[start] == separator:
            break
        end = block - _BLOCK + lowest_bit(others)
        following = end + 1 + (data[end] == _CR)
        if data[following - 1] != _LF:
            break
        ends[0] = start - 1
        ends[width] = end
        for k in range(-1, len(wanted)):
            column = np.uint64(wanted[k] if k >= 0 else 0)
            first = ends[column] + 1
            last = ends[column + np.uint64(1)]
            while first < last and data[np.uint64(first)] == _SPACE:
                first += 1
            while first < last and data[np.uint64(last - 1)] == _SPACE:
                last -= 1
            out[np.uint64(written)] = _UNIT
            written += 1
            copy_16(data, first, out, written)
            for done in range(16, last - first, 16):
                copy_16(data, first + done, out, written + done)
            written += last - first
        out[written] = _LF
        written += 1
        line += 1
        rows[count, 0] = line
        rows[count, 1] = width
        count += 1
        start = following
    return start, count, written, line


@_compiled
def _tokenize(
    data: Bytes, separator: int, width: int, quoting: bool, wanted: Ints, out: Bytes, rows: Ints
) -> tuple[int, int, int, int]:
    """Fill `rows` with (line, fields) and `out` with the cells. Returns rows, bytes, lines, fault."""
    ends = np.empty(_LINE_BYTES + _COLUMNS + 4, np.int64)
    other = np.empty(_LINE_BYTES + 4, np.int64)
    start = count = written = line = 0
    may_be_plain = 1 < width <= _COLUMNS
    for column in wanted:
        may_be_plain &= column < width
    while start < len(data) and count < len(rows):
        if may_be_plain:
            place = (start, count, written, line)
            start, count, written, line = _take_plain_rows(
                data, place, separator, width, wanted, ends, out, rows
            )
            if count == len(rows):
                break
        fields, quoted = _split_literally(data, start, separator, ends, 0)
        breaks = 0
        if quoting and quoted:
            following = _after_break(data, ends[fields - 1])
            found, inside = _split_quoted(data, start, separator, other)
            fits = found == width or (fields != width and inside == 0) or width == 0
            if fits and inside and fields >= width > 0:
                # Two whole rows that each hold a stray quote are not one row with a long cell.
                fits = _split_literally(data, following, separator, other[found:], 0)[0] < width
            if fits:
                fields = found
                breaks = inside
                _copy(other, fields, ends, 0)
        while not quoting and 1 < fields < width and ends[fields - 1] - start <= _LINE_BYTES:
            # Without quoting, a line break inside a cell leaves a short row: join what completes it.
            following = _after_break(data, ends[fields - 1])
            if following >= len(data):
                break
            more = _split_literally(data, following, separator, other, 0)[0]
            if fields - 1 + more > width:
                break
            _copy(other, more, ends, fields - 1)
            fields = fields - 1 + more
            breaks = breaks + 1
        if ends[fields - 1] - start > _LINE_BYTES or fields > _COLUMNS:
            return count, written, line + 1, _TOO_WIDE if fields > _COLUMNS else _TOO_LONG
        out[written] = _UNIT
        written = begun = written + 1
        for k in range(fields):
            written = _copy_cell(data, ends[k - 1] + 1 if k else start, ends[k], out, written)
            if written > begun:
                break
        for k in wanted:
            out[written] = _UNIT
            written += 1
            if k < fields:
                written = _copy_cell(data, ends[k - 1] + 1 if k else start, ends[k], out, written)
        out[written] = _LF
        written += 1
        rows[count, 0] = line + 1
        rows[count, 1] = fields
        count = count + 1
        line = line + 1 + breaks
        start = _after_break(data, ends[fields - 1])
    return count, written, line, 0


@_compiled
def _count_breaks(data: Bytes) -> tuple[int, int]:
    feeds = returns = 0
    for k in range(len(data)):
        feeds += data[k] == _LF
        returns += data[k] == _CR
    return feeds, returns


def count_lines(data: bytes) -> int:
    """Physical lines, counted apart from any parsing."""
    feeds, returns = _count_breaks(np.frombuffer(data, np.uint8))
    return (feeds or returns) + (len(data) > 0 and data[-1] not in b"\r\n")


def _cut(
    text: Bytes, separator: str, columns: Sequence[int], width: int, quoting: bool, max_rows: int
) -> tuple[Ints, Bytes, int]:
    rows = np.empty((max_rows, 2), np.int64)
    out = np.empty(2 * len(text) + max_rows * (len(columns) + 2) + _BLOCK, np.uint8)
    wanted = np.array(columns, np.int64)
    count, written, lines, fault = _tokenize(text, ord(separator), width, quoting, wanted, out, rows)
    if fault:
        limit, what = (
            (_COLUMNS, "limits.columns") if fault == _TOO_WIDE else (_LINE_BYTES, "limits.line_bytes")
        )
        raise RefusedError(message("line_over_limit", line=lines, limit=limit, what=message(what)))
    return rows[:count], out[:written], lines


def first_rows(data: bytes, separator: str, quoting: bool, count: int) -> list[tuple[int, list[str | None]]]:
    """The line and all the cells of the first rows. Nothing, if the separator is in none of them."""
    text = np.frombuffer(data, np.uint8)
    fields = _cut(text, separator, (), 0, quoting, count)[0][:, 1]
    if not (fields > 1).any():
        return []
    seen = np.bincount(fields[fields > 1])
    usual = int(np.flatnonzero(seen == seen.max())[-1]) if quoting else 0
    rows, cells, _ = _cut(text, separator, range(fields.max()), usual, quoting, count)
    return [
        (line, [cell or None for cell in row.split(chr(_UNIT))[2 : 2 + width]])
        for (line, width), row in zip(rows.tolist(), cells.tobytes().decode().split("\n"), strict=False)
    ]


def split_text(
    data: bytes, separator: str, columns: Sequence[int], *, width: int = 0, quoting: bool = True
) -> tuple[pl.DataFrame, int]:
    """The rows of UTF-8 text, and the number of lines that they take.

    The frame has `line`, `fields`, `first` (the first cell that is not empty), and one column for
    each wanted position, named by it. `width` is the number of fields expected, or 0 if unknown.
    """
    text = np.frombuffer(data, np.uint8)
    feeds, returns = _count_breaks(text)
    limits.enforce(max(feeds, returns), limits.LINES, "lines")
    if len(data) < limits.SHORT_LINE_BYTES * max(feeds, returns):
        limits.enforce(max(feeds, returns), limits.SHORT_LINES, "short_lines")
    limits.enforce(max(feeds, returns) * len(columns), 8 * len(data) + limits.SMALL_BYTES, "empty_cells")
    rows, copied, lines = _cut(text, separator, columns, width, quoting, feeds + returns + 1)
    schema = dict.fromkeys(["start", "first", *map(str, columns)], pl.String)
    if len(rows):
        cells = pl.read_csv(
            copied.tobytes(), has_header=False, separator=chr(_UNIT), quote_char=None, schema=schema
        )
    else:
        cells = pl.DataFrame(schema=schema)
    places = [pl.Series("line", rows[:, 0].copy()), pl.Series("fields", rows[:, 1].copy())]
    return cells.drop("start").rechunk().hstack(places), lines
