"""What a file says of its own rows: a count, a last page, or a notice that some were left out."""

import re
from collections.abc import Iterator

import polars as pl

from ...schemas.messages import message
from ...schemas.text import plain_name
from ..files.grids import Grid
from .rows import Rows

_ROWS = r"(?:rows?|records?|loans|items|entries|results?|lines|registros?|filas?|renglones|creditos|lineas|resultados)"
_NUMBER = r"(\d{1,3}(?:[,. ]\d{3})+|\d{1,9})(?![.,]?\d)"
_OF = r"(?:of|out of|de|de un total de)"
# Each gives the number of rows that there should be.
_COUNTS = [
    rf"\d (?:{_ROWS} )?{_OF} {_NUMBER} {_ROWS}\b",
    rf"\b(?:showing|displaying|mostrando|{_ROWS})\b\D*[\d,.]+(?: (?:to |a |al )?[\d,.]+)? {_OF} {_NUMBER}",
    rf"^(?:total (?:of |de )?|exported |se exportaron )?{_NUMBER} {_ROWS}\b",
    rf"\b(?:(?:number|no|num|numero|count|cantidad) (?:of |de )?{_ROWS}|(?:row|record|loan) ?count) {_NUMBER}",
    rf"^(?:total (?:de )?)?(?:rows|records|lines|registros|filas|renglones)(?: [a-z]+)? {_NUMBER}",
    rf"^(?:count|recuento|trailer|trl|eof) {_NUMBER}",
]
_SURELY_A_COUNT = (
    r"\d (rows|records|registros|filas)\b|^(total|count|number|numero|showing|mostrando|trailer)\b"
)
_DATA = rf"(?:{_ROWS}|data|datos|output|export\w*|report\w*|list\w*|file|archivo|table|tabla|informacion)"
_LOST = (
    r"(?:truncat\w+|truncad\w+|omitted|omitid\w+|omiti\w+|incomplet\w+|cut off|cut short"
    r"|falt[ae]n|(?:is|are|be) missing"
    r"|not (?:been )?(?:shown|exported|displayed)|no se (?:muestran|exportaron)"
    r"|limited to)"
)
_NOTICES = [
    rf"\b{_DATA}\b.*\b(?:exceed|exced|super[oa])\w*\b.*\b(?:maxim\w+|allowed|permitid\w+|(?:size|row|export) limit)",
    rf"\b{_DATA}\b.*\b{_LOST}\b|\b{_LOST}\b.*\b{_DATA}\b|^(?:truncated|truncado|incomplete|incompleto)$",
    rf"\b(?:first|top|primer[oa]s) [\d,. ]+{_ROWS}\b|\d (?:more|mas|further) {_ROWS}\b|\d {_ROWS} mas\b",
    rf"\b(?:{_ROWS} limit|(?:limite?|maxim\w+)(?: \S+){{0,3}} {_ROWS})\b.*\b(?:reached|alcanz\w+)",
    rf"\b(?:reached|alcanz\w+)\b.*\b(?:limite?|maxim\w+)\b|\bnot all {_DATA}|\bpartial {_DATA}|{_DATA} parcial",
]
_PAGE = r"\b(?:page|pagina|pag) (\d{1,6}) (?:of |de )?(\d{1,6})\b"
_FEW_CELLS = 3
_LINES_READ = 500

col = pl.col


def _plain(cells: list[str | None]) -> str:
    """A row's words without case, accents or punctuation, except the marks inside a number."""
    text = " ".join(filter(None, cells))[:400].replace("(s)", "s")
    pieces = re.split(r"(?<=\d)([,.])(?=\d)", text)
    return "".join(piece if piece in ",." else plain_name(piece).replace("_", " ") for piece in pieces)


def _remarks(rows: Rows) -> list[tuple[int, str]]:
    """The line and the words of the titles, and of the last rows that have too few cells to be records."""
    found = [
        (line, _plain(cells)) for line, cells in rows.grid.head if line < rows.header_line and any(cells)
    ]
    names = sorted(rows.positions, key=rows.positions.__getitem__)
    few = min(_FEW_CELLS, len(names) // 2)
    if sum(not rows.frame[name].has_nulls() for name in names) > few:
        return found
    sparse = pl.sum_horizontal(col(names).is_not_null()) <= few
    below = rows.frame.filter(sparse & col("first").is_not_null()).tail(_LINES_READ)
    for line, first, *cells in below.select("line", "first", *names).rows():
        found.append((line, _plain([first, *(cell for cell in cells if cell != first)])))
    return found


def _count(text: str) -> int | None:
    found = next(filter(None, (re.search(pattern, text) for pattern in _COUNTS)), None)
    if not found:
        return None
    is_a_year = re.fullmatch(r"(19|20)\d\d", found[1]) and not re.search(_SURELY_A_COUNT, text)
    return None if is_a_year else int(re.sub(r"\D", "", found[1]))


def _is_notice(text: str) -> bool:
    return any(re.search(pattern, text) for pattern in _NOTICES) and not re.search(
        r"\bno (\w+ )?\w+ (were|are|was) ", text
    )


def has_a_notice(grid: Grid) -> bool:
    """Whether a sheet of remarks says that rows were left out, as some tools write beside an export."""
    return any(_is_notice(_plain(cells)) for _, cells in grid.head[:20] if 0 < sum(map(bool, cells)) <= 2)


class Statements:
    """What the titles and footers of a table state. Make it while the rows are still text, and none is skipped."""

    def __init__(self, rows: Rows) -> None:
        remarks = _remarks(rows)
        self._rows = rows
        self._counts = [(count, line, text) for line, text in remarks if (count := _count(text)) is not None]
        self._notices = [line for line, text in remarks if _is_notice(text)]
        self._pages = [
            (line, int(found[1]), int(found[2]))
            for line, text in remarks
            if (found := re.search(_PAGE, text))
        ]
        lines = [*(line for _, line, _ in self._counts), *self._notices]
        rows.skip(col("line").is_in(lines))

    def _doubts(self, records: int) -> Iterator[str]:
        yield from self._rows.grid.doubts
        if (self._rows.grid.stated_rows or 0) > records:
            yield message("fewer_than_stated", stated=self._rows.grid.stated_rows, count=records)
        if self._counts:
            stated, line, text = max(self._counts)
            if stated > (self._rows.lines if re.search(r"\bline[as]", text) else records):
                yield message(
                    "on_line", line=line, why=message("fewer_than_stated", stated=stated, count=records)
                )
        if self._notices:
            yield message("says_cut_short", line=self._notices[-1])
        if self._pages and records:
            line, page, pages = max(self._pages, key=lambda each: (each[1], each[0]))
            lines = self._rows.frame["line"]
            # Where the numbers stand at the foot, rows below the last of them are a further page.
            runs_on = self._pages[0][0] > lines[0] and self._pages[0][1] == 1 and lines[-1] > line
            if page + runs_on < pages:
                yield message("pages_missing", line=line, page=page, pages=pages)

    def compare(self) -> None:
        """Raise a doubt if the rows still in, which must be the records alone, are not all that there should be."""
        if doubt := next(self._doubts(len(self._rows.frame)), None):
            self._rows.doubt(doubt)
