"""Dates as people write them. Each distinct text is read once."""

import calendar
import re
from collections import Counter
from datetime import date, datetime, timedelta

import polars as pl

from ...schemas.text import plain_name
from .conventions import Conventions, majority, none_of, refuse_ambiguous, without_blanks

_NAMES = (
    "january enero|february febrero|march marzo|april abril|may mayo|june junio|july julio|august agosto"
    "|september septiembre setiembre sept|october octubre|november noviembre|december diciembre"
)
MONTHS = {
    word: number
    for number, names in enumerate(_NAMES.split("|"), 1)
    for name in names.split()
    for word in (name, name[:3])
}
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th"}
_FILLERS |= {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
_FILLERS |= {"mon", "tue", "wed", "thu", "fri", "sat", "sun"}
_FILLERS |= {"lunes", "martes", "miercoles", "jueves", "viernes", "sabado", "domingo"}
_NO_DATE = (
    "0",
    "00000000",
    "0000-00-00",
    "19000101",
    "1900-01-01",
    "01011900",
    "1011900",
    "99991231",
    "9999-12-31",
)
_TIME = re.compile(
    r"[T ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.? ?m\.?)?\s*(Z|UTC|[+-]\d\d:?\d\d)?$", re.I
)
_SERIAL_EPOCH = date(1899, 12, 30)


def month_end(year: int, month: int) -> date:
    """The last day of a month."""
    return date(year, month, calendar.monthrange(year, month)[1])


def _date(year: str, month: int, day: int | None) -> date | None:
    if len(year) not in (2, 4):
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        found = month_end(full, month) if day is None else date(full, month, day)
    except (ValueError, OverflowError):
        return None
    return found if 1900 < full < 2200 else None


def _readings(text: str) -> tuple[date | None, date | None]:
    """The date read day first, and read month first. A month alone is its last day."""
    text = _TIME.sub("", text[:60])
    found = None
    words = [word for word in re.findall(r"[a-z]+|[0-9]+", plain_name(text)) if word not in _FILLERS]
    digits = [word for word in words if word.isdigit()]
    months = [MONTHS.get(word) for word in words if not word.isdigit()]
    if re.fullmatch(r"[1-7][0-9]{4}([.,][0-9]+)?", text):
        found = _SERIAL_EPOCH + timedelta(int(digits[0]))
    elif re.fullmatch(r"[0-9]{6}([0-9]{2})?(\.0+)?", text):
        compact = digits[0]
        found = _date(compact[:4], int(compact[4:6]), int(compact[6:]) if compact[6:] else None)
    elif len(months) == 1 and months[0] and len(digits) in (1, 2):
        year, *day = digits if len(digits[0]) == 4 else digits[::-1]
        found = _date(year, months[0], int(day[0]) if day else None)
    elif not months and len(digits) == 2 and re.search("[-/]", text):
        year, month = digits if len(digits[0]) == 4 else digits[::-1]
        found = _date(year, int(month), None) if len(year) == 4 else None
    elif not months and len(digits) == 3:
        a, b, c = digits
        if len(a) != 4:
            return _date(c, int(b), int(a)), _date(c, int(a), int(b))
        found = _date(a, int(b), int(c))
    return found, found


def date_by_format(text: str, form: str) -> date | None:
    """The date that `strptime` reads, or None. A month alone is its last day."""
    try:
        found = datetime.strptime(text, form).date()
    except (ValueError, re.error):
        return None
    return found if "%d" in form or "%j" in form else month_end(found.year, found.month)


def _settled(cells: pl.Series, texts: list[str], conventions: Conventions) -> list[date | None]:
    if conventions.date_format:
        form = conventions.date_format
        return [date_by_format(text, form) or date_by_format(text[:10], "%Y-%m-%d") for text in texts]
    readings = [_readings(text) for text in texts]
    day_first = {"day_first": True, "month_first": False}.get(conventions.date_order)
    differing = [text for text, (a, b) in zip(texts, readings, strict=True) if a != b]
    if day_first is None and differing:
        rows = dict(cells.alias("text").value_counts().iter_rows())
        fits = Counter[tuple[bool, bool]]()
        for text, (a, b) in zip(texts, readings, strict=True):
            fits[a is not None, b is not None] += rows[text]
        day_first = majority(fits[True, False], fits[False, True])
        if day_first is None:
            setting = 'reading.date_order to "day_first" or "month_first"'
            refuse_ambiguous(cells, cells.is_in(differing), "day first or month first", setting)
    return [a if day_first else b for a, b in readings]


def parse_dates(cells: pl.Series, conventions: Conventions) -> tuple[pl.Series, pl.Series]:
    """The dates of a column of text, and which cells hold something that is not a date."""
    if cells.is_empty():
        return cells.cast(pl.Date), none_of(cells)
    distinct = cells.unique().drop_nulls()
    texts = without_blanks(distinct)
    texts = texts.set(texts.str.replace(" 00:00:00$", "").is_in(_NO_DATE).fill_null(False), None)
    dates = pl.repeat(None, len(texts), dtype=pl.Date, eager=True)
    if not conventions.date_format:
        compact = texts.str.extract(r"^((?:19[1-9]|2[01]\d)\d(?:\d{4}|-\d\d-\d\d))$").str.replace_all("-", "")
        dates = compact.str.to_date("%Y%m%d", strict=False)
    rest = (dates.is_null() & texts.is_not_null()).arg_true()
    if len(rest):
        settled = _settled(without_blanks(cells), texts.gather(rest).to_list(), conventions)
        dates = dates.scatter(rest, pl.Series(settled, dtype=pl.Date))
    position = cells.replace_strict(distinct, pl.int_range(len(distinct), eager=True), return_dtype=pl.Int64)
    unreadable = (dates.is_null() & texts.is_not_null()).gather(position).fill_null(False)
    return dates.gather(position), unreadable
