"""Notes and refusals in another language.

The warehouse holds them as English text, from every release. So `words/messages.toml` has each one by name,
as English with blanks beside its translation, and a stored message is known by matching that English.
"""

import re
import string
from functools import cache, lru_cache
from typing import NamedTuple

from .vocabulary import words

# A blank whose name starts so holds a message in its turn. Any other is filed text or a figure, and stays as it is.
_INNER = "why"
_JOINS = ("; ", ". ", ": ")


class _Message(NamedTuple):
    pattern: re.Pattern[str]
    blanks: list[str]
    forms: dict[str, str]  # by language


def _compiled(forms: dict[str, str]) -> _Message:
    parts = list(string.Formatter().parse(forms["en"]))
    pattern = "".join(re.escape(text) + ("" if blank is None else "(.*?)") for text, blank, _, _ in parts)
    return _Message(re.compile(pattern, re.DOTALL), [blank for _, blank, _, _ in parts if blank], forms)


@cache
def _messages() -> list[_Message]:
    """Those with the most fixed text first, since a short one can match by chance."""
    entries = sorted(words("messages").values(), key=lambda forms: -len(re.sub(r"{\w+}", "", forms["en"])))
    return [_compiled(forms) for forms in entries]


@lru_cache(4096)
def translated(text: str, language: str) -> str:
    """The message in that language. What is not known of it stays in English, so that nothing is lost."""
    if language == "en":
        return text
    for message in _messages():
        if found := message.pattern.fullmatch(text):
            values = {
                blank: translated(value, language) if blank.startswith(_INNER) and value != text else value
                for blank, value in zip(message.blanks, found.groups(), strict=True)
            }
            return message.forms[language].format(**values)
    for join in _JOINS:
        if join in text:
            return join.join(translated(part, language) for part in text.split(join, 1))
    return text
