"""The ranking of the banks under each stress scenario."""

import polars as pl

from .ranking import in_rank_order

col = pl.col


def with_stress_ranks(results: pl.DataFrame, ranking: pl.DataFrame) -> pl.DataFrame:
    """`results`, by bank and scenario, with the `rank` in that scenario and `equity_after`, an amount.

    loss = expected loss − value change
    equity after = ranking equity − loss

    Banks go by that loss over equity, as in `in_rank_order`. Both are null for a bank not in `ranking`.
    """
    figures = ranking.select("bank_id", "ranking_equity", "total_assets", "total_loans")
    banks = results.join(figures, on="bank_id")
    banks = banks.with_columns(expected_loss=col("expected_loss") - col("value_change"))
    ranks = pl.concat(in_rank_order(scenario) for scenario in banks.partition_by("scenario") or [banks])
    ranks = ranks.select(
        "bank_id", "scenario", "rank", equity_after=col("ranking_equity") - col("expected_loss")
    )
    return results.join(ranks, on=["bank_id", "scenario"], how="left", maintain_order="left")
