"""The risk-free curve month by month, and the curve on which a loan was priced.

A fixed-rate loan that was made when rates were low may lie below today's curve, and its spread
over that curve says nothing of credit. Its spread is over the curve on which it was priced: that of
its month where the date is filed, else the mean over the months in which such loans were made.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import grouped, sum_by
from .curve import Curve, LoanCurves

_LONGEST_MONTHS = 480  # no curve further back is looked at

col = pl.col


def months_before(day: pl.Expr, as_of: date) -> pl.Expr:
    """Calendar months from a date's month to the period's; 0 for a later date, and null for none."""
    months = (as_of.year - day.dt.year()) * 12 + as_of.month - day.dt.month().cast(pl.Int32)
    return months.clip(0, _LONGEST_MONTHS)


def usual_pricing_months(years_to_run: pl.Expr, pricing_years: float) -> pl.Expr:
    """How far back loans with no date were priced: over half their time to run, at most `pricing_years`."""
    return ((years_to_run / 2).clip(0, pricing_years) * 12).round().cast(pl.Int32)


@dataclass(frozen=True, eq=False)
class CurveHistory:
    """Continuous zero rates by (months ago, tenor). Row 0 is the period's own curve."""

    as_of: date
    today: Curve
    tenor_years: Floats
    zero_rates: Floats

    @classmethod
    def of(cls, rates: pl.DataFrame, today: Curve, as_of: date) -> "CurveHistory":
        """From rows of `date, tenor_years, rate`: each month's mean quotes, and a straight line across gaps."""
        earlier = rates.with_columns(month=months_before(col("date"), as_of))
        earlier = earlier.filter(col("month").is_between(1, _LONGEST_MONTHS - 1))
        sums = sum_by(earlier, ["month", "tenor_years"], rate=col("rate").log1p(), quotes=pl.lit(1))
        tenors = np.union1d(sums["tenor_years"].to_numpy(), today.tenor_years)
        curves = {0: today.zero_rate(tenors)}
        for quotes in sums.partition_by("month"):
            curves[quotes["month"][0]] = np.interp(
                tenors, quotes["tenor_years"], quotes["rate"] / quotes["quotes"]
            )
        every_month = np.arange(max(curves) + 1)
        by_tenor = np.array(list(curves.values())).T
        filled = np.array([np.interp(every_month, list(curves), rates) for rates in by_tenor]).T
        return cls(as_of, today, tenors, filled)

    @property
    def months(self) -> int:
        """How many months back the history reaches; 0 if only the period's own curve is known."""
        return len(self.zero_rates) - 1

    def mean_curve(self, newest: int, oldest: int, rise_before: float = 0.0) -> Curve:
        """The mean curve from `oldest` to `newest` months ago, both included.

        A month before the history begins takes its earliest curve, less `rise_before`, a fraction.
        """
        months = np.arange(newest, oldest + 1)
        rates = self.zero_rates[np.minimum(months, self.months)].mean(axis=0)
        rates -= rise_before * (months > self.months).mean()
        return Curve(tuple(self.tenor_years), tuple(np.expm1(rates)))

    def pricing_curves(self, windows: pl.DataFrame, rise_before: float = 0.0) -> LoanCurves:
        """Each row's mean curve over its window of `newest` and `oldest` months ago, neither of them null."""
        beyond = self.months + 1
        dated = col("newest") == col("oldest")
        alike = windows.select(
            pl.when(dated).then(col(name).clip(0, beyond)).otherwise(name) for name in windows.columns
        )
        distinct, position = grouped(alike, ["newest", "oldest"])
        curves = [self.mean_curve(newest, oldest, rise_before) for newest, oldest in distinct.rows()]
        return LoanCurves(curves, position)
