"""Systems at the edges of what can be filed must go through every stage, the report and every command."""

import pytest

from support.plain import banks, csv, loan, loans

OTHER_MODELS = """
joint_default.copula = "student_t"
simulation = { factors = "one", lgd = "beta", horizon_quarters = 8, confidence = [0.9], exact_up_to = 10 }
premiums = { floor = 0.001, cap = 0.02, hazard_reversion = 1, fund_size = 0 }
stress.scenarios = [{ name = "rates", curve_shift_pct = 3, correlation_shift = 1, segments = ["consumer", "mortgage"] }]
"""
MIXED = [
    loan(k, segment=["consumer", "mortgage", "commercial"][k % 3], balance=1000.0 + k) for k in range(120)
]


@pytest.mark.parametrize(
    ("rows", "equity", "settings", "loss"),
    [
        (loans(1, pd=0.0), 100.0, "", 0),
        (loans(2, pd=0.1, defaulted=True), 0.0, "", 1800),
        (loans(2, segment="government"), 100.0, "", 0),
        (loans(2, hazard=50.0, lgd=1.0), 100.0, "", 2000),
        (loans(1, pd=1e-15, balance=1e15, loan_count=10), 1e14, "", 0.9),
        (MIXED, 1e4, OTHER_MODELS, None),
    ],
)
def test_an_odd_bank(lw, rows, equity, settings, loss):
    lw.settings(settings)
    periods = ("2024-05-31", "2024-06-30")
    lw.put("loans.csv", csv([row | {"as_of": day} for day in periods for row in rows]))
    lw.put("banks.csv", csv([row | {"deposits": 500.0} for day in periods for row in banks(day, A=equity)]))
    lw("run", "--risk-free-pct", -0.5)
    for command in (
        ["explain", "A"],
        ["watchlist"],
        ["stress", "--default-largest", 3, "--curve-shift-pct", 1],
        ["report", "--language", "es"],
    ):
        assert "nan" not in lw(*command).out.split()
    found = lw.sql("FROM bank_rankings JOIN premiums USING (as_of, bank_id)").row(0, named=True)
    assert 0 < found["failure_probability"] < 1
    if loss is not None:
        assert found["expected_loss"] == pytest.approx(loss, abs=0.1)
        assert (found["failure_probability"] > 0.5) == (loss > equity)


def test_a_system_with_no_equity_figures_still_gets_its_losses_and_a_report(lw):
    lw.put("loans.csv", csv(loans(2, pd=0.1)))
    lw("run", status=3)
    assert lw.sql("SELECT expected_loss, rank FROM stress_results WHERE scenario = 'baseline'").rows() == [
        (pytest.approx(180), None)
    ]
    assert "No bank could be ranked" in (lw.root / "reports/loanwatch-2024-06-30.html").read_text()
    assert "no equity figure" in lw("explain", "A").out
    assert "No bank is ranked" in lw("watchlist").out
