"""Dates as people write them. Each distinct text is read once."""

import calendar
import re
from collections import Counter
from datetime import date, datetime, timedelta

import polars as pl
from dateutil.easter import easter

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
    "12/31/9999",
    "31/12/9999",
    "1899-12-30",
    "1899-12-31",
    "0001-01-01",
)
_TIME = re.compile(
    r"(?:(?:T|[\s,:]+)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?|[\s-][0-9]{2}\.[0-9]{2}\.[0-9]{2}(?=\.[0-9]{3}|\s*[ap]m))"
    r"(?:[.,:][0-9]+)?\s*(?:[ap]\.?\s?m\.?|hrs?\.?)?"
    r"\s*(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)?\s*(?:[+-][0-9]{1,2}(?::?[0-9]{2})?)?(?=$|\s[0-9]{4}$)",
    re.IGNORECASE,
)
_ISO = (
    r"^((?:19[1-9]|2[01]\d)\d(?:\d{4}|-\d\d-\d\d))"
    r"(?:[ T]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$"
)
_QUARTERS = (
    r"(?P<year>[0-9]{4})_?[qt]_?0?(?P<quarter>[1-4])",
    r"[qt](?P<quarter>[1-4])_?(?P<year>[0-9]{4}|[0-9]{2})",
    r"(?P<quarter>[1-4])(?:st|nd|rd|th|er|do|to|o)?_?(?:q|t|quarter|trim|trimestre)_?(?:de_|of_)?"
    r"(?P<year>[0-9]{4}|[0-9]{2})",
)
_MONTH_AND_YEAR = r"(0?[1-9]|1[0-2])(199[0-9]|20[0-9]{2})"
_GROUPED = r"^[1-9][0-9]{0,2}(?:[,.\s][0-9]{3}){1,2}$"  # a date in digits, shown as a number: 20,240,630
_MOST = 0.9
_LONGEST = 80
_SERIAL = r"[1-7][0-9]{4}([.,][0-9]+)?"
_SERIAL_EPOCH = date(1899, 12, 30)
_SERIAL_EPOCH_1904 = date(1904, 1, 1)
_MILLISECONDS = r"[1-9][0-9]{6,7}00000"  # since 1970, at a midnight: how data frames write a date in JSON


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


def period_end(day: date) -> date:
    """The month's end, for a day that can be its last business day; else the day itself.

    After such a day there are only a weekend, Easter's days off, and at most one other day off:
    beside the weekend, or the year's last.
    """
    end = month_end(day.year, day.month)
    after = [day + timedelta(k) for k in range(1, (end - day).days + 1)]
    holy_week = [easter(day.year) - timedelta(days) for days in (2, 3)]
    weekdays = [each for each in after if each.weekday() <= calendar.FRIDAY and each not in holy_week]
    if len(weekdays) == 1:
        beside_weekend = weekdays[0].weekday() in (calendar.MONDAY, calendar.FRIDAY) and len(after) > 1
        return end if beside_weekend or (end.month == 12 and weekdays[0] == end) else day
    return day if weekdays else end


def _quarter_end(name: str) -> date | None:
    for pattern in _QUARTERS:
        if found := re.fullmatch(pattern, name):
            return _date(found["year"], 3 * int(found["quarter"]), None)
    return None


def _in_either_order(first: str, second: str, year: str) -> tuple[date | None, date | None]:
    return _date(year, int(second), int(first)), _date(year, int(first), int(second))


def _compact(digits: str) -> tuple[date | None, date | None]:
    """Digits alone: the year first, or else last, where a leading zero may have been lost."""
    found = None
    if len(digits) in (6, 8, 14):
        found = _date(digits[:4], int(digits[4:6]), int(digits[6:8]) if digits[6:] else None)
    if found is None and len(digits) in (7, 8):
        return _in_either_order(digits[:-6], digits[-6:-4], digits[-4:])
    return found, found


def _readings(text: str, epoch: date = _SERIAL_EPOCH) -> tuple[date | None, date | None]:
    """The date read day first, and read month first. A month or a quarter alone is its last day."""
    if len(text) > _LONGEST or any(letter.isdigit() and not letter.isdecimal() for letter in text):
        return None, None  # a raised digit marks a footnote, and is no part of a date
    text = _TIME.sub("", text)
    name = re.sub(r"^([0-9]{4})m(?=[0-9]{1,2}$)", r"\1_", plain_name(text))
    words = [word for word in re.findall(r"[^\W\d_]+|[0-9]+", name) if word not in _FILLERS]
    digits = [word for word in words if word.isascii() and word.isdigit()]
    months = [MONTHS.get(word) for word in words if word not in digits]
    found = None
    if re.fullmatch(_SERIAL, text):
        found = epoch + timedelta(int(digits[0]))
    elif re.fullmatch(_MILLISECONDS, text) and int(text) % 86_400_000 == 0:
        found = date(1970, 1, 1) + timedelta(milliseconds=int(text))
    elif re.fullmatch(r"([0-9]{6,8}|[0-9]{14})(\.0+)?", text):
        return _compact(digits[0])
    elif len(months) == 1 and months[0] and len(digits) in (1, 2):
        year, *day = digits if len(digits[0]) == 4 else digits[::-1]
        found = _date(year, months[0], int(day[0]) if day else None)
    elif not months and len(digits) == 2 and re.search("[-/mM]", text):
        year, month = digits if len(digits[0]) == 4 else digits[::-1]
        found = _date(year, int(month), None) if len(year) == 4 else None
    elif not months and len(digits) == 3:
        if len(digits[0]) != 4:
            return _in_either_order(*digits)
        found = _date(digits[0], int(digits[1]), int(digits[2]))
    else:
        found = _quarter_end(name)
    return found, found


