"""The ranking under a stress scenario."""

import polars as pl

from loanwatch.risk.monitoring.stress_ranking import with_stress_ranks


def test_a_fall_in_value_counts_as_a_loss_and_an_unranked_bank_has_no_rank():
    # By hand: of an equity of 100, A loses 10, and B loses 5 + 20.
    results = pl.DataFrame(
        {
            "bank_id": list("ABC"),
            "scenario": "up",
            "expected_loss": [10.0, 5, 1],
            "value_change": [0.0, -20, 0],
        }
    )
    ranking = pl.DataFrame(
        {"bank_id": list("AB"), "ranking_equity": 100.0, "total_assets": 900.0, "total_loans": 600.0}
    )
    ranked = with_stress_ranks(results, ranking)
    assert ranked.select("rank", "equity_after", "expected_loss").rows() == [
        (2, 90, 10),
        (1, 75, 5),
        (None, None, 1),
    ]
