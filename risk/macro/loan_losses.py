"""Each bank's charge-offs along a macro path, by segment and quarter.

A path moves every bank's loss rate by the same step on the probit scale, from the bank's own rate today:

    yearly rate = Φ(Φ⁻¹(its rate today) + the segment's shift)

Today's rate weighs its prices, its own charge-offs, its arrears and defaults, and its measured hazards. Balances
stay as they are: what is repaid or lost is lent again. No rate exceeds the loans' LGD.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtr

from .._numerics.compiled import Floats
from .._numerics.frames import floats, grouped, sum_by
from .._numerics.ratio import ratio
from .drivers import devaluation, driver_values
from .equations import Equation, probit

ALL_LOANS = "all_loans"
_WRITE_OFF_QUARTERS = 4

Shifts = Callable[[float], Floats]

col = pl.col


@dataclass(frozen=True)
class LossEquations:
    """A loss model: its equations by name, and the segments that follow another's."""

    equations: Mapping[str, Equation]
    follows: Mapping[str, str]
    relative: bool  # it was not fitted on charge-offs, so it gives their moves but not their level

    def equation_of(self, segment: str) -> str:
        """The name of the segment's equation."""
        return segment if segment in self.equations else self.follows.get(segment, ALL_LOANS)


def loan_books(
    segment_risk: pl.DataFrame, exposures: pl.DataFrame, default_elasticity: float
) -> pl.DataFrame:
    """A row for each bank and segment, sorted, with `performing`, `loss_rate`, `foreign_share` and `backlog`.

        loss_rate = the bank's expected rate on performing loans · (its bad loans / the system's) ^ default_elasticity

    Bad loans are the loss on loans in default over the balance. Both have the system's expected rate added, so that
    a few defaults say little.

    Some loans are always in default, and the history of charge-offs includes their loss. So only the `backlog`
    comes on top: the loss on loans in default, less a year's loss at the system's rate on performing loans.
    `exposures` has `bank_id, segment, foreign_balance`.
    """
    keys = ["bank_id", "segment"]
    books = segment_risk.join(exposures.select(*keys, "foreign_balance"), on=keys, how="left").sort(keys)
    books = books.with_columns(performing=(col("balance") - col("defaulted_balance")).clip(0))
    summed = ("performing_loss", "performing", "defaulted_loss", "balance")
    system = sum_by(books, ["segment"], **{f"system_{name}": col(name) for name in summed})
    books = books.join(system, on="segment", maintain_order="left")
    system_rate = ratio(col("system_performing_loss"), col("system_performing")).fill_null(0)
    bad_loans = ratio(col("defaulted_loss"), col("balance")) + system_rate
    system_bad_loans = ratio(col("system_defaulted_loss"), col("system_balance")) + system_rate
    against_system = ratio(bad_loans, system_bad_loans).fill_null(1)
    return books.select(
        col(*keys, "balance", "performing", "performing_loss", "lgd"),
        loss_rate=ratio(col("performing_loss"), col("performing")).fill_null(0)
        * against_system**default_elasticity,
        foreign_share=ratio(col("foreign_balance"), col("performing")).fill_null(0).clip(0, 1),
        backlog=(col("defaulted_loss") - col("performing") * system_rate).clip(0),
    )


def _segment_shifts(
    model: LossEquations, segment: str, calibration: pl.DataFrame, path: pl.DataFrame
) -> Shifts:
    """The probit shift by quarter, as a function of the multiple of the path's shocks.

    Where the equation is of this segment's charge-offs, and the system files them, the path starts from those.
    Today's rates were calibrated to no less than the segment's floor, so the shift takes that difference back.
    A system that loses more than the calm rate is never taken to lose less than it does today.
    """
    equation = model.equations[model.equation_of(segment)]
    drivers = driver_values(path, list(equation.weights))
    filed = calibration.filter(segment=segment, source="charge_offs")
    if model.relative or segment not in model.equations or filed.is_empty():
        return lambda severity: equation.probit_shift(severity * drivers, None)
    observed, target = filed.select("observed_loss_rate", "target_loss_rate").row(0)
    above_observed = max(float(probit(target) - probit(observed)), 0.0)
    least_shift = 0.0 if observed > equation.calm_rate else -np.inf
    return lambda severity: (
        equation.probit_shift(severity * drivers, observed).clip(least_shift) - above_observed
    )


@dataclass(frozen=True, eq=False)
class LoanBooks:
    """The rows of `loan_books`, with the period's `calibration` and what turns a path into their losses."""

    books: pl.DataFrame
    calibration: pl.DataFrame
    model: LossEquations
    devaluation_elasticity: float

    def new_losses(self, path: pl.DataFrame) -> Callable[[float], Floats]:
        """Charge-offs on performing loans by (book, quarter), as a function of the multiple of the path's shocks.

        Loans in foreign currency lose (price of that currency / today's) ^ `devaluation_elasticity` times as much.
        """
        segments, place = grouped(self.books, ["segment"])
        shifts = [_segment_shifts(self.model, each, self.calibration, path) for each in segments["segment"]]
        loss_rate, lgd, foreign_share, performing = (
            floats(self.books, name)[:, None] for name in ("loss_rate", "lgd", "foreign_share", "performing")
        )
        today = probit(loss_rate)
        foreign_effect = self.devaluation_elasticity * devaluation(path)

        def at(severity: float) -> Floats:
            rate = ndtr(today + np.array([shift(severity) for shift in shifts])[place])
            domestic_rate = np.minimum(rate, lgd)
            foreign_rate = np.minimum(rate * np.exp(severity * foreign_effect), lgd)
            return np.asarray(
                performing * (domestic_rate + foreign_share * (foreign_rate - domestic_rate)) / 4
            )

        return at

    def write_offs(self, quarters: int) -> Floats:
        """The backlog by (book, quarter): it is written off evenly over the first year."""
        shares = (np.arange(quarters) < _WRITE_OFF_QUARTERS) / _WRITE_OFF_QUARTERS
        return np.outer(floats(self.books, "backlog"), shares)
