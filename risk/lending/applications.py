"""From a table of applications to their yields and the portfolios to grant.

The table has `id`, `amount`, `pd`, `term_quarters` and `lgd`, none of them null, and `rate_pct`,
`segment` and `amortization`, which may be.
"""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from .selection import Front, Method, select_loans
from .yields import Yields, loan_yields

col = pl.col


@dataclass(frozen=True)
class SelectionRules:
    """The arguments of `select_loans` that bear these names. A budget that is None takes its default."""

    budget: float | None
    min_budget: float | None
    max_share: float
    correlation: float
    segment_correlation: float
    concentration: bool
    partial: bool
    method: Method
    seed: int


class Selection(NamedTuple):
    """A front, with the applications and the budgets that it was found for."""

    applications: pl.DataFrame
    front: Front
    min_budget: float
    budget: float

    @property
    def lent(self) -> Floats:
        """The money lent, by (portfolio, application): the share granted times the amount asked for."""
        return self.front.grants * floats(self.applications, "amount")

    def portfolios(self) -> pl.DataFrame:
        """Each efficient portfolio's criteria, the money that it lends, and its number of loans."""
        return pl.DataFrame(
            {
                "yield": self.front.mean_yield,
                "variance": self.front.variance,
                "herfindahl": self.front.herfindahl,
                "total": self.front.total,
                "loans": (self.lent > 0).sum(axis=1),
            }
        )

    def recommended(self) -> pl.DataFrame:
        """The row of `portfolios` for each `policy`."""
        rows = self.front.recommended
        return self.portfolios()[list(rows.values())].with_columns(policy=pl.Series(list(rows)))

    def grants(self) -> pl.DataFrame:
        """Each application, and the money that each policy gives it; null if it is refused."""
        lent = self.lent
        rows = self.front.recommended
        by_policy = {policy: pl.Series(lent[row]).replace(0, None) for policy, row in rows.items()}
        return self.applications.select("id", "amount", **by_policy)


def term_in_quarters() -> pl.Expr:
    """The first of `term_quarters`, `term_months` / 3 and `term_years` · 4, rounded, and at least 1. Else null."""
    return pl.coalesce("term_quarters", col("term_months") / 3, col("term_years") * 4).round().clip(1)


def has_offered_rates(applications: pl.DataFrame) -> bool:
    """Whether every application has an offered rate."""
    return not applications["rate_pct"].has_nulls()


def application_yields(applications: pl.DataFrame, risk_free_rate: float) -> Yields:
    """`loan_yields` of each application, at a rate that is a fraction a year. A null amortization is an annuity."""
    return loan_yields(
        applications["pd"],
        applications["term_quarters"],
        applications["lgd"],
        risk_free_rate,
        bullet=applications["amortization"].eq_missing("bullet"),
        offered_rate=applications["rate_pct"] / 100 if has_offered_rates(applications) else None,
    )


def select_applications(applications: pl.DataFrame, yields: Yields, rules: SelectionRules) -> Selection:
    """`select_loans` on the expected return at the offered rates, or without them on the break-even yield.

    By default the budget is all that is asked for, and the least budget is half of what can be lent.
    Where only some applications name a segment, the others make one segment together.
    """
    asked = float(applications["amount"].sum())
    budget = asked if rules.budget is None else rules.budget
    min_budget = min(budget, asked) / 2 if rules.min_budget is None else rules.min_budget
    offered = has_offered_rates(applications)
    segment = applications["segment"]
    front = select_loans(
        applications["amount"],
        yields.expected_return if offered else yields.break_even_yield,
        yields.return_variance if offered else yields.yield_variance,
        budget,
        min_budget,
        rules.max_share,
        segment=segment.fill_null("") if segment.count() else None,
        correlation=rules.correlation,
        segment_correlation=rules.segment_correlation,
        concentration=rules.concentration,
        partial=rules.partial,
        method=rules.method,
        seed=rules.seed,
    )
    return Selection(applications, front, min_budget, budget)
