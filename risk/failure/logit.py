"""A logit over the structural model: the probability of failing by credit losses within one horizon.

    log-odds = intercept + Σ weight · (ratio − typical)

One of the ratios is the log-odds of the structural model. Each is held between its `low` and `high`.

A missing ratio never flatters. A bank that lacks what most banks of its period give counts at the riskier
limit. Where most lack it, it tells nothing of any one of them, and they count as typical.
"""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from .ratios import RANGES, STRUCTURAL


class Term(NamedTuple):
    """One ratio's weight, in log-odds for each unit of it."""

    weight: float
    typical: float
    low: float
    high: float

    def counted(self, value: pl.Expr, riskier: float | None = None) -> pl.Expr:
        """A period's values as they count. `riskier` is a sign, which is the weight's unless it is given."""
        sign = self.weight if riskier is None else riskier
        worst = self.typical if sign == 0 else self.high if sign > 0 else self.low
        if_missing = pl.when(is_usually_given(value)).then(worst).otherwise(self.typical)
        return value.clip(self.low, self.high).fill_null(if_missing)

    def log_odds(self, value: pl.Expr) -> pl.Expr:
        """What the ratio adds to the log-odds of a typical bank."""
        return self.weight * (self.counted(value) - self.typical)


def is_usually_given(value: pl.Expr) -> pl.Expr:
    """Whether at least half of a period's banks have the ratio."""
    return value.is_not_null().mean() >= 0.5


def by_name(name: str) -> pl.Expr:
    """A column whose name may be a user's, and is never taken for a pattern."""
    return pl.selectors.by_name(name).as_expr()


class Logit(NamedTuple):
    """Its expressions are over one period's banks, with a column for each term."""

    intercept: float
    terms: Mapping[str, Term]

    def parts(self) -> dict[str, pl.Expr]:
        """Each term's part of the log-odds."""
        return {name: term.log_odds(by_name(name)) for name, term in self.terms.items()}

    def log_odds(self) -> pl.Expr:
        """The intercept and all the parts."""
        return sum(self.parts().values(), pl.repeat(self.intercept, pl.len(), dtype=pl.Float64))

    def probability(self) -> pl.Expr:
        """The probability of failing by credit losses within the horizon."""
        return 1 / (1 + (-self.log_odds().clip(-30, 30)).exp())


# The structural model itself, written as a logit.
UNFITTED = Logit(0.0, {STRUCTURAL: Term(1.0, 0.0, RANGES[STRUCTURAL].low, RANGES[STRUCTURAL].high)})
