import numpy as np
import polars as pl
import pytest

from support import r04
from support.panels import MONTHS, RankingDesk, book, col, desk_of, matrix

QUICK = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"
VIEWS = (
    "loan_transitions",
    "vintages",
    "recoveries",
    "observed_defaults",
    "measured_hazards",
    "hidden_arrears",
)
UNBALANCED = """
    WITH filed AS (SELECT as_of, bank_id, count(*) AS loans, sum(balance) AS balance FROM loans GROUP BY ALL),
    steps AS (SELECT *, lag(as_of) OVER (PARTITION BY bank_id ORDER BY as_of) AS previous_as_of FROM filed),
    moves AS (
        SELECT as_of, previous_as_of, bank_id,
            sum(loans) FILTER (from_state <> 'new') AS left_loans,
            sum(balance) FILTER (from_state <> 'new') AS left_balance,
            sum(loans) FILTER (to_state NOT IN ('repaid', 'written_off', 'rolled_over', 'vanished')) AS arrived
        FROM loan_transitions GROUP BY ALL)
    SELECT coalesce(before.loans = left_loans AND abs(before.balance - left_balance) < 1e-6
        AND steps.loans = arrived, false)
    FROM steps JOIN filed AS before ON (before.as_of, before.bank_id) = (steps.previous_as_of, steps.bank_id)
    FULL JOIN moves
        ON (moves.as_of, moves.previous_as_of, moves.bank_id) = (steps.as_of, steps.previous_as_of, steps.bank_id)"""


def disturbed(frame, random):
    """Some loans are missing for the month, some written off, some under a new id, and some in another segment."""
    draw = pl.lit(pl.Series(random.random(len(frame))))
    return frame.with_columns(
        written_off=col("balance") * (draw < 0.05),
        balance=col("balance") * (draw >= 0.05),
        loan_id=pl.when(draw.is_between(0.05, 0.15)).then("N" + col("loan_id")).otherwise("loan_id"),
        segment=pl.when(draw.is_between(0.15, 0.2)).then(pl.lit("commercial")).otherwise("segment"),
    ).filter(draw < 0.9)


@pytest.mark.parametrize("seed", [1, 2])
def test_transitions_balance_under_shuffled_rows_gaps_corrections_and_any_order_of_arrival(tmp_path, seed):
    random = np.random.default_rng(seed)
    filings = {}
    for number, bank in enumerate("ABCD"):
        frames = [disturbed(each, random) for each in book(60, [matrix(0.2)] * 3, seed + number)]
        frames[3] = frames[3].with_columns(loan_id=pl.lit("X" if bank == "C" else "") + col("loan_id"))
        frames = [each.drop("loan_id") for each in frames] if bank == "D" else frames
        for month in sorted({0, 1, 3} - {random.choice([1, 2])}):
            filings[f"{bank}-{month}"] = frames[month].with_columns(bank_id=pl.lit(bank))

    in_order, any_order = RankingDesk(tmp_path / "in order"), RankingDesk(tmp_path / "any order")
    in_order.settings(QUICK)
    any_order.settings(f"{QUICK}compute.batch_loans = 70")
    for name, frame in filings.items():
        in_order.put(f"{name}.csv", frame.write_csv())
    in_order.run()
    for name in ("A-0", "B-3"):
        wrong = filings[name].with_columns(days_past_due=150, written_off=7.0)
        any_order.put(f"{name} at first.csv", wrong.write_csv())
    for names in np.array_split(random.permutation(list(filings)), 2):
        for name in names:
            any_order.put(
                f"{name}.csv", filings[name].sample(fraction=1, shuffle=True, seed=seed).write_csv()
            )
        any_order.run()
        assert any_order.sql(UNBALANCED)[:, 0].all()
    assert in_order.sql(UNBALANCED)[:, 0].sum() == len(filings) - 4
    for view in VIEWS:
        one, other = (
            each.sql(f"SELECT * EXCLUDE (run_id) FROM {view} ORDER BY ALL") for each in (in_order, any_order)
        )
        assert len(one) and one.rows() == [
            tuple(pytest.approx(cell) if isinstance(cell, float) else cell for cell in row)
            for row in other.rows()
        ]


def test_loans_renumbered_beyond_recognition_are_neither_repaid_nor_hidden(tmp_path):
    first, second = book(200, [matrix()])
    second = second.with_columns(loan_id="X" + col("loan_id"), rate_pct=25.0).drop("borrower_id")
    desk = desk_of(tmp_path, {"A": [first, second]})
    desk.run()
    assert desk.sql(
        "SELECT to_state, sum(loans)::INT FROM loan_transitions WHERE from_state <> 'new' GROUP BY ALL"
    ).rows() == [("vanished", 200)]
    assert "200 could not be" in desk.notes("renumbered")[0][1]
    assert (
        desk.value("SELECT (SELECT count(*) FROM hidden_arrears) + (SELECT count(*) FROM measured_hazards)")
        == 0
    )


def test_r04_gives_write_offs_sales_and_renewals_in_both_sectors(tmp_path):
    desk = RankingDesk(tmp_path)
    desk.settings(QUICK)
    late = {30: 120, 32: 3}
    desk.put(
        "029001/R04_C_451_MAYO_2024.csv", r04.report([r04.socap(1), r04.socap(2, late), r04.socap(3, late)])
    )
    desk.put("029001/R04_C_451_JUNIO_2024.csv", r04.report([r04.socap(1), r04.socap(4, {4: 503})]))
    write_off = r04.row(39, {1: 453, 10: "0009002", 12: 131190000000, 29: 10000})
    desk.put("029001/R04_I_453_JUNIO_2024.csv", r04.report([write_off]))
    may = [r04.sofipo(number, {5: 20240531, 50: 3, 52: 100}) for number in (1, 2, 3)]
    desk.put("027001/R04_C0452_MAYO_2024.csv", r04.report(may))
    desk.put("027001/R04_C0452_JUNIO_2024.csv", r04.report([r04.sofipo(3, {3: 8003})]))
    exits = [{2: r04.cnbv_id(1), 3: 132, 6: 10000}, {2: r04.cnbv_id(2), 3: 136}, {2: r04.cnbv_id(3), 3: 134}]
    desk.put("027001/R04_C0453_JUNIO_2024.csv", r04.report([r04.row(14, {1: 453} | each) for each in exits]))
    desk.run()
    ends = desk.sql(
        "SELECT bank_id, to_state FROM loan_transitions WHERE from_state = 'default' ORDER BY ALL"
    ).rows()
    assert ends == [
        *[("027001", end) for end in ("repaid", "rolled_over", "written_off")],
        *[("029001", end) for end in ("rolled_over", "written_off")],
    ]
    assert desk.sql("SELECT DISTINCT loans, written_off, recovered FROM recoveries").rows() == [
        (1, 10000, None)
    ]
    renewed = desk.sql(
        "SELECT true_days_past_due, year(origin_date) FROM loans WHERE hidden_by = 'rolled_over' ORDER BY bank_id"
    )
    assert renewed.rows() == [(130, 2023), (150, 2023)]


def test_a_single_period_has_no_transitions_and_nothing_measured(tmp_path):
    desk = desk_of(tmp_path, {"A": book(50, [])})
    desk.run()
    assert [desk.value(f"SELECT count(*) FROM {view}") for view in VIEWS] == [0] * len(VIEWS)
    assert (
        desk.value(
            f"SELECT count(*) FROM loans WHERE as_of = '{MONTHS[0]}' AND true_days_past_due = days_past_due"
        )
        == 50
    )
