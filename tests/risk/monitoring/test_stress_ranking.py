"""The ranking under a stress scenario."""

import polars as pl

from loanwatch.risk.monitoring.stress_ranking import with_stress_ranks


def ranked(results, **figures):
    """Banks A and B are ranked, each with an equity of 100 unless `figures` say otherwise."""
    usual = {"scenario": "up", "horizon_quarters": 4, "unshocked_loss": 0.0, "value_change": 0.0}
    usual |= {"bond_value_change": 0.0, "income_multiplier": 1.0}
    ranking = pl.DataFrame(
        {"bank_id": list("AB"), "ranking_equity": 100.0, "total_assets": 900.0, "total_loans": 600.0}
        | {"reserves": None, "pre_provision_income": None}
        | figures,
        schema_overrides={"reserves": pl.Float64, "pre_provision_income": pl.Float64},
    )
    return with_stress_ranks(pl.DataFrame(usual | results), ranking)


def test_a_fall_in_value_counts_as_a_loss_and_an_unranked_bank_has_no_rank():
    # By hand: of an equity of 100, A loses 10, and B loses 5 + 20.
    banks = ranked({"bank_id": list("ABC"), "expected_loss": [10.0, 5, 1], "value_change": [0.0, -20, 0]})
    assert banks.select("rank", "equity_after", "expected_loss").rows() == [
        (2, 90, 10),
        (1, 75, 5),
        (None, None, 1),
    ]


def test_reserves_and_the_horizons_income_meet_the_loss():
    # By hand, over two years: A has 100 + 30 + 2·10, and B, which runs at a deficit, 100 − 2·5.
    banks = ranked(
        {"bank_id": list("AB"), "expected_loss": 60.0, "horizon_quarters": 8},
        reserves=[30.0, None],
        pre_provision_income=[10.0, -5],
    )
    assert banks.select("resources", "equity_after").rows() == [(150, 90), (90, 30)]


def test_the_impact_is_what_the_scenario_does_and_not_what_was_lost_before():
    # By hand: A would keep 40 and loses 4 more; B would keep 95 and loses 19 more.
    results = {"bank_id": list("AB"), "expected_loss": [64.0, 24], "unshocked_loss": [60.0, 5]}
    assert ranked(results).select("rank", "impact", "impact_rank").rows() == [(1, 0.1, 2), (2, 0.2, 1)]
    already_ruined = ranked(results, ranking_equity=[50.0, 100])
    assert already_ruined.select("rank", "impact", "impact_rank").rows() == [(1, None, None), (2, 0.2, 1)]
