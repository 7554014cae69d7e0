"""Messages as a code and its arguments, and their text in each language.

`catalogue/` has every text by its code, in a file for each subject. A blank is a Python format field,
such as `{limit:,}`. One marked `{why:message}` holds a further message, or a list of them, which
`{why:list}` joins with commas. Any other holds a figure or filed text, which is never interpreted.

A message travels and is stored as JSON: `{"code": "over_limit", "limit": 5}`. A table that has both
`message` and `message_code` gets its English in the first, and that JSON in the second.
"""

from __future__ import annotations

import json
import string
import tomllib
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # every command imports this module, and the quick ones do without Polars
    import polars as pl

LANGUAGES = ("en", "es")
CATALOGUE = Path(__file__).parent / "catalogue"
_SEPARATORS = {"message": "; ", "list": ", "}


@cache
def catalogue() -> dict[str, Any]:
    """Every entry by its code. An entry has a text for each language, or is a group of entries."""
    entries: dict[str, Any] = {}
    for path in sorted(CATALOGUE.glob("*.toml")):
        entries |= tomllib.loads(path.read_text(encoding="utf-8"))
    return entries


def template(code: str, language: str) -> str:
    """The text of a code, with its blanks. The code of an entry in a group is `group.name`."""
    entry = catalogue()
    for name in code.split("."):
        entry = entry[name]
    return str(entry[language])


def message(code: str, /, **arguments: object) -> str:
    """One message. Dates become ISO text."""
    return json.dumps({"code": code, **arguments}, ensure_ascii=False, separators=(",", ":"), default=str)


def messages(code: str, /, **arguments: object) -> pl.Expr:
    """A message for each row. An argument is an expression, or a value that all rows share.

    It is never null: a null argument is shown as a dash.
    """
    import polars as pl

    given = {"code": code, **arguments}.items()
    values = [(each if isinstance(each, pl.Expr) else pl.lit(each)).alias(name) for name, each in given]
    return pl.struct(values).struct.json_encode()


def joined(parts: Iterable[str | None]) -> str | None:
    """Several messages as one, with semicolons between. None if there is none."""
    given = [part for part in parts if part]
    return message("joined", parts=given) if len(given) > 1 else next(iter(given), None)


def joined_by_row(*parts: pl.Expr) -> pl.Expr:
    """`joined`, for the messages of each row."""
    import polars as pl

    given = pl.concat_list(parts).list.drop_nulls()
    return pl.when(given.list.len() > 1).then(messages("joined", parts=given)).otherwise(given.list.first())


class _Formatter(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None:
            return "–"
        if format_spec not in _SEPARATORS:
            return format(value, format_spec)
        parts = value if isinstance(value, list) else [value]
        return _SEPARATORS[format_spec].join(rendered(part, self.language) for part in parts if part)


@lru_cache(4096)
def rendered(stored: str, language: str = "en") -> str:
    """The text of a message. What an earlier release stored as English is given back as it is."""
    if not stored.startswith('{"code":'):
        return stored
    try:
        arguments = json.loads(stored)
    except ValueError:  # English that begins with a file's odd name
        return stored
    return _Formatter(language).vformat(template(arguments["code"], language), (), arguments)


def in_english(stored: pl.Series) -> pl.Series:
    """The English text of each message of a column."""
    stored = stored.cast(str)
    distinct = stored.drop_nulls().unique()
    return stored.replace(distinct, [rendered(each) for each in distinct]) if len(distinct) else stored


def as_messages(rows: pl.DataFrame) -> pl.DataFrame:
    """Stored rows with each message in the place of its English, to be rendered or used in another."""
    coded = [name for name in rows.columns if f"{name}_code" in rows.columns]
    return rows.with_columns(rows[f"{name}_code"].fill_null(rows[name]).alias(name) for name in coded)
