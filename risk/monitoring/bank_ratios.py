"""Each bank's ratios, beside those of its peers. A ratio that would rest on an assumed figure is left out."""

from typing import NamedTuple

import polars as pl

from .._numerics.ratio import ratio
from ..solvency.balance_sheet import assumed_assets
from .peers import PeerRules, peer_groups
from .ratios import arrears_ratio

col = pl.col


class RatioInputs(NamedTuple):
    """A period's rows of the views."""

    ranking: pl.DataFrame
    trends: pl.DataFrame
    solvency: pl.DataFrame
    indicators: pl.DataFrame
    segments: pl.DataFrame
    capital: pl.DataFrame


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
        "loan_growth": col("loan_growth"),
        "cash_to_assets": unless_assumed("cash", col("liquid_assets")),
        "uninsured_to_assets": unless_assumed("uninsured_deposits", col("uninsured_deposits")),
        "largest_segment_share": col("largest_segment_share"),
        "largest_borrower_to_equity": ratio(col("top_1_share") * loans, col("ranking_equity")),
        "capital_ratio": pl.when((col("basis") != "equity") | (assets > 0)).then("capital_ratio"),
    }


def _figures(inputs: RatioInputs, loans_to_assets: float) -> pl.DataFrame:
    largest = inputs.segments.sort("balance", "segment").unique("bank_id", keep="last")
    further = [
        inputs.trends.select("bank_id", "loan_growth"),
        inputs.solvency.select("bank_id", "market_equity", "liquid_assets", "uninsured_deposits", "assumed"),
        inputs.indicators.select("bank_id", "top_1_share"),
        inputs.capital.select("bank_id", "capital_ratio", "basis"),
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
    values = banks.select("bank_id", "basis", **_ratios())
    values = values.unpivot(index=["bank_id", "basis"], variable_name="ratio")
    values = values.with_columns(basis=pl.when(ratio="capital_ratio").then("basis"))
    values = values.drop_nulls("value").join(peer_groups(banks, rules), on="bank_id", maintain_order="left")
    among_peers = ["peer_group", "ratio", "basis"]
    return values.with_columns(
        peer_median=col("value").median().over(among_peers),
        peer_percentile=((col("value").rank("average") - 0.5) / pl.len()).over(among_peers),
        peers=pl.len().over(among_peers),
    )
