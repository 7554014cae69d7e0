"""What every kind of layout has."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import AfterValidator, Field

from ...schemas.inputs.base import AMORTIZATIONS
from ...schemas.messages import message
from ...schemas.settings.scenarios import Section
from ...schemas.settings.values import DateOrder, DecimalMark, SetName
from .patterns import is_slow

REMAINDER = "other"  # the pool, or segment, that takes what the named ones leave


def require_known(key: str, names: Iterable[object], known: Collection[str], what: str = "field") -> None:
    """Raise a ValueError that names the key, if it has a name that is not known."""
    for name in names:
        if name not in known:
            raise ValueError(f"{key}.{name}: unknown {what}; there are {', '.join(known)}")


def require_given(key: str, needed: Iterable[str], given: Collection[str]) -> None:
    """Raise a ValueError that names the key, if it lacks a name that is needed."""
    if lacking := [name for name in needed if name not in given]:
        raise ValueError(f"{key}: it must give {', '.join(lacking)}")


def _regular_expression(pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"it is not a regular expression: {error}") from None
    if is_slow(pattern):
        raise ValueError(
            "this regular expression is too slow: it can match one name in very many ways, as a repeat "
            r"inside a repeat does. Write, for example, \w+ in place of (\w+_?)+"
        )
    return pattern


Pattern = Annotated[str, AfterValidator(_regular_expression)]


class BaseLayout(Section):
    """What every kind of layout has."""

    name: str
    defaults: SetName | None = None  # the set of defaults that its files are read and computed on

    def download_of(self, file_name: str) -> str | None:
        """What the files of one download have in common. Only returns come as several files."""
        return None

    def segments_named(self) -> dict[str, str]:
        """The segments that it can give to a loan, each under the key that names it."""
        return {}

    def amortizations_named(self) -> dict[str, str]:
        """The ways of repayment that it can give to a loan, each under the key that names it."""
        return {}

    def unknown_word(self, segments: Collection[str]) -> str | None:
        """The message for a segment of the layout that is not among these, or for an unknown amortization."""
        for what, named, known in (
            ("segment", self.segments_named(), segments),
            ("amortization", self.amortizations_named(), AMORTIZATIONS),
        ):
            for key, word in named.items():
                if word not in known:
                    kind = message(f"layout_words.{what}")
                    return message("unknown_word", key=key, what=kind, word=word, known=", ".join(known))
        return None


class Formats(Section):
    """How a table writes its numbers and dates."""

    decimal_mark: DecimalMark = "auto"
    date_order: DateOrder = "auto"
    date_format: str | None = Field(None, pattern="%[Yy]")
