"""Each bank's ratios, beside those of its peers. A ratio that would rest on an assumed figure is left out."""

from typing import NamedTuple

import polars as pl

from .._numerics.ratio import ratio
from ..solvency.balance_sheet import assumed_assets
from .peers import PeerRules, peer_groups
from .ratios import arrears_ratio, yearly_growth

_YEAR_DAYS = 365
_LEAST_GROWTH_DAYS = 80  # growth over less than a quarter says little of a year's

col = pl.col


class RatioInputs(NamedTuple):
    """A period's rows of the views, and the rankings of the year or so before it."""

    ranking: pl.DataFrame
    earlier_rankings: pl.DataFrame
    solvency: pl.DataFrame
    indicators: pl.DataFrame
    segments: pl.DataFrame


def _ratios() -> dict[str, pl.Expr]:
    assets = col("total_assets")
    loans = col("total_loans")

    def unless_assumed(names: str, amount: pl.Expr) -> pl.Expr:
        return pl.when(~col("assumed").str.contains(names).fill_null(False)).then(ratio(amount, assets))

    return {
        "equity_to_assets": col("equity_to_assets"),
        "market_equity_to_assets": unless_assumed("bonds", col("market_equity")),
        "arrears_to_loans": arrears_ratio(),
        "defaulted_to_loans": col("defaulted_balance") / loans,
        "reserve_coverage": ratio(col("reserves"), col("defaulted_balance")),
        "texas_ratio": col("texas_ratio"),
        "income_to_assets": ratio(col("pre_provision_income"), assets),
        "charge_offs_to_loans": col("last_charge_offs") / loans,
        "loan_growth": yearly_growth(),
        "cash_to_assets": unless_assumed("cash", col("liquid_assets")),
        "uninsured_to_assets": unless_assumed("uninsured_deposits", col("uninsured_deposits")),
        "largest_segment_share": col("largest_segment_share"),
        "largest_borrower_to_equity": ratio(col("top_1_share") * loans, col("ranking_equity")),
    }


def _a_year_before(inputs: RatioInputs) -> pl.DataFrame:
    """Each bank's loans in the period that is nearest to a year earlier."""
    earlier = inputs.earlier_rankings.select("bank_id", ranked_on="as_of", loans_before="total_loans")
    earlier = earlier.join(inputs.ranking.select("bank_id", "as_of"), on="bank_id")
    earlier = earlier.with_columns(days_between=(col("as_of") - col("ranked_on")).dt.total_days())
    earlier = earlier.filter(col("days_between") >= _LEAST_GROWTH_DAYS)
    nearest_first = earlier.sort((col("days_between") - _YEAR_DAYS).abs(), "days_between")
    return nearest_first.unique("bank_id", keep="first").select("bank_id", "loans_before", "days_between")


def _figures(inputs: RatioInputs, loans_to_assets: float) -> pl.DataFrame:
    largest = inputs.segments.sort("balance", "segment").unique("bank_id", keep="last")
    further = [
        _a_year_before(inputs),
        inputs.solvency.select("bank_id", "market_equity", "liquid_assets", "uninsured_deposits", "assumed"),
        inputs.indicators.select("bank_id", "top_1_share"),
        largest.select("bank_id", largest_segment="segment", largest_balance="balance"),
    ]
    banks = inputs.ranking
    for figures in further:
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    return banks.with_columns(
        assets=assumed_assets(loans_to_assets),
        largest_segment_share=col("largest_balance") / col("total_loans"),
    )


def bank_ratios(inputs: RatioInputs, loans_to_assets: float, rules: PeerRules) -> pl.DataFrame:
    """The rows of `bank_ratios`. A bank's peers are those of its group that have the ratio, itself among them.

    percentile = (peers with a lower value + half of those with the same) / peers
    """
    banks = _figures(inputs, loans_to_assets)
    values = banks.select("bank_id", **_ratios()).unpivot(index="bank_id", variable_name="ratio")
    values = values.drop_nulls("value").join(peer_groups(banks, rules), on="bank_id", maintain_order="left")
    among_peers = ["peer_group", "ratio"]
    return values.with_columns(
        peer_median=col("value").median().over(among_peers),
        peer_percentile=((col("value").rank("average") - 0.5) / pl.len()).over(among_peers),
        peers=pl.len().over(among_peers),
    )
