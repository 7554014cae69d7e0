"""Numbers as people write them: decimal commas, thousands separators, currency and percent signs."""

import math

import polars as pl

from .conventions import Conventions, holds_any, majority, none_of, refuse_ambiguous, without_blanks
from .currencies import SIGN as _CURRENCY

_SPACE = r"[\s'’´`]"
# Also in lakhs, and with an apostrophe for millions alone, as in 1'234,567.89.
_SPACED_THOUSANDS = rf"^[+-]?[1-9]\d{{0,2}}(?:\s\d\d)*(?:{_SPACE}\d{{3}})+(?:[.,]\d*)?$"
_MARKED_MILLIONS = r"^([+-]?[1-9]\d{0,2}(?:[.,]\d{3})?)['’´`](\d{3})([.,])(\d{3}(?:[.,]\d\d?)?)$"
# One letter is a currency only before what is plainly an amount: L0001 is an id.
_LETTER = r"^([(-]?)[QLRKN¢](?:\.?\s+(\d)|\.?(\d{1,3}[., ]\d\d))"
_FULL_WIDTH = {chr(ord(each) + 0xFEE0): each for each in "0123456789.,+-%$()"}
_DASH = r"\(?\s*[-−–—]\s*\)?\s*\?*"
ZERO_WITH_CURRENCY = rf"^\s*(?:{_CURRENCY}\s*{_DASH}|{_DASH}\s*{_CURRENCY})\s*$"
_FORMATTED = rf"{_CURRENCY}|\d[,.\s'’]\d{{3}}[,.]\d|\d,\d{{3}}$"


def _pattern(mark: str, thousands: str) -> str:
    """A number whose digits are grouped in thousands, in lakhs (12,34,567) or in ten thousands (1,2345,6789)."""
    groups = [
        rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+",
        rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}",
        rf"[1-9]\d{{0,3}}(?:[{thousands}]\d{{4}}){{2,}}",
    ]
    return rf"^[+-]?(?:\d+|{'|'.join(groups)})?(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?$"


_WITH_POINT = _pattern(".", ",")
_WITH_COMMA = _pattern(",", ".")


def _bare(cells: pl.Series) -> pl.Series:
    """The cells with only their digits, sign and separators."""
    bare = (
        cells.str.replace(rf"^(\W*?){_CURRENCY}(?:\s*\$)?", "$1")
        .str.replace(rf"([\d\s).,-]){_CURRENCY}(\W*)$", "$1$2")
        .str.replace(_LETTER, "$1$2$3")
        .str.replace(r"(\d)(?:/[-=]|[.,][-–—]{1,2})\s*$", "$1")  # no cents
        .str.replace(r"%\s*$|^%", "")
        .str.replace("[−–]", "-")
        .str.strip_chars()
        .str.replace(r"^\(\s*(.*?)\s*\)$", "-$1")
        .str.replace(r"^(.*\d)\s*-$", "-$1")
        .str.replace(r"^([+-])\s+", "$1")
    )
    bare = bare.str.replace(_MARKED_MILLIONS, "$1$3$2$3$4")
    return bare.str.replace_all(_SPACE, "").zip_with(bare.str.contains(_SPACED_THOUSANDS), bare)


def _decimal_mark(bare: pl.Series, conventions: Conventions, highest: float, whole: bool) -> str:
    point = bare.str.contains(_WITH_POINT)
    comma = bare.str.contains(_WITH_COMMA)
    only_point = int((point & ~comma).sum())
    only_comma = int((comma & ~point).sum())
    verdict = majority(only_point, only_comma)
    if verdict is not None and conventions.decimal_mark == "auto":
        return "." if verdict else ","
    if conventions.decimal_mark != "auto":
        return conventions.decimal_mark
    ambiguous = point & comma & bare.str.contains("[.,]")
    if only_point:
        ambiguous = point ^ comma
    elif not ambiguous.any():
        return "."
    elif len(marks := bare.filter(ambiguous).str.extract("([.,])").unique()) == 1:
        # Values such as 1,299: the column's range may leave only one reading.
        mark: str = marks[0]
        if whole:
            return "," if mark == "." else "."
        if highest <= 1000 or (mark == "." and conventions.point_is_usual):
            return mark
    refuse_ambiguous(bare, ambiguous, "decimal_mark")


def dashes_for_zero(cells: pl.Series) -> pl.Series:
    """Which amounts are zeros in a spreadsheet's accounting format.

    A dash with a currency sign always is. A bare dash may mean that there is no figure, so it is a
    zero only among amounts that were formatted too.
    """
    zero = cells.str.contains(ZERO_WITH_CURRENCY)
    if cells.str.contains(_FORMATTED).any():
        zero |= cells.str.contains(rf"^\s*{_DASH}\s*$")
    return zero.fill_null(False)


def plain_numbers(cells: pl.Series, conventions: Conventions, whole: bool) -> pl.Series | None:
    """The values, if every cell is a bare number that reads in only one way."""
    if whole and (counts := cells.cast(pl.Int64, strict=False)).count() == cells.count():
        return counts.cast(pl.Float64)
    values = cells.cast(pl.Float64, strict=False)
    if values.count() < cells.count() or not math.isfinite(values.sum()) or conventions.decimal_mark == ",":
        return None
    usual = conventions.point_is_usual and not (whole and holds_any(cells, "."))
    return values if usual or conventions.decimal_mark == "." else None


def parse_numbers(
    cells: pl.Series,
    conventions: Conventions,
    *,
    highest: float = float("inf"),
    whole: bool = False,
    percent_sign: float | None = None,
) -> tuple[pl.Series, pl.Series]:
    """The values of a column of text, and which cells hold something that is not a number.

    A value with a percent sign is multiplied by `percent_sign`, and is unreadable if that is None.
    """
    if (values := plain_numbers(cells, conventions, whole)) is not None:
        return values, none_of(cells)
    cells = without_blanks(cells.str.replace_many(_FULL_WIDTH))
    bare = _bare(cells)
    mark = _decimal_mark(bare, conventions, highest, whole)
    pattern, thousands = (_WITH_POINT, ",") if mark == "." else (_WITH_COMMA, ".")
    digits = bare.str.replace_all(thousands, "", literal=True).str.replace(",", ".", literal=True)
    values = digits.cast(pl.Float64, strict=False)
    signed = cells.str.contains("%", literal=True).fill_null(False)
    values = (values * (float("nan") if percent_sign is None else percent_sign)).zip_with(signed, values)
    values = values.set(~(bare.str.contains(pattern) & values.is_finite()).fill_null(False), None)
    return values, cells.is_not_null() & values.is_null()


def has_only_points(cells: pl.Series) -> bool:
    """Whether every cell is a bare number, and some point among them cannot be a mark of thousands."""
    is_plain = cells.cast(pl.Float64, strict=False).null_count() == cells.null_count()
    return is_plain and not cells.str.contains(_WITH_COMMA).all()
