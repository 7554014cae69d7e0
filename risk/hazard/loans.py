"""From a filing's exposures to loans with a status, an LGD and an implied hazard."""

import numpy as np
import polars as pl

from .._numerics.frames import floats
from .curve import Curve
from .implied import implied_hazard

EARLY_ARREARS_DAYS = 30

# Where a performing loan's hazard comes from.
BASES = pl.Enum(["implied", "supplied", "below_curve", "imputed", "no_loss", "defaulted"])

col = pl.col


def completed(
    exposures: pl.DataFrame, segments: pl.DataFrame, default_days: int, guaranteed_lgd: float
) -> pl.DataFrame:
    """Exposures with the segment's assumptions in their gaps, and with default decided.

    `segments` has `segment, lgd, term_years, amortization`. A PD of 1 is a default.
    """

    def assumed(name: str) -> pl.Expr:
        return col("segment").replace_strict(segments["segment"], segments[name])

    days = col("days_past_due").fill_null(0)
    defaulted = col("defaulted") | (days >= default_days) | (col("pd") == 1).fill_null(False)
    open_ended = col("term_assumed") | (col("amortization") == "revolving")
    late = col("early_arrears").fill_null(col("balance") * (days >= EARLY_ARREARS_DAYS))
    return exposures.with_columns(
        defaulted=defaulted,
        early_arrears=pl.when(defaulted).then(0.0).otherwise(late),
        lgd=col("lgd").fill_null(
            pl.when("guaranteed").then(assumed("lgd").clip(0, guaranteed_lgd)).otherwise(assumed("lgd"))
        ),
        term_years=col("term_years").fill_null(pl.when(open_ended).then(assumed("term_years"))),
        amortization=col("amortization").fill_null(
            pl.when("term_assumed").then(assumed("amortization")).otherwise(pl.lit("annuity"))
        ),
        payments_per_year=col("payments_per_year").fill_null(12.0),
    )


def with_implied_hazards(
    loans: pl.DataFrame, curve: Curve | None, half_year_buckets: bool, revolving_paydown: float
) -> pl.DataFrame:
    """Completed loans with `implied_hazard` and its `basis`. The hazard is null where it is unknown."""
    supplied = col("hazard").fill_null(-(-col("pd")).log1p())
    solvable = ~col("defaulted") & supplied.is_null() & (col("rate") + col("term_years")).is_not_null()
    mask = loans.select(solvable).to_series()
    solved = np.full(len(loans), np.nan)
    if mask.any():
        if curve is None:
            raise ValueError("curve is needed for loans that give a rate")
        terms = ["rate", "term_years", "lgd", "payments_per_year", "amortization"]
        priced = loans.select(*terms, price=(col("market_value") / col("balance")).fill_null(1)).filter(mask)
        solved[mask.to_numpy()] = implied_hazard(
            floats(priced, "rate"),
            floats(priced, "term_years"),
            floats(priced, "lgd"),
            curve,
            payments_per_year=floats(priced, "payments_per_year"),
            amortization=priced["amortization"],
            price=floats(priced, "price"),
            half_year_buckets=half_year_buckets,
            revolving_paydown=revolving_paydown,
        )
    implied = pl.lit(pl.Series(solved, nan_to_null=True))
    cases = {
        "defaulted": col("defaulted"),
        "supplied": supplied.is_not_null(),
        "no_loss": col("lgd") == 0,
        "imputed": implied.is_null(),
        "below_curve": implied == 0,
        "implied": implied > 0,
    }
    return loans.with_columns(
        implied_hazard=pl.when(~col("defaulted")).then(supplied.fill_null(implied)),
        basis=pl.coalesce(pl.when(case).then(pl.lit(name, BASES)) for name, case in cases.items()),
    ).drop("hazard", "pd")
