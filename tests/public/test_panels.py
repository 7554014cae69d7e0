"""Real loans, month after month."""

import shutil

import pytest

from support.panels import RankingDesk


def run_on(path, folder):
    desk = RankingDesk(folder)
    desk.inbox.mkdir()
    shutil.copy(path, desk.inbox)
    desk.run()
    return desk


def test_taiwans_cards_give_the_counts_of_the_file(public_data, tmp_path):
    desk = run_on(public_data / "panels/taiwan-cards.csv.gz", tmp_path)
    august = "SELECT to_state, loans FROM loan_transitions WHERE as_of = '2005-08-31' AND from_state = '{}'"
    counts = {
        state: dict(desk.sql(august.format(state)).rows()) for state in ("current", "late_60_89", "default")
    }
    assert counts == {
        "current": {"current": 20_043, "late_30_59": 1, "late_60_89": 1415, "repaid": 928},
        "late_60_89": {"current": 1225, "late_30_59": 2, "late_60_89": 2177, "default": 290},
        "default": {"current": 51, "late_60_89": 146, "default": 193},
    }
    reached = desk.sql(
        """SELECT first, count(*) FILTER (defaulted), count(*) FROM (
            SELECT max(state) FILTER (as_of = '2005-04-30') AS first, bool_or(defaulted) AS defaulted
            FROM loans GROUP BY loan_id)
        WHERE first IN ('current', 'late_60_89') GROUP BY ALL ORDER BY ALL"""
    )
    assert reached.rows() == [("current", 407, 22_235), ("late_60_89", 417, 2744)]
    assert desk.value("SELECT count(*) FROM hidden_arrears") == 0


def test_the_car_loans_give_each_write_off_once_with_its_recoveries(public_data, tmp_path):
    desk = run_on(public_data / "panels/abs-ee-auto-loans.csv", tmp_path)
    assert desk.value("SELECT sum(loans) FROM loan_transitions WHERE to_state = 'written_off'") == 18
    # The sums of the two columns over the rows with a zeroBalanceCode of 4.
    totals = desk.sql("SELECT sum(loans), sum(written_off), sum(recovered) FROM recoveries").row(0)
    assert totals == pytest.approx((18, 362_273.48, 82_332.78))
