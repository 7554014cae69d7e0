"""The formulas of a layout of returns: sums and differences of codes, and of products of codes."""

import re
from typing import NamedTuple

STEP = ">>"  # between the titles that lead to a label

_FACTOR = r"(\w+|\[[^\[\]]*\w[^\[\]]*\])\s*(%?)"
_TERM = re.compile(rf"\s*([+-]?)\s*{_FACTOR}(?:\s*\*\s*{_FACTOR})?\s*")


class Factor(NamedTuple):
    code: str  # in capitals, and without its brackets
    is_percent: bool


class Term(NamedTuple):
    sign: float
    factors: tuple[Factor, ...]


def _factor(code: str, percent: str) -> Factor:
    return Factor(" ".join(code.strip("[]").upper().split()), bool(percent))


def _has_a_constant(term: re.Match[str]) -> bool:
    """`A1 * 2` is far likelier meant as twice A1 than as A1 times the code 2."""
    return bool(term[4]) and not (term[3] or term[5]) and (term[2].isdecimal() or term[4].isdecimal())


def terms_of(formula: str) -> list[Term]:
    """The terms of a formula such as `A1 + [Gross loans] * [NPL ratio]% - A3`; a ValueError for any other text."""
    terms: list[Term] = []
    at = 0
    while at < len(formula) or not terms:
        found = _TERM.match(formula, at)
        if found is None or (terms and not found[1]) or _has_a_constant(found):
            raise ValueError(
                f"{formula!r} is not a sum of codes, such as 'A1 + [Other loans] - A3' or 'A1 * A2%'. "
                "A code with spaces or signs in it goes in square brackets"
            )
        factors = [_factor(found[2], found[3]), *([_factor(found[4], found[5])] if found[4] else [])]
        terms.append(Term(-1.0 if found[1] == "-" else 1.0, tuple(factors)))
        at = found.end()
    return terms
