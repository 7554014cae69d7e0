"""Explaining the terms of art where they stand on a page."""

import re
from functools import cache

from markupsafe import Markup, escape

from ...schemas.messages import template
from .language import Language
from .vocabulary import Term, glossary

# The page has one element with each term's meaning, which the browser shows beside the button.
_BUTTON = Markup("<button class=term popovertarget=t-{}>{}</button>")


@cache
def _term_pattern(language: str) -> tuple[re.Pattern[str], dict[str, str]]:
    """What finds a blank or a term in a phrase, the longest first, and the name of each form."""
    names = {form.lower(): name for name, term in glossary(language).items() for form in term.forms}
    forms = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.compile(rf"{{\w+}}|(?<![\w-])({forms})(?![\w-])", re.IGNORECASE), names


@cache
def explained(phrase: str, language: str) -> Markup:
    """One of our phrases, in which the first use of each term opens its meaning."""
    pattern, names = _term_pattern(language)
    seen = set()
    parts = []
    end = 0
    for found in pattern.finditer(phrase):
        if found[1] and (name := names[found[1].lower()]) not in seen:
            seen.add(name)
            parts += [escape(phrase[end : found.start()]), _BUTTON.format(name, found[1])]
            end = found.end()
    return Markup().join([*parts, phrase[end:]])


class PageLanguage(Language):
    """A language whose phrases are markup with their terms explained. What fills a blank is only escaped."""

    def __init__(self, code: str) -> None:
        super().__init__(code)
        self.bare = Language(code)  # for a chart, and for what is said of every bank

    def __call__(self, key: str, **values: object) -> Markup:
        return explained(template(f"report.{key}", self.code), self.code).format(**values)

    def term(self, name: str) -> Markup:
        """An entry of the glossary, by itself."""
        return _BUTTON.format(name, glossary(self.code)[name].term)

    def glossary(self) -> list[tuple[str, Term]]:
        """Every entry with its name, in alphabetical order."""
        unaccented = str.maketrans("áéíóú", "aeiou")
        return sorted(
            glossary(self.code).items(), key=lambda entry: entry[1].term.lower().translate(unaccented)
        )
