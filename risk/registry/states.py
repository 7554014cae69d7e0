"""The states of arrears that a loan passes through, and the ways in which it ends."""

from dataclasses import dataclass

import polars as pl

PERFORMING = ("current", "late_1_29", "late_30_59", "late_60_89")
ENDS = ("repaid", "written_off", "rolled_over", "vanished")
STATE = pl.Enum([*PERFORMING, "default", *ENDS, "new"])  # ordered, so that a later state is a worse one
DAYS_A_MONTH = 365.25 / 12

col = pl.col


@dataclass(frozen=True)
class RegistryRules:
    """The settings of `[registry]` that the mathematics takes."""

    half_life_months: float
    bank_credibility: float
    system_credibility: float
    least_write_offs: int
    probation_months: int
    vanished_months: int
    write_off_days: int
    evergreening_share: float
    evergreening_loss: float
    misclassified_share: float
    max_borrowers: int


def state(name: str) -> pl.Expr:
    """A state or an end, as a value."""
    return pl.lit(name, STATE)


def state_of(days_past_due: pl.Expr, defaulted: pl.Expr) -> pl.Expr:
    """The state of a loan. One that gives no days is current, and late_60_89 lasts until default."""
    return (
        pl.when(defaulted)
        .then(state("default"))
        .when(days_past_due >= 60)
        .then(state("late_60_89"))
        .when(days_past_due >= 30)
        .then(state("late_30_59"))
        .when(days_past_due > 0)
        .then(state("late_1_29"))
        .otherwise(state("current"))
    )


def true_state(default_days: int) -> pl.Expr:
    """The state by `true_days_past_due` of a loan whose arrears were hidden, and the filed `state` of any other."""
    days = col("true_days_past_due")
    return pl.when(col("hidden_by").is_null()).then("state").otherwise(state_of(days, days >= default_days))


def is_late(states: pl.Expr) -> pl.Expr:
    """Whether a loan is 30 or more days late, or in default."""
    return states >= state("late_30_59")
