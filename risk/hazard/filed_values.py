"""What a book would lose without the values that its bank chose to file.

A filed PD, hazard or LGD is used as given, and so is a segment that can lose nothing. Each is a way to
understate a book's loss, so such loans are worked out a second time without them.
"""

import polars as pl

from .._numerics.frames import sum_by
from .curve import Curve
from .loans import EARLY_ARREARS_DAYS, HazardRules
from .probability import one_year_pd

_RISKY_SPREAD = 0.05  # a loan that pays this much over the one-year rate is not riskless
_LEAST_OF_SPREAD = 0.1  # of the PD that an unscaled spread implies, which overstates it up to five times

col = pl.col


def _usual_segments(exposures: pl.DataFrame, risky: pl.DataFrame) -> pl.Expr:
    """Each bank's largest segment that can lose, else the one with the highest LGD."""
    balances = sum_by(
        exposures.join(risky, on="segment", how="semi"), ["bank_id", "segment"], balance=col("balance")
    )
    largest = balances.sort("balance", maintain_order=True).unique("bank_id", keep="last")
    worst = risky.sort("lgd", descending=True, maintain_order=True)["segment"][0]
    return col("bank_id").replace_strict(largest["bank_id"], largest["segment"], default=pl.lit(worst))


def without_filed_values(
    exposures: pl.DataFrame, segments: pl.DataFrame, curve: Curve | None, rules: HazardRules
) -> pl.DataFrame:
    """The exposures that have such values, without them, and the `row` of each.

    A loan in a riskless segment moves to its bank's usual one if it is late or dear. Cash that secures a
    loan in default is set aside too, since the bank would have taken it. Pools that a return
    defines have none of the bank's own values. With no curve, no rate is used.
    """
    risky = segments.filter(col("lgd") > rules.guaranteed_lgd)
    in_default = col("defaulted") | (col("days_past_due") >= rules.default_days) | (col("pd") == 1)
    late = in_default | (col("days_past_due") >= EARLY_ARREARS_DAYS)
    dear = col("rate") > float(curve.zero_rate(1.0)) + _RISKY_SPREAD if curve else pl.lit(False)
    misplaced = ~col("segment").is_in(risky["segment"].implode()) & (late | dear) & ~col("term_assumed")
    misplaced = misplaced.fill_null(False) & (len(risky) > 0)
    cash_not_taken = (in_default & (col("cash_collateral") > 0)).fill_null(False)
    has_values = pl.any_horizontal(col("pd", "hazard", "lgd").is_not_null())
    chosen = exposures.with_row_index("row").filter(has_values | misplaced | cash_not_taken)
    if chosen.select(misplaced.any()).item():
        usual = _usual_segments(exposures, risky)
        chosen = chosen.with_columns(segment=pl.when(misplaced).then(usual).otherwise("segment"))
    return chosen.with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in ("pd", "hazard", "lgd")),
        defaulted=in_default.fill_null(False),
        cash_collateral=pl.when(~cash_not_taken).then("cash_collateral"),
        rate=pl.when(pl.lit(curve is not None)).then("rate"),
    )


def with_loss_without_filed_values(
    loans: pl.DataFrame, without: pl.DataFrame, calibration: pl.DataFrame
) -> pl.DataFrame:
    """Loans with `loss_without_filed_values`: their expected loss in `without`, if they have a row there.

    Where nothing calibrates a segment, there is little to set against a supplied PD. It then stands,
    with the loan's arrears on top, unless it is under a tenth of the PD that would take its place.
    """
    filed = loans.select("basis", "implied_hazard")[without["row"]]
    supplied_pd = pl.lit(
        filed.select(pl.when(col("basis") == "supplied").then(one_year_pd(col("implied_hazard")))).to_series()
    )
    calibrated = col("segment").is_in(calibration.drop_nulls("target_loss_rate")["segment"].implode())
    stands = ~calibrated & ~col("defaulted") & (supplied_pd >= _LEAST_OF_SPREAD * col("current_pd"))
    with_arrears = supplied_pd + (1 - supplied_pd) * col("arrears_pd")
    loss = pl.when(stands).then(col("balance") * with_arrears * col("lgd")).otherwise("expected_loss")
    losses = loans["expected_loss"].clone().scatter(without["row"], without.select(loss).to_series())
    return loans.with_columns(loss_without_filed_values=losses)
