"""Peer groups, and the ratios within them."""

from collections import Counter

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import percentileofscore

from loanwatch.risk.monitoring.peers import PeerRules, peer_groups
from support.ingest import Desk
from support.plain import banks, csv, loan


def groups(rows, least_banks=3, **named):
    columns = ["assets", "largest_segment", "largest_segment_share"]
    frame = pl.DataFrame(rows, columns, orient="row").with_row_index("bank_id").cast({"bank_id": pl.String})
    return dict(peer_groups(frame, PeerRules(least_banks, named)).select("bank_id", "peer_group").rows())


def test_groups_go_by_size_then_by_kind_and_a_named_one_comes_first():
    small = [(2e8, "mortgage", 0.9)] * 3 + [(2e8, "mortgage", 0.4)] * 2 + [(5e7, "consumer", 0.9)]
    large = [(4e9, "consumer", 0.9), (9e9, "mortgage", 0.9), (5e10, "consumer", 0.4)]
    found = groups([*small, *large, (1e12, "consumer", 0.9)], Giants=["9", "not ranked"])
    assert [found[str(bank)] for bank in range(10)] == [
        *["assets under 3 bn, mainly mortgage"] * 3,
        *["assets under 3 bn"] * 3,
        *["assets of 3 bn or more"] * 3,
        "Giants",
    ]


@given(
    st.lists(
        st.tuples(st.floats(1e3, 1e13), st.sampled_from("abc"), st.floats(0.3, 1)), min_size=1, max_size=60
    )
)
def test_every_bank_has_a_group_and_no_group_is_too_small(rows):
    found = groups(rows, least_banks=4)
    assert len(found) == len(rows)
    assert min(Counter(found.values()).values()) >= min(4, len(rows))


def test_the_ratios_of_a_bank_by_hand_and_among_its_peers(tmp_path):
    desk = Desk(tmp_path)
    equities = {"A": 150.0, "B": 100.0, "C": 150.0, "D": 400.0}
    own = {"total_assets": 2000.0, "reserves": 50.0, "pre_provision_income": 40.0}
    for day, balance in (("2023-06-30", 600.0), ("2024-06-30", 900.0)):
        book = [
            row
            for bank in equities
            for row in (
                loan(0, bank, as_of=day, balance=balance, pd=0.01),
                loan(1, bank, as_of=day, balance=100.0, pd=0.01, segment="mortgage", days_past_due=120),
            )
        ]
        desk.put(f"loans {day}.csv", csv(book))
        desk.put(f"banks {day}.csv", csv([row | own for row in banks(day, **equities)]))
    desk.put("cash.csv", csv([{"bank_id": "A", "as_of": "2024-06-30", "cash": 300.0}]))
    desk.run()
    ratios = desk.sql("FROM bank_ratios WHERE as_of = '2024-06-30'")
    assert dict(ratios.filter(bank_id="A").select("ratio", "value").rows()) == pytest.approx(
        {
            "equity_to_assets": 0.075,
            "capital_ratio": 0.075,  # it filed none, so that stands in
            "arrears_to_loans": 0.1,
            "defaulted_to_loans": 0.1,
            "reserve_coverage": 0.5,
            "texas_ratio": 0.5,
            "income_to_assets": 0.02,
            "loan_growth": (1000 / 700) ** (365.25 / 366) - 1,
            "cash_to_assets": 0.15,
            "largest_segment_share": 0.9,
            "largest_borrower_to_equity": 6.0,
        }
    )
    assert ratios.filter(ratio="cash_to_assets")["peers"].to_list() == [1]  # the others' cash is only assumed
    capital = ratios.filter(ratio="equity_to_assets")
    assert set(capital["peer_median"]) == {0.075}
    assert capital["peer_percentile"].to_numpy() == pytest.approx(
        percentileofscore(capital["value"], capital["value"], kind="mean") / 100
    )
