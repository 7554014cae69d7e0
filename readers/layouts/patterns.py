"""Telling a regular expression that could hang from one that cannot.

Python tries, one after another, every way in which a pattern can match the start of a text. `(\\w+_?)+` has two
ways for each further letter. So the ways are counted here, on the pattern's position automaton (Glushkov, 1961),
for the text that has most of them.
"""

import re
import string
from collections import Counter
from functools import cache
from re import _parser  # type: ignore[attr-defined]  # `re` has no public way to see a pattern's parts
from typing import Any, NamedTuple

_TEXT_LENGTH = 100
_MOST_WAYS = 500_000
_MOST_COPIES = 40  # a repeat with a higher bound counts as endless
_MOST_POSITIONS = 5_000
_MOST_TEXTS = 200  # of each length


class _Piece(NamedTuple):
    """The ways in which part of a pattern starts at each position, ends at each, and matches nothing."""

    first: Counter[int]
    last: Counter[int]
    empty: int


_NOTHING = _Piece(Counter(), Counter(), 1)


def _times(ways: Counter[int], factor: int) -> Counter[int]:
    return Counter({position: count * factor for position, count in ways.items() if factor})


def _accepts(kind: str, value: Any, letter: str) -> bool:
    """Whether a pattern's single character, or set of them, takes the letter."""
    if kind == "IN":
        is_negated = value[0][0].name == "NEGATE"
        return bool(is_negated) != any(
            _accepts(each.name, inner, letter) for each, inner in value[is_negated:]
        )
    if kind == "CATEGORY":
        code = value.name.removeprefix("CATEGORY_").removeprefix("NOT_")[0].lower()
        return bool(re.match(rf"\{code}", letter)) != ("NOT_" in value.name)
    if kind == "RANGE":
        return any(value[0] <= ord(each[0]) <= value[1] for each in (letter.lower(), letter.upper()))
    return kind == "ANY" or (chr(value).lower() == letter) == (kind == "LITERAL")


class _Automaton:
    """Each position's letters, and the ways in which another position follows it."""

    def __init__(self, pattern: str) -> None:
        self.alphabet = sorted(set((string.printable + "é" + pattern).lower()))
        self.letters: list[frozenset[str]] = []
        self.follows: list[Counter[int]] = []
        self.start = self._sequence(_parser.parse(pattern)).first

    def _link(self, before: _Piece, after: _Piece) -> None:
        for position, ways in before.last.items():
            self.follows[position].update(_times(after.first, ways))

    def _then(self, before: _Piece, after: _Piece) -> _Piece:
        self._link(before, after)
        first = before.first + _times(after.first, before.empty)
        return _Piece(first, after.last + _times(before.last, after.empty), before.empty * after.empty)

    def _sequence(self, parts: Any) -> _Piece:
        piece = _NOTHING
        for kind, value in parts:
            piece = self._then(piece, self._piece(kind.name, value))
        return piece

    def _either(self, pieces: list[_Piece]) -> _Piece:
        firsts, lasts, empties = zip(*pieces, strict=True)
        return _Piece(sum(firsts, Counter()), sum(lasts, Counter()), sum(empties))

    def _repeat(self, least: int, most: int, parts: Any) -> _Piece:
        piece = _NOTHING
        if most > _MOST_COPIES:
            piece = self._sequence(parts)
            if piece.empty and least > 1:
                raise OverflowError
            self._link(piece, piece)
            return self._either([piece, _NOTHING]) if least == 0 else piece
        for _ in range(most - least):
            piece = self._either([self._then(self._sequence(parts), piece), _NOTHING])
        for _ in range(least):
            piece = self._then(self._sequence(parts), piece)
        return piece

    def _piece(self, kind: str, value: Any) -> _Piece:
        if kind.endswith("_REPEAT"):
            return self._repeat(*value)
        if kind in ("SUBPATTERN", "ATOMIC_GROUP"):
            return self._sequence(value[-1] if kind == "SUBPATTERN" else value)
        if kind in ("BRANCH", "GROUPREF_EXISTS"):
            choices = value[1] if kind == "BRANCH" else value[1:]
            return self._either([self._sequence(each or []) for each in choices])
        if kind.startswith("ASSERT"):  # it is tried, and then the match goes on from where it was
            return _Piece(self._sequence(value[1]).first, Counter(), 1)
        if kind == "GROUPREF":
            return self._sequence(_parser.parse(".*"))
        if kind in ("AT", "FAILURE"):
            return _NOTHING
        if len(self.letters) == _MOST_POSITIONS:
            raise OverflowError
        self.letters.append(frozenset(each for each in self.alphabet if _accepts(kind, value, each)))
        self.follows.append(Counter())
        here = Counter([len(self.letters) - 1])
        return _Piece(here, here, 0)

    def after_a_letter(self, ways: Counter[int]) -> list[Counter[int]]:
        """The ways to the next positions, for each letter that makes a difference."""
        taken = {tuple(at for at in ways if each in self.letters[at]) for each in self.alphabet}
        return [sum((_times(self.follows[at], ways[at]) for at in each), Counter()) for each in sorted(taken)]


@cache
def is_slow(pattern: str) -> bool:
    """Whether some text as long as a file's name can be matched in so many ways that trying them could hang."""
    try:
        automaton = _Automaton(pattern)
    except (OverflowError, RecursionError):
        return True
    texts = [automaton.start]
    most: dict[frozenset[int], int] = {}  # the most ways so far to each set of positions
    for _ in range(_TEXT_LENGTH):
        longer = {}
        for ways in (each for text in texts for each in automaton.after_a_letter(text)):
            if ways.total() > most.get(frozenset(ways), 0):
                most[frozenset(ways)] = ways.total()
                longer[frozenset(ways)] = ways
        texts = sorted(longer.values(), key=Counter.total)[-_MOST_TEXTS:]
        if texts and texts[-1].total() > _MOST_WAYS:
            return True
    return False