def _short_numbers(cells: pl.Series, texts: list[str], epoch: date) -> dict[str, date | None]:
    """The numbers of five or six digits that the column shows to be neither serial numbers nor `YYYYMM`.

    `52030` is a day of 2042 to a spreadsheet, but among its like it is May 2030. With no sign of
    which, the file is refused. Among numbers that are no dates, one that could be a date is none.
    """
    numbers = {text: found[1] for text in texts if (found := re.fullmatch(r"([0-9]{5,6})(\.0+)?", text))}
    usual = {text: _readings(text, epoch)[0] for text in numbers}
    months = {
        text: month_end(int(found[2]), int(found[1]))
        for text, digits in numbers.items()
        if (found := re.fullmatch(_MONTH_AND_YEAR, digits))
    }
    if months and len(months) >= _MOST * len(numbers):
        as_serials = [day for text in months if (day := usual[text])]
        if len(as_serials) < len(months) or len({day.month for day in months.values()}) > 1:
            return dict.fromkeys(numbers) | months
        if all(day == month_end(day.year, day.month) for day in as_serials):
            return {}
        ambiguous = cells.is_in(list(months))
        if ambiguous.sum() < cells.count() / 2:
            return dict.fromkeys(months)
        refuse_ambiguous(cells, ambiguous, "date_format")
    six_digits = [text for text, digits in numbers.items() if len(digits) == 6 and set(digits) != {"9"}]
    no_dates = sum(usual[text] is None for text in six_digits)
    return dict.fromkeys(numbers) if no_dates > max(1, len(numbers) / 3) else {}


def date_by_format(text: str, form: str) -> date | None:
    """The date that `strptime` reads, or None. A month alone is its last day."""
    try:
        found = datetime.strptime(text, form).date()
    except (ValueError, re.error):
        return None
    return _date(f"{found.year:04}", found.month, found.day if "%d" in form or "%j" in form else None)


def _by_stated_format(text: str, form: str) -> date | None:
    """A number may have lost its leading zero, and a workbook's own dates come as ISO text."""
    if re.fullmatch(r"(%[dmyY])+", form) and re.fullmatch(r"[0-9]+(\.0+)?", text):
        text = text.partition(".")[0].zfill(len(form) + 2 * form.count("Y"))
    return date_by_format(text, form) or date_by_format(text[:10], "%Y-%m-%d")


def _settled(cells: pl.Series, texts: list[str], conventions: Conventions) -> list[date | None]:
    if conventions.date_format:
        form = conventions.date_format
        return [_by_stated_format(text, form) for text in texts]
    epoch = _SERIAL_EPOCH_1904 if conventions.counts_from_1904 else _SERIAL_EPOCH
    short = _short_numbers(cells, texts, epoch)
    readings = [(short[text], short[text]) if text in short else _readings(text, epoch) for text in texts]
    day_first = {"day_first": True, "month_first": False}.get(conventions.date_order)
    differing = [text for text, (a, b) in zip(texts, readings, strict=True) if a != b]
    if day_first is None and differing:
        rows = dict(cells.alias("text").value_counts().iter_rows())
        fits = Counter[tuple[bool, bool]]()
        for text, (a, b) in zip(texts, readings, strict=True):
            fits[a is not None, b is not None] += rows[text]
        day_first = majority(fits[True, False], fits[False, True])
        if day_first is None:
            refuse_ambiguous(cells, cells.is_in(differing), "date_order")
    return [a if day_first else b for a, b in readings]


def parse_dates(cells: pl.Series, conventions: Conventions) -> tuple[pl.Series, pl.Series]:
    """The dates of a column of text, and which cells hold something that is not a date."""
    if not cells.count():
        return cells.cast(pl.Date), none_of(cells)
    distinct = cells.unique().drop_nulls()
    if len(grouped := distinct.filter(distinct.str.contains(_GROUPED))):
        return parse_dates(cells.replace(grouped, grouped.str.replace_all(r"\D", "")), conventions)
    texts = without_blanks(distinct)
    texts = texts.set(
        texts.str.replace(r"[ T]\d\d:\d\d:\d\d(\.\d+)?$", "").is_in(_NO_DATE).fill_null(False), None
    )
    dates = pl.repeat(None, len(texts), dtype=pl.Date, eager=True)
    if not conventions.date_format:
        compact = texts.str.extract(_ISO).str.replace_all("-", "")
        dates = compact.str.to_date("%Y%m%d", strict=False)
    rest = (dates.is_null() & texts.is_not_null()).arg_true()
    if len(rest):
        settled = _settled(without_blanks(cells), texts.gather(rest).to_list(), conventions)
        dates = dates.scatter(rest, pl.Series(settled, dtype=pl.Date))
    position = cells.replace_strict(distinct, pl.int_range(len(distinct), eager=True), return_dtype=pl.Int64)
    unreadable = (dates.is_null() & texts.is_not_null()).gather(position).fill_null(False)
    return dates.gather(position), unreadable


def first_short_year(cells: pl.Series, dates: pl.Series) -> int | None:
    """The first row whose date was written with a year of two digits."""
    distinct = cells.unique()
    short = distinct.filter(~distinct.str.contains(rf"\d{{4}}|{_GROUPED}"))
    if short.is_empty():
        return None
    rows = (cells.is_in(short.implode()) & dates.is_not_null()).arg_true()
    return int(rows[0]) if len(rows) else None
