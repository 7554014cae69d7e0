"""The period that titles state, or that two rows of headers spell together."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date

from ....schemas.errors import RefusedError
from ....schemas.messages import message
from ....schemas.text import plain_name
from ...cells.labels import without_marks

# The end of the month that each text names; None where it names none.
ReadPeriods = Callable[[Sequence[str]], list[date | None]]

_DATE_IN_TITLE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}[-/]\d\d|\d\d?/\d{4}|[QT][1-4]\W{0,2}\d{4}|\d{4}\W?[QT][1-4]"
    r"|[^\W\d]+\.?(?: \d\d?(?:st|nd|rd|th)?,?| del?| of)?[ /-]?\d{4}",
    re.IGNORECASE,
)
# Words that lead to a date, as `plain_name` writes them: the day of an edition, and the period of the figures.
_OF_THE_EDITION = re.compile(
    r"(?:^|_)(?:updat|publi(?:sh|ca)|print|revis|releas|generat|issued|download|extract|creat|prepared|run_"
    r"|a[ct]+ualiz|impres|generad|emi(?:tid|si)|elabora|consult|descarg)[a-z]*(?:_[a-z]+){0,3}(?:_\d\d?[a-z_]{0,6})?_?$"
)
_OF_THE_FIGURES = re.compile(
    r"(?:^|_)(?:as_of|as_at|at|ended|ending|to|al|a|corte|hasta)(?:_\d\d?[a-z_]{0,6})?_?$"
)
_YEAR = re.compile(r"(?i)(?:a[ñn]o |year |fy ?)?((?:19|20)\d\d)(?:\.0)?(?: ?\(?[pr]\)?)?")
_QUARTER = re.compile(
    r"(?:(?:q|t|quarter|trim|trimestre)_?)?(iv|i{1,3}|[1-4])(?:_?(?:q|t|quarter|trim|trimestre))?"
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}


def dates_an_edition(words: str) -> bool:
    """Whether a date after these words is the day on which the file was made, and not its period."""
    return bool(_OF_THE_EDITION.search(plain_name(words[-80:])))


def _dates_in(titles: Sequence[str], read: ReadPeriods) -> list[tuple[date, str]]:
    """Each period in the titles, with the words that lead to it."""
    found = []
    lead = ""
    for title in titles:
        title = " ".join(title[:400].split())
        start = 0
        pieces = [(0, len(title))] if read([title])[0] else [m.span() for m in _DATE_IN_TITLE.finditer(title)]
        for first, last in pieces:
            if period := read([title[first:last]])[0]:
                found.append((period, title[start:first] if first else lead))
                start = last
        lead = "" if start else title
    return found


def period_in_titles(titles: Sequence[str], read: ReadPeriods, given: date | None) -> date | None:
    """The one period that the titles state; None if they state none, and a refusal if it could be either of two.

    The day of an update is passed over. Of the rest, words such as "as of" decide, and then the `given` period.
    """
    dates = [(period, lead) for period, lead in _dates_in(titles, read) if not dates_an_edition(lead)]
    periods = {period for period, _ in dates}
    introduced = {period for period, lead in dates if _OF_THE_FIGURES.search(plain_name(lead[-80:]))}
    for candidates in (periods, introduced, periods & {given}):
        if len(candidates) == 1:
            return candidates.pop()
    if not periods:
        return None
    first, second, *_ = sorted(periods)
    raise RefusedError(message("returns.two_periods", first=f"{first:%Y-%m}", second=f"{second:%Y-%m}"))


def year_in(cell: str) -> str | None:
    """The year that a cell is, if it is no more than that."""
    found = _YEAR.fullmatch(without_marks(cell))
    return found[1] if found else None


def with_year(part: str, year: str) -> str:
    """A month, a day of it or a quarter, and its year, as the text of one period."""
    part = without_marks(part).removesuffix(".0")
    if part.isdecimal():
        return f"{year}-{part:0>2}"
    quarter = _QUARTER.fullmatch(plain_name(part))
    return f"{year}Q{_ROMAN.get(quarter[1], quarter[1])}" if quarter else f"{part} {year}"


def _spread(outer: Mapping[int, str], inner: Sequence[int]) -> dict[int, str]:
    """The header above each column: the nearest one at or before it."""
    return {at: outer[max(before)] for at in inner if (before := [each for each in outer if each <= at])}


def _years_over(years: Mapping[int, str], months: Mapping[int, date | None]) -> dict[int, str]:
    """The year of each column of months. A year may stand over the first of its months, or over any of them."""
    columns = sorted(at for at, month in months.items() if month)
    spread = _spread(years, columns)
    if len(spread) == len(columns):
        return spread
    runs: list[list[int]] = []
    for before, at in zip([None, *columns], columns, strict=False):
        if before is None or str(months[at]) < str(months[before]):
            runs.append([])
        runs[-1].append(at)
    if len(runs) != len(years):
        return {}
    return {at: years[head] for head, run in zip(sorted(years), runs, strict=True) for at in run}


def periods_of_two_rows(
    upper: Mapping[int, str], lower: Mapping[int, str], read: ReadPeriods
) -> dict[int, date]:
    """The period of each column, where one row has years and the other their months; else none."""
    for years_are_above, of_years, of_months in ((True, upper, lower), (False, lower, upper)):
        years = {at: year for at, cell in of_years.items() if (year := year_in(cell))}
        if not years or len(of_years) > len(years) + 2:
            continue
        parts = {at: cell for at, cell in of_months.items() if len(cell) < 30 and not year_in(cell)}
        months = dict(zip(parts, read([with_year(cell, "2000") for cell in parts.values()]), strict=True))
        parts = {at: cell for at, cell in parts.items() if months[at]}
        # Bare numbers are months only in a row of nothing else, since they may be amounts.
        is_amounts = any(cell.removesuffix(".0").isdecimal() for cell in parts.values()) and (
            len(parts) < max(len(of_months), 2) or not years_are_above
        )
        if not parts or is_amounts or min(years) < min(parts) - 1:
            continue
        if years_are_above:
            years = _years_over(years, months)
        else:
            parts = _spread(parts, sorted(years))
        columns = sorted(years.keys() & parts.keys())
        periods = read([with_year(parts[at], years[at]) for at in columns])
        return {at: period for at, period in zip(columns, periods, strict=True) if period}
    return {}
