"""What the loans did between filings, summed over segments, for one bank or for all."""

import polars as pl

from .._numerics.ratio import ratio

LEAST_LOANS = 30  # of one vintage at one age, for a point of its curve
_AGE_STEP_MONTHS = 3

col = pl.col


def transition_shares(transitions: pl.DataFrame) -> pl.DataFrame:
    """By `from_state` and `to_state`, the `loans` and their `share` of that `from_state`, but for new loans."""
    moved = transitions.filter(col("from_state") != "new", col("loans") > 0)
    counts = moved.group_by("from_state", "to_state").agg(col("loans").sum())
    return counts.with_columns(share=col("loans") / col("loans").sum().over("from_state"))


def vintage_curves(vintages: pl.DataFrame) -> pl.DataFrame:
    """By `vintage`, the share `defaulted` by `months` of age, from sums with a row for each vintage and age.

    defaulted = 1 − exp(−Σ hazard × step), with hazard = defaults / loan_years. A curve starts at zero, at
    the first age with enough loans, so it leaves out earlier defaults. It ends before an age with too few.
    """
    points = vintages.filter(col("loans") >= LEAST_LOANS, col("loan_years") > 0).sort("vintage", "age_months")
    steps_from_first = (col("age_months") - col("age_months").min()) // _AGE_STEP_MONTHS
    points = points.filter((steps_from_first == pl.int_range(pl.len())).over("vintage"))
    hazard_in_step = col("defaults") / col("loan_years") * _AGE_STEP_MONTHS / 12
    ends = points.select(
        "vintage",
        months=col("age_months") + _AGE_STEP_MONTHS,
        defaulted=1 - (-hazard_in_step.cum_sum().over("vintage")).exp(),
    )
    starts = points.group_by("vintage").agg(months=col("age_months").min(), defaulted=pl.lit(0.0))
    return pl.concat([starts, ends]).sort("vintage", "months")


def default_rates(observed: pl.DataFrame) -> pl.DataFrame:
    """Each period's sums, with the `expected_rate` and `observed_rate` of defaults over the loans followed."""
    return observed.with_columns(
        expected_rate=ratio(col("expected_defaults"), col("loans")),
        observed_rate=ratio(col("observed_defaults"), col("loans")),
    ).drop_nulls("observed_rate")
