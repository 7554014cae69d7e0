import numpy as np
import polars as pl
import pytest
from scipy.stats import beta

from support.panels import MONTHS, book, col, desk_of, matrix, true_pds

STEADY, TRIPLED = matrix(0.01), matrix(0.03)


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """Four steady months, and six in which three times as many payments are missed."""
    steps = [STEADY] * 3 + [TRIPLED] * 6
    books = {
        "large": book(20_000, steps),
        "small": book(50, [matrix(0)] * 9, seed=2),
        "own_pd": [each.with_columns(pd=0.02) for each in book(200, steps, seed=3)],
        "silent": [each.drop("days_past_due") for each in book(2000, steps, seed=4)],
    }
    desk = desk_of(tmp_path_factory.mktemp("measured"), books, "segments.consumer.loss_rate = 0.01")
    desk.run()
    return desk


def pds(desk, bank, month):
    """The mean PD of the loans that are current, 30 days late and 60."""
    where = f"bank_id = '{bank}' AND as_of = '{MONTHS[month]}' AND NOT defaulted"
    return desk.sql(f"SELECT avg(pd) FROM loans WHERE {where} GROUP BY days_past_due ORDER BY days_past_due")[
        :, 0
    ].to_numpy()


def test_pds_converge_to_the_matrix_from_an_assumption_a_quarter_of_it(system):
    assert pds(system, "large", 0)[0] < true_pds(STEADY)[0] / 3
    assert pds(system, "large", 3) == pytest.approx(true_pds(STEADY), rel=0.12)


def test_six_months_after_the_rate_triples_they_are_within_a_quarter_of_it(system):
    assert pds(system, "large", 9) == pytest.approx(true_pds(TRIPLED), rel=0.25)


def test_a_lender_of_fifty_loans_and_no_arrears_gets_nearly_the_systems_rate(system):
    assert pds(system, "small", 3)[0] == pytest.approx(pds(system, "large", 3)[0], rel=0.15)


def test_a_lender_that_is_silent_on_arrears_is_not_measured_as_safe(system):
    assert system.value("SELECT max(observations) FROM measured_hazards WHERE bank_id = 'silent'") == 0
    assert pds(system, "silent", 9)[0] >= 0.95 * pds(system, "large", 9)[0]


def test_a_supplied_pd_stands_and_spreads_still_order_a_banks_loans(system):
    assert pds(system, "own_pd", 9) == pytest.approx(0.02)
    where = f"bank_id = 'large' AND as_of = '{MONTHS[9]}' AND state = 'current'"
    assert system.value(f"SELECT corr(pd, implied_hazard) FROM loans WHERE {where}") > 0.99


def test_the_test_of_the_pds_fails_while_they_lag_and_passes_when_they_fit(system):
    rows = system.sql("FROM observed_defaults WHERE bank_id = 'large' ORDER BY as_of")
    came = system.sql(
        """SELECT sum(loans)::INT FROM loan_transitions WHERE bank_id = 'large' AND from_state <> 'default'
        AND to_state = 'default' GROUP BY as_of ORDER BY as_of"""
    )
    assert rows["observed_defaults"].to_list() == came[:, 0].to_list()
    assert (rows["verdict"][0], rows["verdict"][-1]) == ("too_low", "consistent")
    count, defaults, rate, p_value = rows.select(
        "loans", "observed_defaults", "expected_rate", "p_value"
    ).row(-1)
    assert p_value == pytest.approx(beta(defaults + 0.5, count - defaults + 0.5).cdf(rate))


def test_quarters_whose_defaults_show_only_as_write_offs_give_the_pd_the_lgd_and_the_vintages(tmp_path):
    """Each quarter 3% are written off, and 40% of that comes back at once. The third quarter is not filed."""
    loans = book(4000, [])[0].drop("days_past_due").with_columns(start_date=pl.date(2021, 1, 31))
    frames = [loans.with_columns(written_off=0.0, recovered=0.0)]
    for quarter in (1, 2, 4):
        is_lost = pl.lit(pl.Series(np.arange(len(loans)) < len(loans) * (1 - 0.97 ** (1 + quarter // 4))))
        loans = loans.with_columns(as_of=MONTHS[3 * quarter], written_off=col("balance") * is_lost)
        loans = loans.with_columns(
            balance=col("balance") * 0.95 * ~is_lost, recovered=col("written_off") * 0.4
        )
        frames.append(loans)
        loans = loans.filter(col("balance") > 0)
    desk = desk_of(tmp_path, {"A": frames})
    desk.run()
    by_period = desk.sql("SELECT pd, lgd FROM segment_risk ORDER BY as_of")
    assert by_period["pd"][1:].to_list() == pytest.approx([1 - 0.97**4] * 3, rel=0.05)
    lost = sum(len(each.filter(balance=0)) for each in frames)
    weight = lost / (lost + 30)
    assert by_period["lgd"].gather([0, 3]).to_list() == pytest.approx(
        [0.9, 0.6 * weight + 0.9 * (1 - weight)]
    )
    vintages = desk.sql("SELECT vintage, age_months, defaults / loan_years FROM vintages ORDER BY ALL")
    assert vintages[:, :2].rows() == [(2021, 24), (2021, 27), (2021, 30)]
    assert vintages[:, 2].to_list() == pytest.approx([0.12] * 3, rel=0.03)
    assert desk.value("SELECT count(*) FROM hidden_arrears") == 0
