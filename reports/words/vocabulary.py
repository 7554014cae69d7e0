"""The glossary: the terms of art that the reports and the manual share."""

from functools import cache
from typing import NamedTuple

from ...schemas.messages import catalogue


class Term(NamedTuple):
    """An entry of the glossary. It is explained wherever one of its `forms` stands in a phrase."""

    term: str
    meaning: str
    forms: list[str]


@cache
def glossary(language: str) -> dict[str, Term]:
    """Every term by its name."""
    terms = {}
    for name, entry in catalogue()["glossary"].items():
        term = entry["term"][language]
        forms = entry["forms"][language].split("|") if "forms" in entry else []
        terms[name] = Term(term, entry["meaning"][language], [term, *filter(None, forms)])
    return terms
