"""The net charge-offs to expect in the next twelve months.

Expected loss is a stock: it holds the whole loss on loans that are already in default, however long
ago. This is the year's flow.
"""

from dataclasses import dataclass

import polars as pl

_RETAIL_CLASSES = ["retail", "revolving"]

col = pl.col


@dataclass(frozen=True)
class ChargeOffRules:
    """The settings of `[charge_offs]`."""

    own_weight: float
    retail_share: float
    other_share: float
    defaulted_share: float


def with_expected_charge_offs(
    sums: pl.DataFrame, own_losses: pl.DataFrame, segments: pl.DataFrame, rules: ChargeOffRules
) -> pl.DataFrame:
    """The rows of `segment_sums`, with `expected_charge_offs` and `last_charge_offs`, both amounts a year.

        expected = share · [w · last year's + (1 − w) · loss on performing loans] + defaulted_share · loss in default

    Many small loans are charged off at a steady pace, soon after they default, so retail segments have
    the higher share. w falls with the part of a year that the bank has reported, and is 0 with none;
    `last_charge_offs` is then null. Net recoveries count as none.
    """
    retail = segments.filter(col("basel_class").is_in(_RETAIL_CLASSES))["segment"]
    share = (
        pl.when(col("segment").is_in(retail.implode())).then(rules.retail_share).otherwise(rules.other_share)
    )
    weight = rules.own_weight * col("year_share").fill_null(0)
    last_year = col("own_charge_offs").fill_null(0).clip(0, col("balance"))
    new_losses = weight * last_year + (1 - weight) * col("performing_loss")
    sums = sums.join(own_losses, on=["bank_id", "segment"], how="left", maintain_order="left")
    return sums.with_columns(
        expected_charge_offs=share * new_losses + rules.defaulted_share * col("defaulted_loss"),
        last_charge_offs="own_charge_offs",
    ).drop("own_charge_offs", "year_share", "own_pd")
