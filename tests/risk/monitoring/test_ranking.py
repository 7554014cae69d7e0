"""The order of the ranking."""

import polars as pl

from loanwatch.risk.monitoring.ranking import in_rank_order


def test_banks_with_no_equity_rank_worst_by_their_shortfall_over_assets():
    banks = pl.DataFrame(
        {
            "bank_id": ["thin", "zero", "large hole", "deep hole", "sound"],
            "ranking_equity": [1.0, 0.0, -50.0, -10.0, 100.0],
            "total_assets": [100.0, 100.0, 10_000.0, 100.0, 1000.0],
        }
    ).with_columns(expected_loss=20.0, total_loans=50.0)
    ranked = in_rank_order(banks)
    assert ranked["bank_id"].to_list() == ["deep hole", "large hole", "zero", "thin", "sound"]
    assert ranked["el_to_equity"].to_list() == [None, None, None, 20, 0.2]
