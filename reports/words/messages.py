"""Notes and refusals in another language.

The warehouse holds them as English text, from every release. So `words/messages.toml` has each one by name,
as English with blanks beside its translation, and a stored message is known by matching that English.
"""

import re
import string
from functools import cache, lru_cache
from typing import NamedTuple

from .vocabulary import words

_MESSAGES = "messages"  # the group of whole messages; the others hold what fills their blanks
_JOIN = "; "
_MOST_JOINED = 8  # filed text that holds the join cuts a message into so many pieces at most

# What a blank of each kind holds. All of it is filed text or a figure, and stays as it is.
_KEPT = {
    "": r".*?",
    "n": r"(?:[-+]?\d[\d,.%e+-]*?|-?inf%?|NaN)",  # a number or a date
    "key": r"[\w.-]+",
    "field": r"[a-z]+_\w+|hazard|pd|certificate",  # of our own, where a filed header could stand too
    "quoted": r"""'.*?'|".*?\"""",
    "file": r"(?:(?!: ).)+?",  # at the start of a message, where it must not swallow another
    "name": r"(?:(?!\.[A-Za-z]\w{1,6}[:#]).)+?",  # of a bank or a sheet, and not of a file
    "formula": r"(?:\[[^]]*\]|[^[])+?",
}


class _Phrase(NamedTuple):
    clue: str  # its longest fixed text, which is far quicker to look for than the pattern
    pattern: re.Pattern[str]
    kinds: dict[str, str]  # of each blank, in order
    forms: dict[str, str]  # by language


def _parts(english: str) -> list[tuple[str, str | None, str]]:
    """Each fixed text, with the name and the kind of the blank after it. A `why` holds a message."""
    return [
        (text, blank, _MESSAGES if blank == "why" else kind or "")
        for text, blank, kind, _ in string.Formatter().parse(english)
    ]


def _entries(group: str) -> list[dict[str, str]]:
    """A group's entries, those with the most fixed text first, since a short one can match by chance."""
    entries = words("messages")[group].values()
    return sorted(entries, key=lambda forms: -sum(len(text) for text, _, _ in _parts(forms["en"])))


def _pattern(english: str, group: str, opening: str) -> str:
    return "".join(
        re.escape(text) + ("" if blank is None else f"{opening}{_filling(kind, group)})")
        for text, blank, kind in _parts(english)
    )


def _filling(kind: str, group: str) -> str:
    if kind in _KEPT:
        return _KEPT[kind]
    if kind in (_MESSAGES, group):  # these are made sure of when they are translated
        return ".+?"
    return "|".join(_pattern(forms["en"], kind, "(?:") for forms in _entries(kind))


@cache
def _phrases(group: str) -> list[_Phrase]:
    phrases = []
    for forms in _entries(group):
        parts = _parts(forms["en"])
        clue = max((text for text, _, _ in parts), key=len, default="")
        pattern = re.compile(_pattern(forms["en"], group, "("), re.DOTALL)
        phrases.append(_Phrase(clue, pattern, {blank: kind for _, blank, kind in parts if blank}, forms))
    return phrases


def _as_phrase(text: str, group: str, language: str, in_part: bool = False) -> str | None:
    """The text as one of a group's phrases; None if it is none. `in_part` lets its `why` be unknown."""
    for phrase in _phrases(group):
        if phrase.clue in text and (found := phrase.pattern.fullmatch(text)):
            values = {
                blank: _filled(value, kind, language, in_part)
                for (blank, kind), value in zip(phrase.kinds.items(), found.groups(), strict=True)
            }
            if None not in values.values():
                return phrase.forms[language].format(**values)
    return None


def _filled(value: str, kind: str, language: str, in_part: bool) -> str | None:
    if kind in _KEPT:
        return value
    if kind != _MESSAGES:
        return _as_phrase(value, kind, language)
    return _as_message(value, language, in_part) or (value if in_part else None)


def _as_message(text: str, language: str, in_part: bool = False) -> str | None:
    """One message, which may follow the name of a file or a period, and a colon."""
    if known := _as_phrase(text, _MESSAGES, language, in_part):
        return known
    for colon in re.finditer(": ", text.partition(_JOIN)[0]):
        if known := _as_phrase(text[colon.end() :], _MESSAGES, language, in_part):
            return text[: colon.end()] + known
    return None


def _first_message(pieces: list[str], language: str) -> tuple[str, int]:
    """The translation of the fewest pieces that make a message, and their number."""
    for count in range(1, min(len(pieces), _MOST_JOINED) + 1):
        if known := _as_message(_JOIN.join(pieces[:count]), language):
            return known, count
    return _as_message(pieces[0], language, in_part=True) or pieces[0], 1


@lru_cache(4096)
def translated(text: str, language: str) -> str:
    """The message in that language. What is not known of it stays in English, so that nothing is lost."""
    if language == "en":
        return text
    pieces = text.split(_JOIN)
    messages = []
    while pieces:
        message, count = _first_message(pieces, language)
        messages.append(message)
        del pieces[:count]
    return _JOIN.join(messages)
