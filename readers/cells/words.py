"""Matching a cell or a header to a known word, however it is spelt, without joining words that differ."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from ...schemas.text import plain_name

_SIGNS = {"<=": "le", ">=": "ge", "≤": "le", "≥": "ge", "<": "lt", ">": "gt", "+": "plus"}
_SIGN = re.compile("|".join(map(re.escape, _SIGNS)))


@lru_cache(maxsize=1 << 14)
def word_key(text: str) -> str:
    """The word without case, accents or punctuation, but with the signs that tell `>90` from `<90`, `A-` from `A`."""
    text = text.strip()
    if number := re.fullmatch(r"(-?)0*([0-9]+)(?:[.,]0+)?", text):
        return number[1] + number[2]
    text = re.sub(r"(?<=\w)-$", " minus", text)
    return plain_name(_SIGN.sub(lambda sign: f" {_SIGNS[sign[0]]} ", text))


def overridden(usual: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of words. One of `own` takes the place of a usual one in any spelling."""
    taken = set(map(word_key, own))
    return {word: meaning for word, meaning in usual.items() if word_key(word) not in taken} | dict(own)


def meanings_of(cells: Iterable[str], words: Mapping[str, Any]) -> dict[str, Any]:
    """The meaning of each cell that has one, by its closest spelling. A cell that fits two meanings has none."""
    cells = list(cells)
    found: dict[str, Any] = {}
    spellings: list[Callable[[str], str]] = [str.strip, lambda word: word.strip().casefold(), word_key]
    for spelt in spellings:
        known: dict[str, set[Any]] = {}
        for word, meaning in words.items():
            known.setdefault(spelt(word), set()).add(meaning)
        for cell in cells:
            if cell not in found and len(fits := known.get(spelt(cell), set())) == 1:
                (found[cell],) = fits
    return found
