"""The files of `words/`: each language has its own, with the same keys."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

LANGUAGES = ("en", "es")
WORDS = Path(__file__).parent


class Term(NamedTuple):
    """An entry of the glossary. It is explained wherever one of its `forms` stands in a phrase."""

    term: str
    meaning: str
    forms: list[str]


@cache
def words(name: str) -> dict[str, Any]:
    """The content of a file of `words/`."""
    return tomllib.loads((WORDS / f"{name}.toml").read_text(encoding="utf-8"))


def phrases(language: str) -> dict[str, Any]:
    """Every phrase of the reports by its key, and the names of segments and the like by their kind."""
    return words(f"report.{language}")


def sentences(language: str, kind: str) -> dict[str, str]:
    """The `warnings` or `reasons` by name. English has none here: they stand beside their rules."""
    return {} if language == "en" else words(f"sentences.{language}")[kind]


@cache
def glossary(language: str) -> dict[str, Term]:
    """The terms of art by name, which the reports and the manual share."""
    return {
        name: Term(entry["term"], entry["meaning"], [entry["term"], *entry.get("forms", [])])
        for name, entry in words(f"glossary.{language}").items()
    }
