"""From a filing's exposures to loans with a status, an LGD and an implied hazard."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.frames import floats
from .curve import Curve
from .implied import implied_hazard
from .probability import yearly_hazard

EARLY_ARREARS_DAYS = 30

# Where a loan's hazard comes from.
BASES = pl.Enum(["implied", "supplied", "below_curve", "imputed", "no_loss", "defaulted"])

col = pl.col


@dataclass(frozen=True)
class HazardRules:
    """The settings of `[hazards]` that bear on a single loan."""

    default_days: int
    guaranteed_lgd: float
    half_year_buckets: bool
    revolving_paydown: float


def completed(exposures: pl.DataFrame, segments: pl.DataFrame, rules: HazardRules) -> pl.DataFrame:
    """Exposures with their segment's assumptions in their gaps, and with default decided.

    `segments` has `segment, lgd, term_years, amortization`. A loan is in default if it is flagged so,
    is `default_days` past due, or has a PD of 1. Only a pool or a revolving loan takes its segment's
    term: any other loan with no maturity keeps a null term, and its hazard is imputed later.
    """

    def assumed(name: str) -> pl.Expr:
        return col("segment").replace_strict(segments["segment"], segments[name])

    days_late = col("days_past_due").fill_null(0)
    defaulted = col("defaulted") | (days_late >= rules.default_days) | (col("pd") == 1).fill_null(False)
    late_balance = col("early_arrears").fill_null(col("balance") * (days_late >= EARLY_ARREARS_DAYS))
    guaranteed_lgd = assumed("lgd").clip(0, rules.guaranteed_lgd)
    usual_lgd = pl.when("guaranteed").then(guaranteed_lgd).otherwise(assumed("lgd"))
    open_ended = col("term_assumed") | (col("amortization") == "revolving")
    usual_amortization = pl.when("term_assumed").then(assumed("amortization")).otherwise(pl.lit("annuity"))
    return exposures.with_columns(
        defaulted=defaulted,
        early_arrears=pl.when(defaulted).then(0.0).otherwise(late_balance),
        lgd=col("lgd").fill_null(usual_lgd),
        term_years=col("term_years").fill_null(pl.when(open_ended).then(assumed("term_years"))),
        amortization=col("amortization").fill_null(usual_amortization),
        payments_per_year=col("payments_per_year").fill_null(12.0),
    ).drop("term_assumed")


def _solved_hazards(
    loans: pl.DataFrame, solvable: pl.Series, curve: Curve | None, rules: HazardRules
) -> pl.Series:
    hazards = np.full(len(loans), np.nan)
    if solvable.any():
        if curve is None:
            raise ValueError("curve is needed for loans that give a rate")
        price = (col("market_value") / col("balance")).fill_null(1)
        terms = ["rate", "term_years", "lgd", "payments_per_year", "amortization"]
        priced = loans.select(*terms, price=price).filter(solvable)
        hazards[solvable.to_numpy()] = implied_hazard(
            floats(priced, "rate"),
            floats(priced, "term_years"),
            floats(priced, "lgd"),
            curve,
            payments_per_year=floats(priced, "payments_per_year"),
            amortization=priced["amortization"],
            price=floats(priced, "price"),
            half_year_buckets=rules.half_year_buckets,
            revolving_paydown=rules.revolving_paydown,
        )
    return pl.Series(hazards, nan_to_null=True)


def with_implied_hazards(loans: pl.DataFrame, curve: Curve | None, rules: HazardRules) -> pl.DataFrame:
    """Completed loans with `implied_hazard`, a continuous yearly rate, and its `basis` (Chong Luna, eq. 1).

    A supplied hazard or PD stands as the implied one. The hazard is null for a loan in default, and
    for one that lacks a rate or a term.
    """
    supplied = col("hazard").fill_null(yearly_hazard(col("pd")))
    has_terms = col("rate").is_not_null() & col("term_years").is_not_null()
    solvable = loans.select(~col("defaulted") & supplied.is_null() & has_terms).to_series()
    solved = pl.lit(_solved_hazards(loans, solvable, curve, rules))
    cases = {
        "defaulted": col("defaulted"),
        "supplied": supplied.is_not_null(),
        "no_loss": col("lgd") == 0,
        "imputed": solved.is_null(),
        "below_curve": solved == 0,
        "implied": solved > 0,
    }
    return loans.with_columns(
        implied_hazard=pl.when(~col("defaulted")).then(supplied.fill_null(solved)),
        basis=pl.coalesce(pl.when(case).then(pl.lit(name, BASES)) for name, case in cases.items()),
    ).drop("hazard", "pd", "market_value")
