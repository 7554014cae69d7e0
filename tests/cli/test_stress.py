import pytest

from support.plain import banks, csv, loans

LATEST = "as_of = '2024-06-30'"


def test_the_demo_fills_every_view_and_the_figures_agree(demo):
    views = demo.sql(
        "SELECT DISTINCT table_name FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal"
    )
    wanted = {
        "joint_default",
        "capital",
        "loss_curves",
        "capital_allocation",
        "stress_results",
        "sensitivities",
        "portfolio_indicators",
    }
    assert wanted <= set(views["table_name"])
    for view in wanted:
        assert demo.value(f"SELECT count(DISTINCT (as_of, bank_id)) FROM {view}") == 10 * 6  # banks, months
    gaps = demo.sql(
        """SELECT max(abs(s.expected_loss / r.expected_loss - 1)), max(abs(s.var - c.var)), max(abs(s.rank - r.rank)),
            max(abs(economic_capital - c.var + r.expected_loss))
        FROM stress_results AS s JOIN bank_rankings AS r USING (as_of, bank_id) JOIN capital AS c USING (as_of, bank_id)
        WHERE scenario = 'baseline' AND confidence = 0.999"""
    )
    assert gaps.row(0) == pytest.approx((0, 0, 0, 0), abs=1e-6)
    assert demo.value("SELECT count(DISTINCT scenario) FROM stress_results") == 1 + 7  # baseline, shipped


def test_a_what_if_equals_the_nightly_scenario_and_changes_nothing(demo):
    before = (demo.root / "loanwatch.duckdb").read_bytes()
    rows = demo("stress", "--pd-multiplier", 2, "--lgd-shift", 0.05, "--format", "json").rows
    nightly = demo.sql(
        f"SELECT bank_id, var, equity_after FROM stress_results WHERE scenario = 'recession' AND {LATEST}"
        " ORDER BY impact_rank NULLS LAST, rank"
    )
    assert [(row["bank_id"], row["var"], row["equity_after"]) for row in rows] == nightly.rows()
    assert (demo.root / "loanwatch.duckdb").read_bytes() == before


def test_a_curve_shift_changes_values_and_premiums_but_no_hazard(lw, tmp_path):
    lw.put("loans.csv", csv(loans(1, amortization="bullet", payments_per_year=1, maturity_date="2025-06-30")))
    lw.put("banks.csv", csv(banks(A=500.0)))
    lw("run", "--risk-free-pct", 5)
    (tmp_path / "rates.toml").write_text('[[scenarios]]\nname = "up"\ncurve_shift_pct = 2\n')
    (row,) = lw("stress", tmp_path / "rates.toml", "--format", "json").rows
    assert row["value_change"] == pytest.approx(-19.801327)  # by hand: 1000·(e^−0.02 − 1)
    assert (row["expected_loss"], row["var"]) == (row["baseline_expected_loss"], row["baseline_var"])
    assert row["loan_premium"] < lw.value(
        "SELECT loan_premium FROM stress_results WHERE scenario = 'baseline'"
    )
    assert "Value change" in lw("stress", tmp_path / "rates.toml").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "either"),
        (["--lgd-shift", 5], "lgd_shift"),
        (["--loss-rate", 3], "loss_rate: should be a fraction"),
        (["--scenario", "recession", "--pd-multiplier", 2], "either"),
        (["--pd-multiplier", 2, "--segment", "boats"], "segments: unknown segment 'boats'"),
    ],
)
def test_a_wrong_scenario_is_named(demo, arguments, words):
    assert words in demo("stress", *arguments, status=2).err


def test_an_invalid_matrix_in_the_settings_is_refused(lw):
    lw.settings("correlation.default = 0.5")
    lw.put("loans.csv", csv(loans(1, pd=0.1)))
    assert "The nearest valid matrix is" in lw("run", status=1).err
