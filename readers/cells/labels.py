"""The words that head a row or a column of a return, whatever their case, accents and footnote marks."""

import re
from functools import cache, lru_cache

from ...schemas.text import plain_name

# "2/", "*/", "**", "(1)", "[a]", "a/" and raised digits, at the end.
_MARK = re.compile(r"(?:\d{1,2}/|[*†‡]+/?|\(\d{1,2}\)|\[\w{1,2}\]|(?<=\s)[a-z]/|[⁰¹²³⁴-⁹]+/?)$")
_SIGNS = str.maketrans({"<": " lt ", ">": " gt ", "≤": " lt ", "≥": " gt "})
_LONGEST = 400


def without_marks(label: str) -> str:
    """The label without the footnote marks at its end: `Total loans 1/ */` is `Total loans`."""
    label = " ".join(label[:_LONGEST].split())
    while (found := _MARK.search(label)) and found.start():
        label = label[: found.start()].rstrip(" ,")
    return label


def _squeezed(text: str) -> str:
    """Letters and digits alone. A gap between digits stays, since the account 1.11 is not 11.1."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", plain_name(text.translate(_SIGNS)))


@lru_cache(maxsize=1 << 15)
def label_key(label: str) -> str:
    """The form in which a label is compared with others."""
    return label if label.isascii() and label.isdecimal() else _squeezed(without_marks(label))


@cache
def _choices(pattern: str) -> list[list[str]]:
    """The pieces between the stars, for each alternative of a pattern."""
    return [
        [_squeezed(piece) for piece in choice.split("*")] if "*" in choice else [label_key(choice)]
        for choice in pattern.split("|")
    ]


def _has_pieces(key: str, pieces: list[str]) -> bool:
    if len(pieces) == 1:
        return key == pieces[0]
    first, *middle, last = pieces
    at = len(first)
    for piece in middle:
        if (at := key.find(piece, at)) < 0:
            return False
        at += len(piece)
    return key.startswith(first) and key[at:].endswith(last)


@lru_cache(maxsize=1 << 16)
def fits(pattern: str, key: str) -> bool:
    """Whether a label, given by its key, fits a pattern. `*` stands for any text, and `|` parts alternatives."""
    return bool(key) and any(_has_pieces(key, pieces) for pieces in _choices(pattern))


def place_of(patterns: str | list[str], keys: list[str]) -> int | None:
    """The first label that fits the first pattern that any fits."""
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        for at, key in enumerate(keys):
            if fits(pattern, key):
                return at
    return None
