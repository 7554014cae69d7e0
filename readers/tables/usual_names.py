"""Recognising a column or a word by what people usually call it, from `usual_names.toml`."""

import difflib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from ...schemas.text import plain_name, read_toml
from ..cells.durations import UNIT_OF
from ..cells.words import meanings_of
from ..layouts.fields import declared_fields

ARREARS_FIELDS = ("days_past_due", "defaulted", "status")

_SMALL_WORDS = {"of", "the", "in", "for", "and", "de", "del", "la", "el", "en", "por", "y"}
_UNIT_WORDS = {"pct", "bps", "mxn", "usd", "eur", "pesos", "thousands", "miles", "000", "000s"}
_NUMBER_WORDS = {"id", "no", "nr", "nbr", "num", "number", "numero", "code", "codigo", "clave", "identifier"}
_OF_ARREARS = re.compile(
    r"(^|_)(dpd|arrears?|overdue|delinq\w*|late|past_?due|npl|non_?(performing|accrual)|defaults?|defaulted"
    r"|mora|morosidad|atraso|retraso|vencid[oa]s?|impago)(_|$|\d)"
)
_MISSPELT = 0.9


@cache
def _vocabulary() -> dict[str, Any]:
    return read_toml(Path(__file__).with_suffix(".toml"))


def _key(header: str) -> str:
    """`No. de Crédito` and `credito_id` alike: the words that matter, in a fixed order."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", header[:200]).replace("#", " no "))
    words = [word for word in plain_name(text).split("_") if word not in _SMALL_WORDS | _UNIT_WORDS]
    if {"term", "tenor", "plazo"} & set(words):
        words = [word for word in words if word not in UNIT_OF]
    return " ".join(sorted("no" if word in _NUMBER_WORDS else word for word in words))


@cache
def _names(kind: str) -> dict[str, tuple[int, str]]:
    """Each name's place in its field's list, and that field."""
    listed = _vocabulary()["any"] | _vocabulary().get(kind, {})
    names: dict[str, tuple[int, str]] = {}
    for field in declared_fields(kind):
        for place, name in enumerate([field, *listed.get(field, "").split(", ")]):
            names.setdefault(_key(name), (place, field))
    names.pop("", None)
    return names | {name.replace(" ", ""): found for name, found in names.items()}


def guess_columns(headers: Iterable[str | None], kind: str) -> dict[str, str]:
    """For each field of a kind of table, the header that is likeliest to hold it."""
    names = _names(kind)
    fits = []
    for header in filter(None, headers):
        key = _key(header)
        if key in names:
            fits.append((*names[key], header))
        elif close := difflib.get_close_matches(key, names, n=1, cutoff=_MISSPELT):
            fits.append((len(names), names[close[0]][1], header))
    found: dict[str, str] = {}
    for _, field, header in sorted(fits, key=lambda fit: fit[0]):
        found.setdefault(field, header)
    return found


def speaks_of_arrears(header: str) -> bool:
    """Whether a header has a word for being late or in default."""
    return bool(_OF_ARREARS.search(plain_name(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]))))


@cache
def trade_words() -> frozenset[str]:
    """Every word of the usual names of columns and of their values, and others that lenders use. None is a name."""
    vocabulary = _vocabulary()
    lists = [*vocabulary["words"].values(), *(each for key, each in vocabulary.items() if key != "words")]
    text = " ".join(f"{key} {words}" for each in lists for key, words in each.items())
    return frozenset(plain_name(text).split("_")) | _SMALL_WORDS | _UNIT_WORDS | frozenset(UNIT_OF)


def guess_words(cells: Iterable[str], field: str) -> dict[str, str]:
    """The usual meaning of each cell that has one."""
    listed = _vocabulary()["words"].get(field, {})
    usual = {word: meaning for meaning, words in listed.items() for word in [meaning, *words.split(", ")]}
    return meanings_of(cells, usual)
