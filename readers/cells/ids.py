"""Ids, and what spreadsheets and scripts do to them."""

import re
import unicodedata
from decimal import Decimal

import polars as pl

from .conventions import holds_any

LINE_ID = "line {}"  # of a record that came with no id
_EXPONENT = r"^(\d\.\d+[eE]\+\d+)$"
_ROUNDED = r"^[1-9]\d{14,}0$"  # a spreadsheet keeps 15 digits


def bank_id(text: str) -> str:
    """The id without what a program adds to a number: `501.0` and `5.01E+02` are `501`, `1,234` is `1234`."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if found := re.fullmatch(r"([0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.0+|,00?)?", text):
        # In 501.000 the point may mark thousands.
        return text if re.fullmatch(r"[1-9][0-9]{0,2}\.000", text) else found[1].replace(",", "")
    if found := re.fullmatch(r"[1-9](?:\.([0-9]+))?[eE]\+([0-9]{1,2})", text):
        number = Decimal(text)
        if len(found[1] or "") >= int(found[2]) and number == number.to_integral_value():
            return str(int(number))
    return text


def _as_saved(ids: pl.Expr) -> pl.Expr:
    """A number as a spreadsheet saves it: `001000`, `1000.0`, `1,000` and `1.000E+03` are `1000`."""
    grouped = ids.str.contains(r"^\d{1,3}([,\s]\d{3})+(\.0+)?$")
    in_full = ids.str.extract(_EXPONENT).cast(pl.Float64, strict=False).cast(pl.Int64, strict=False)
    bare = pl.when(grouped).then(ids.str.replace_all(r"[,\s]", "")).otherwise(ids)
    return in_full.cast(pl.String).fill_null(bare.str.replace(r"^0*(\d+)(?:[.,]00?)?$", "$1"))


def without_padding(ids: pl.Series) -> pl.Series:
    """The ids, with each number among them as a spreadsheet saves it."""
    if holds_any(ids, "., \u00a0\u202f"):
        return ids.to_frame().select(_as_saved(pl.first())).to_series()
    if not ids.str.starts_with("0").any():
        return ids
    return ids.str.strip_chars_start("0").replace("", "0").zip_with(ids.str.contains(r"^\d+$"), ids)


def id_key(ids: pl.Expr) -> pl.Expr:
    """What is left of an id however it is saved: no case, spaces, decimals or leading zeros."""
    bare = _as_saved(ids).str.replace_all(r"\s", "").str.to_lowercase()
    return bare.str.replace_all(r"(^|\D)0+(\d)", "${1}${2}")


def is_line_id(ids: pl.Expr) -> pl.Expr:
    """Whether an id is only a line's number, which says nothing of a loan in another file."""
    return ids.str.starts_with(LINE_ID.format(""))


def has_lost_digits(ids: pl.Expr) -> pl.Expr:
    """Whether an id is a number shown with fewer digits than it has, as `4.12346E+15` is."""
    parts = ids.str.extract_groups(r"^[1-9](?:[.,](\d+))?[eE]\+?(\d\d)$")
    decimals = parts.struct[0].str.len_chars().fill_null(0)
    has_mark = ids.str.contains(r"[.,+]")  # 1E10 may be a code
    return (has_mark & (decimals < parts.struct[1].cast(pl.Int64, strict=False))).fill_null(False)


def is_rounded(ids: pl.Expr) -> pl.Expr:
    """Whether an id has lost digits, or has more than a spreadsheet keeps and is a number that one could hold."""
    whole = ids.str.extract(r"^([1-9]\d{16,29})$").cast(pl.Int128)
    is_a_double = (whole.cast(pl.Float64).cast(pl.Int128) == whole).fill_null(False)
    return has_lost_digits(ids) | ids.str.contains(_ROUNDED) | is_a_double


def is_lost(ids: pl.Expr) -> pl.Expr:
    """Whether an id may no longer tell its loan: it is a line's number, or a spreadsheet has rounded it."""
    return is_line_id(ids) | ids.str.contains(f"{_EXPONENT}|{_ROUNDED}")
