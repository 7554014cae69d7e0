"""Filed values, related parties and charge-offs, from files to views."""

import polars as pl
import pytest

from loanwatch.risk.monitoring.charge_off_test import charge_off_scores
from support.ingest import Desk
from support.plain import banks, csv, loan


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    def book(bank, late=None, **cells):
        rows = [loan(0, bank, balance=7e5, loan_count=700, rate_pct=20, maturity_date="2027-06-30") | cells]
        bad = loan(1, bank, balance=3e5, loan_count=300, days_past_due=400)
        return rows if late is None else [*rows, bad | late]

    books = {
        "peer": book("peer", balance=1e8),
        "honest": book("honest", {}),
        "no lgd": book("no lgd", {"lgd": 0}),
        "government": book("government", {"segment": "government"}),
        "cash": book("cash", {"cash_collateral": 3e5}),
        "no pd": book("no pd", pd=0.0),
        "fair pd": book("fair pd", pd=0.03),
        "dear government": book("dear government", segment="government"),
        "true government": book("true government", segment="government", rate_pct=8.5),
        "insiders": book("insiders", related_party=True),
    }
    books["dear government"].append(loan(2, "dear government", balance=1.0))
    desk = Desk(tmp_path_factory.mktemp("system"))
    desk.settings("segments.consumer.loss_rate = 0.03")
    desk.put("loans.csv", csv([row for rows in books.values() for row in rows]))
    desk.put("banks.csv", csv(banks(**dict.fromkeys(books, 1.2e5) | {"peer": 1.2e7})))
    desk.run()
    return desk


def test_values_that_flatter_a_book_are_warned_of_with_the_figure_that_it_would_have_without(system):
    honest = system.by_bank("el_to_equity")["honest"]
    clean = system.by_bank("el_to_equity")["insiders"]
    assert system.by_bank("figure", "warnings WHERE rule = 'doubtful_values'") == pytest.approx(
        dict.fromkeys(["no lgd", "government", "cash"], honest)
        | dict.fromkeys(["no pd", "dear government"], clean),
        rel=1e-4,
    )


def test_a_bank_cannot_leave_the_watch_list_by_the_values_that_it_files(system):
    first = system.by_bank("reason", "watchlist_reasons WHERE place = 1")
    assert {first[bank] for bank in ("no lgd", "government", "cash")} == {"doubtful_values"}
    assert system.by_bank("status", "watchlist")["true government"] == "clear"


def test_related_parties_are_warned_of_by_their_share(system):
    assert system.by_bank("figure", "warnings WHERE rule = 'related_parties'") == {"insiders": 1}


def test_charge_offs_are_the_years_flow_and_not_the_stock(system):
    performing, flow = system.sql(
        "SELECT performing_loss, expected_charge_offs FROM segment_risk WHERE bank_id = 'honest'"
    ).row(0)
    # By hand: all of a retail segment's new losses, and a tenth of the loss in default.
    assert flow == pytest.approx(performing + 0.1 * 0.9 * 3e5)
    assert system.by_bank("expected_charge_offs")["honest"] == flow


def test_the_scores_of_the_back_test_by_hand():
    rows = [
        (100.0, 1.0, 3.0, 2.0),
        (100.0, 2.0, 2.0, 4.0),
        (200.0, 6.0, 2.0, 12.0),
        (5.0, 5.0, 0.0, 0.0),
        (99.0, 9.0, None, 0.0),
    ]
    columns = ["total_loans", "expected_charge_offs", "last_charge_offs", "next_charge_offs"]
    scores = charge_off_scores(pl.DataFrame(rows, columns, orient="row"), least_loans=10)
    assert scores.drop("measure").to_numpy().ravel() == pytest.approx([3, 1, 0.5, 0.5, 3, -1, 0.5, 7 / 18])
