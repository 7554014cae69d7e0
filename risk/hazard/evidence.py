"""A loan's probability of default, from all the evidence on it.

A price is weak evidence, and the lender chooses it. So, as in credibility theory, it is one of three:

    PD = w₁ · the segment's PD + w₂ · the loan's scaled spread + w₃ · its bank's own charge-offs

Weight that charge-offs cannot take, for want of a year of them, goes to the other two in proportion.
Restructuring and arrears are further, independent ways to default. The result is continuous in the
rate and in days past due, and never under a quarter of the segment's PD.

Where no loss is observed to calibrate to, the spread's hazard stands, held to that floor. A hazard
or PD that the user supplied stands as given.
"""

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.ratio import ratio
from .calibration import implied_balance
from .loans import HazardRules
from .probability import one_year_pd, yearly_hazard

_LEAST_SEGMENT_SHARE = 0.25
_NEARLY_CERTAIN = 1 - 1e-12  # a performing loan keeps a finite hazard
_KEYS = ["bank_id", "segment"]

col = pl.col


def _of_segment(calibration: pl.DataFrame, name: str) -> pl.Expr:
    """Null for a segment that has no row."""
    values = calibration[name]
    return col("segment").replace_strict(
        calibration["segment"], values, default=None, return_dtype=pl.Float64
    )


def _spread_pd(calibration: pl.DataFrame) -> pl.Expr:
    """What the price says. No price, and a low one that a related party got, say no less than the segment."""
    segment_pd = col("segment_pd")
    scaled = one_year_pd(col("pricing_hazard") * _of_segment(calibration, "scale").fill_null(1))
    fitted = scaled + (1 - scaled) * _of_segment(calibration, "unexplained_pd")
    spread_pd = pl.when("calibrated").then(fitted).otherwise(scaled).fill_null(segment_pd)
    return pl.when("related_party").then(pl.max_horizontal(spread_pd, segment_pd)).otherwise(spread_pd)


def _weighed_pd(rules: HazardRules) -> pl.Expr:
    spread_share = rules.spread_weight / (1 - rules.own_loss_weight)
    from_others = spread_share * col("spread_pd") + (1 - spread_share) * col("segment_pd")
    own_weight = rules.own_loss_weight * col("year_share")
    weighed = (own_weight * col("own_pd") + (1 - own_weight) * from_others).fill_null(from_others)
    floored = pl.max_horizontal("spread_pd", _LEAST_SEGMENT_SHARE * col("segment_pd"))
    return pl.when("calibrated").then(weighed).otherwise(floored)


def _with_imputed_raised(loans: pl.DataFrame, calibration: pl.DataFrame) -> pl.DataFrame:
    """A loan with no rate takes no less than its bank's mean in the segment, so leaving rates out gains nothing."""
    known = col("balance") * col("basis").is_in(["implied", "below_curve", "supplied"])
    sums = sum_by(
        loans,
        _KEYS,
        known=known,
        known_defaults=known * col("current_pd"),
        implied=implied_balance(),
        implied_loss=implied_balance() * col("implied_hazard"),
    )
    means = sums.select(
        *_KEYS,
        bank_pd=ratio(col("known_defaults"), col("known")),
        bank_implied=ratio(col("implied_loss"), col("implied")),
    )
    highest = pl.max_horizontal("bank_pd", "current_pd")
    implied = pl.max_horizontal("bank_implied", _of_segment(calibration, "segment_implied_hazard"))
    imputed = pl.when(col("basis") == "imputed")
    loans = loans.join(means, on=_KEYS, how="left", maintain_order="left").with_columns(
        current_pd=imputed.then(highest).otherwise("current_pd"),
        implied_hazard=imputed.then(implied.fill_null(yearly_hazard(col("segment_pd")))).otherwise(
            "implied_hazard"
        ),
    )
    return loans.drop("bank_pd", "bank_implied")


def _either(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """The probability of at least one of two independent events."""
    return one + (1 - one) * other


def with_weighed_hazards(
    loans: pl.DataFrame, calibration: pl.DataFrame, own_losses: pl.DataFrame, rules: HazardRules
) -> pl.DataFrame:
    """Loans with the one-year `pd`, its `hazard`, and `expected_loss` = balance · PD · LGD.

    `current_pd` is the PD without the loan's arrears. A loan in default has a null hazard and PDs of 1.
    `calibration` and `own_losses` are what the functions of those names give.
    """
    basis = col("basis")
    own = own_losses.select(*_KEYS, "own_pd", "year_share")
    of_each = loans.select(_KEYS).join(own, on=_KEYS, how="left", maintain_order="left")
    loans = loans.hstack(of_each.drop(_KEYS)).with_columns(
        segment_pd=one_year_pd(_of_segment(calibration, "segment_hazard").fill_null(0)),
        calibrated=_of_segment(calibration, "target_loss_rate").is_not_null(),
    )
    loans = loans.with_columns(spread_pd=_spread_pd(calibration))
    supplied_pd = one_year_pd(col("implied_hazard"))
    loans = loans.with_columns(
        current_pd=pl.when(basis == "supplied").then(supplied_pd).otherwise(_weighed_pd(rules)),
        implied_hazard=pl.when(basis == "no_loss").then(0.0).otherwise("implied_hazard"),
    )
    if (loans["basis"] == "imputed").any():
        loans = _with_imputed_raised(loans, calibration)
    is_weighed = ~basis.is_in(["supplied", "no_loss", "defaulted"])
    as_given = basis.cast(pl.String).replace_strict(
        {"no_loss": 0.0, "defaulted": 1.0}, default=col("current_pd")
    )
    restructured = _either(col("current_pd"), col("restructured") * rules.restructured_pd)
    loans = loans.with_columns(
        current_pd=pl.when(is_weighed).then(restructured.clip(0, _NEARLY_CERTAIN)).otherwise(as_given)
    )
    late = _either(col("current_pd"), col("arrears_pd")).clip(0, _NEARLY_CERTAIN)
    loans = loans.with_columns(pd=pl.when(is_weighed).then(late).otherwise("current_pd"))
    return loans.with_columns(
        hazard=pl.when(is_weighed).then(yearly_hazard(col("pd"))).otherwise("implied_hazard"),
        expected_loss=col("balance") * col("pd") * col("lgd"),
    ).drop("own_pd", "year_share", "segment_pd", "calibrated", "spread_pd")
