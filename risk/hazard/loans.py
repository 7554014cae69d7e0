"""From a filing's exposures to loans with a status, an LGD and an implied hazard."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from .curve import Curve, LoanCurves
from .curve_history import CurveHistory, months_before, usual_pricing_months
from .implied import implied_hazard
from .probability import yearly_hazard

EARLY_ARREARS_DAYS = 30
HALFWAY_PD = 0.25  # `arrears_pd` halfway to default, where a pool's early arrears are taken to be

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
    pricing_years: float
    spread_weight: float
    own_loss_weight: float
    restructured_pd: float
    collateral_haircut: float
    secured_lgd: float


def assumed_arrears_pd(days_past_due: pl.Expr, default_days: int) -> pl.Expr:
    """The probability that a loan's arrears end in default: (days past due / `default_days`)².

    It rises with every day and reaches 1 on the day of default, so there is no step to sit under. At
    30 and 60 days of 90 it is 11% and 44%, near the usual rates of rolling into default.
    """
    return (days_past_due / default_days) ** 2


def _arrears_pd(default_days: int) -> pl.Expr:
    """`assumed_arrears_pd` of a loan, or of a pool from its early arrears."""
    of_pool = (col("early_arrears") / col("balance")).clip(0, 1) * HALFWAY_PD
    return of_pool.fill_null(assumed_arrears_pd(col("days_past_due").fill_null(0), default_days))


def _secured_lgd(rules: HazardRules) -> pl.Expr:
    """The LGD after collateral, as in Basel's foundation approach (CRE32). A filed LGD already has it.

    Cash covers the balance first and loses `guaranteed_lgd`. Property, after its haircut, covers what
    is left and loses `secured_lgd`. The rest loses the segment's LGD, which no part exceeds.
    """
    lgd = col("lgd")
    by_cash = (col("cash_collateral").fill_null(0) / col("balance")).clip(0, 1)
    after_haircut = col("collateral").fill_null(0) * (1 - rules.collateral_haircut)
    by_property = (after_haircut / col("balance")).clip(0, 1 - by_cash)
    saved = by_cash * (lgd - rules.guaranteed_lgd).clip(0) + by_property * (lgd - rules.secured_lgd).clip(0)
    return pl.when("lgd_is_filed").then(lgd).otherwise((lgd - saved).clip(0))


def with_imputed_terms(exposures: pl.DataFrame, segments: pl.DataFrame, rules: HazardRules) -> pl.DataFrame:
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
        arrears_pd=pl.when(defaulted).then(0.0).otherwise(_arrears_pd(rules.default_days)),
        lgd=col("lgd").fill_null(usual_lgd),
        lgd_is_filed=col("lgd").is_not_null(),
        restructured=col("restructured").fill_null(False),
        related_party=col("related_party").fill_null(False),
        term_years=col("term_years").fill_null(pl.when(open_ended).then(assumed("term_years"))),
        amortization=col("amortization").fill_null(usual_amortization),
        payments_per_year=col("payments_per_year").fill_null(12.0),
    ).drop("term_assumed")


def _hazards_on(loans: pl.DataFrame, curve: Curve | LoanCurves, rules: HazardRules) -> Floats:
    return implied_hazard(
        floats(loans, "rate"),
        floats(loans, "term_years"),
        floats(loans, "lgd"),
        curve,
        payments_per_year=floats(loans, "payments_per_year"),
        amortization=loans["amortization"],
        price=floats(loans, "price"),
        half_year_buckets=rules.half_year_buckets,
        revolving_paydown=rules.revolving_paydown,
    )


def _pricing_windows(history: CurveHistory, rules: HazardRules) -> dict[str, pl.Expr]:
    """The months ago over which each loan was priced; null for one whose spread is over today's curve.

    That is a loan that floats, one with a market value, and a single one that gives no date and is
    not known to be fixed.
    """
    priced = months_before(col("priced_on"), history.as_of)
    keeps_its_rate = col("fixed_rate").fill_null(col("is_pool") | priced.is_not_null())
    applies = pl.when(keeps_its_rate & col("market_value").is_null())
    usual = usual_pricing_months(col("term_years"), rules.pricing_years)
    return {"newest": applies.then(priced.fill_null(0)), "oldest": applies.then(priced.fill_null(usual))}


def _solved_hazards(
    loans: pl.DataFrame, solvable: pl.Series, history: CurveHistory | None, rules: HazardRules
) -> pl.DataFrame:
    """The hazards over `today`'s curve and over the one that each loan was `priced` on; null where not solvable."""
    hazards = {"today": np.full(len(loans), np.nan), "priced": np.full(len(loans), np.nan)}
    if solvable.any():
        if history is None:
            raise ValueError("curve is needed for loans that give a rate")
        price = (col("market_value") / col("balance")).fill_null(1)
        terms = ["rate", "term_years", "lgd", "payments_per_year", "amortization"]
        priced = loans.select(*terms, price=price, **_pricing_windows(history, rules)).filter(solvable)
        places = solvable.arg_true().to_numpy()
        hazards["today"][places] = hazards["priced"][places] = _hazards_on(priced, history.today, rules)
        if history.months:
            earlier = priced["newest"].is_not_null() & priced["oldest"].is_not_null()
            priced = priced.filter(earlier)
            curves = history.pricing_curves(priced.select("newest", "oldest"))
            hazards["priced"][places[earlier.to_numpy()]] = _hazards_on(priced, curves, rules)
    return pl.DataFrame(hazards, nan_to_null=True)


def with_implied_hazards(
    loans: pl.DataFrame, history: CurveHistory | None, rules: HazardRules
) -> pl.DataFrame:
    """Completed loans with two continuous yearly hazards, and the `basis` of the second (Chong Luna, eq. 1).

    `implied_hazard` is the paper's, over today's curve. `pricing_hazard` is over the curve on which the
    loan was priced, and is the one that risk goes by. A supplied hazard or PD stands for both. They
    are null for a loan in default, and for one that lacks a rate or a term. Both are solved on the LGD
    before collateral, which is then lowered.
    """
    supplied = col("hazard").fill_null(yearly_hazard(col("pd")))
    has_terms = col("rate").is_not_null() & col("term_years").is_not_null()
    solvable = loans.select(~col("defaulted") & supplied.is_null() & has_terms).to_series()
    solved = _solved_hazards(loans, solvable, history, rules)
    priced = pl.lit(solved["priced"])
    cases = {
        "defaulted": col("defaulted"),
        "supplied": supplied.is_not_null(),
        "no_loss": col("lgd") == 0,
        "imputed": priced.is_null(),
        "below_curve": priced == 0,
        "implied": priced > 0,
    }
    performing = pl.when(~col("defaulted"))
    return loans.with_columns(
        implied_hazard=performing.then(supplied.fill_null(solved["today"])),
        pricing_hazard=performing.then(supplied.fill_null(priced)),
        basis=pl.coalesce(pl.when(case).then(pl.lit(name, BASES)) for name, case in cases.items()),
        lgd=_secured_lgd(rules),
    ).drop("hazard", "pd", "collateral", "cash_collateral")
