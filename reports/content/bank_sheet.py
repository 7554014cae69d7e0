"""What a bank's sheet sets side by side: its ratios against its peers and over time, and its equity on trial."""

from datetime import date

import polars as pl

from ..results import Results

LEAST_PEERS = 5  # with fewer banks, no median or percentile is shown
_WORST_SHARE = 0.1  # of its peers
_PERIODS_SHOWN = 5

# In the order shown: 1 where a higher value is the riskier one, and −1 where a lower one is.
RISKIER = {
    "capital_ratio": -1,
    "equity_to_assets": -1,
    "market_equity_to_assets": -1,
    "arrears_to_loans": 1,
    "defaulted_to_loans": 1,
    "reserve_coverage": -1,
    "texas_ratio": 1,
    "income_to_assets": -1,
    "charge_offs_to_loans": 1,
    "loan_growth": 1,
    "cash_to_assets": -1,
    "uninsured_to_assets": 1,
    "largest_segment_share": 1,
    "largest_borrower_to_equity": 1,
}

col = pl.col


def with_enough_peers(ratios: pl.DataFrame) -> pl.DataFrame:
    """Rows of `bank_ratios`, with no median or percentile where too few banks have the ratio."""
    return ratios.with_columns(
        pl.when(col("peers") >= LEAST_PEERS).then(col("peer_median", "peer_percentile"))
    )


def without_stand_ins(ratios: pl.DataFrame) -> pl.DataFrame:
    """Rows of `bank_ratios` but for a capital ratio that is only equity over assets, which has its own row."""
    return ratios.filter(col("basis").ne_missing("equity"))


def ratio_lines(results: Results, bank_ids: list[str]) -> tuple[pl.DataFrame, list[date]]:
    """A row for each bank and ratio, and the recent periods that have ratios, each of which is a column.

    `peer_median`, `peer_percentile` and `stands_out` are of this period.
    """
    rows = results.since("bank_ratios", results.recent_periods(_PERIODS_SHOWN)[0], bank_ids)
    rows = without_stand_ins(rows)
    days = sorted({*rows["as_of"].unique(), results.as_of})
    lines = rows.group_by("bank_id", "ratio").agg(
        col("value").filter(col("as_of") == day).first().alias(str(day)) for day in days
    )
    today = with_enough_peers(rows.filter(as_of=results.as_of))
    higher_is_riskier = col("ratio").replace_strict(RISKIER, return_dtype=pl.Int8) > 0
    riskier_peers = pl.when(higher_is_riskier).then(1 - col("peer_percentile")).otherwise("peer_percentile")
    peers = today.select(
        "bank_id", "ratio", "peer_median", "peer_percentile", stands_out=riskier_peers <= _WORST_SHARE
    )
    lines = lines.join(peers, on=["bank_id", "ratio"], how="left")
    return lines.sort("bank_id", col("ratio").cast(pl.Enum(list(RISKIER)))), days


def equity_trials(results: Results) -> pl.DataFrame:
    """By bank, the `name` of each trial and the `equity` that it leaves, after the equity as reported."""
    stress = results["stress_results"]
    is_baseline = col("scenario") == "baseline"
    worst = stress.filter(~is_baseline).group_by("bank_id").agg(col("equity_after").min())
    trials = {
        "equity_as_reported": (results["bank_rankings"], "equity"),
        "after_losses": (stress.filter(is_baseline), "equity_after"),
        "after_stress": (worst, "equity_after"),
        "at_market": (results["market_solvency"], "market_equity"),
        "after_run": (results["market_solvency"], "equity_after_run"),
    }
    return pl.concat(
        rows.select("bank_id", name=pl.lit(name), equity=column) for name, (rows, column) in trials.items()
    ).drop_nulls("equity")
