"""Gathering, for each ranked bank, the figures that the warnings look at."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from .._numerics.frames import sum_by
from ..solvency.balance_sheet import assumed_assets, normal_loss
from .ratios import arrears_ratio

_PROPERTY_SEGMENTS = ["construction", "commercial_real_estate"]
# Scenarios whose risks other rules warn of: concentration, and the probability of a run.
_WARNED_OF_OTHERWISE = ["largest_borrowers", "rate_rise"]

col = pl.col


class PeriodResults(NamedTuple):
    """A period's rows of the views, and the rankings of the periods shortly before it."""

    ranking: pl.DataFrame
    earlier_rankings: pl.DataFrame
    notes: pl.DataFrame
    jumps: pl.DataFrame
    watchlist: pl.DataFrame
    indicators: pl.DataFrame
    stress: pl.DataFrame
    segments: pl.DataFrame
    pricing: pl.DataFrame
    trends: pl.DataFrame


def _last_figures(earlier_rankings: pl.DataFrame) -> pl.DataFrame:
    figures = earlier_rankings.select(
        "bank_id",
        ranked_on="as_of",
        rank_before="rank",
        banks_before=pl.len().over("as_of"),
        hazard_before="hazard",
        arrears_before=arrears_ratio(),
    )
    return figures.filter(col("ranked_on") == col("ranked_on").max().over("bank_id"))


def _quality_flags(
    notes: pl.DataFrame, jumps: pl.DataFrame, in_words: Callable[[pl.Series], pl.Series]
) -> pl.DataFrame:
    """For each bank, the data-quality flags on its units, and those on the rest of its filing."""
    of_filing = notes.filter(col("topic").is_in(["units", "doubt"]))
    flags = pl.concat(
        [
            of_filing.select("bank_id", "message", in_other_units=col("topic") == "units"),
            jumps.select("bank_id", "message", "in_other_units"),
        ]
    )
    return (
        flags[in_words(flags["message"]).arg_sort()]
        .group_by("bank_id")
        .agg(
            doubtful_units=col("message").filter("in_other_units"),
            doubtful_filing=col("message").filter(~col("in_other_units")),
        )
    )


def warning_figures(
    results: PeriodResults,
    loans_to_assets: float,
    in_words: Callable[[pl.Series], pl.Series] = pl.Series.clone,
) -> pl.DataFrame:
    """The ranking, with a column for each further figure. A figure that a bank lacks is null.

    The columns that end in `_before` are of the last earlier period in which the bank was ranked.
    Data-quality flags are listed in the alphabetical order of their text, which `in_words` gives.
    """
    stress = results.stress.filter(~col("scenario").is_in(_WARNED_OF_OTHERWISE))
    property_loans = results.segments.filter(col("segment").is_in(_PROPERTY_SEGMENTS))
    underpriced = results.pricing.filter("below_safe_rate").sort("segment")
    further = [
        _last_figures(results.earlier_rankings),
        _quality_flags(results.notes, results.jumps, in_words),
        results.watchlist.select("bank_id", "failure_probability", "status"),
        results.trends.select("bank_id", "loan_growth", "growth_since"),
        results.indicators.select("bank_id", "top_1_share"),
        stress.group_by("bank_id").agg(least_equity_after=col("equity_after").min()),
        sum_by(property_loans, ["bank_id"], property_loans=col("balance")),
        sum_by(underpriced, ["bank_id"], interest_short=-col("performing_balance") * col("margin")),
    ]
    banks = results.ranking
    for figures in further:
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    profitable = (col("pre_provision_income") >= normal_loss()).fill_null(False)
    return banks.with_columns(
        can_bear_more=(col("status") == "clear") & profitable,
        banks=pl.len(),
        assets=assumed_assets(loans_to_assets),
    )
