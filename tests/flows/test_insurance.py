"""Premiums, the fund, warnings and the back-test, through the flow."""

import pytest

from loanwatch.synthetic.system import System
from support.plain import banks, csv, loan, loans, paper_loans


def test_premiums_and_contributions_add_up(demo):
    sums = demo.sql(
        """SELECT sum(risk_based_premium) / sum(flat_premium), sum(tail_contribution) / max(expected_shortfall),
            sum(fair_premium) / max(expected_loss), sum(flat_premium) / sum(p.insured_deposits) / 0.004
        FROM premiums AS p JOIN fund_loss USING (as_of) WHERE confidence = 0.99 GROUP BY as_of"""
    )
    # Four identities in each of the demo's six periods. 0.004 is the default flat fee.
    assert sums.to_numpy().ravel() == pytest.approx([1] * 24, rel=1e-9)
    assert demo.sql(
        "SELECT DISTINCT insured_basis, source FROM premiums JOIN rate_models USING (as_of)"
    ).rows() == [("deposits_less_uninsured", "history")]
    assert (
        demo.value("SELECT max(abs(simulated_rate - premium_rate) / simulated_rate_se) FROM segment_premiums")
        < 4
    )


def test_the_failing_institutions_are_warned_of_before_they_are_listed(demo):
    failing = [each.bank_id for each in System(institutions=10).members() if each.failing]
    warned = demo.by_bank("min(as_of)", "warnings GROUP BY bank_id")
    listed = demo.by_bank("min(as_of)", "watchlist WHERE status <> 'clear' GROUP BY bank_id")
    assert all(warned[bank] < listed[bank] for bank in failing)
    severe = demo.sql(
        "SELECT bank_id FROM warnings WHERE rule = 'failure_probability' AND as_of = '2024-06-30'"
    )
    open_to_run = [each.bank_id for each in System(institutions=10).members() if each.open_to_run]
    assert sorted(severe["bank_id"]) == sorted(failing + open_to_run)


def test_the_papers_premiums_and_banks_with_and_without_deposits(lw):
    first, second = banks(**{"1": 5708e6, "2": 17_260e6})
    lw.put("loans.csv", csv(paper_loans()))
    lw.put("banks.csv", csv([first | {"insured_deposits": 1e9, "reserves": 1e8}, second]))
    lw.put(
        "later rates.csv",
        csv(
            [
                {"date": f"{year}-{month:02}-28", "tenor_years": 1, "rate_pct": month}
                for year in range(2025, 2030)
                for month in range(1, 13)
            ]
        ),
    )
    lw("run", "--risk-free-pct", 0.796)
    rates = lw.sql(
        "SELECT premium_rate, gross_premium, net_premium FROM segment_premiums WHERE bank_id = '1' ORDER BY 1"
    )
    # Chong Luna's premiums for bank 1.
    assert rates["premium_rate"].to_list() == pytest.approx(
        [0, 0.06238307, 0.10963406, 0.13868413, 0.16601785], abs=1e-5
    )
    # By hand: the reserves come off in full, and the only insured bank pays the flat 0.004 of 1e9.
    assert rates["gross_premium"].sum() - rates["net_premium"].sum() == pytest.approx(1e8)
    assert lw.value("SELECT observations FROM rate_models") == 0  # nothing dated after a period enters it
    assert lw.by_bank("risk_based_premium", "premiums") == {"1": pytest.approx(4e6), "2": None}
    assert (
        lw.value("SELECT bank_id FROM premiums WHERE reason LIKE '%no figure%' AND failure_probability > 0")
        == "2"
    )


def test_each_warning_fires_on_its_bank_alone(lw):
    def book(bank, as_of, count=100, late=0, **cells):
        return [
            loan(k, bank, as_of=as_of, days_past_due=45 * (k < late), **{"pd": 0.01, "lgd": 0.5} | cells)
            for k in range(count)
        ]

    changes = {
        "arrears_rise": {"late": 5},
        "loan_growth": {"count": 160, "pd": 0.0057},
        "hazard_rise": {"pd": 0.04},
        "borrower_concentration": {"count": 10, "balance": 10_000.0},
        "property_concentration": {"segment": "construction", "pd": 0.001},
        "reserve_shortfall": {"pd": 0.2},
        "no_equity": {},
    }
    before = {"reserve_shortfall": {"pd": 0.2}, "hazard_rise": {"pd": 0.005}}
    equity = dict.fromkeys([*changes, *(f"sound {k}" for k in range(12)), "missing_filing"], 30_000.0)
    equity |= {"no_equity": -1.0, "property_concentration": 19_000.0}
    may = [row for bank in equity for row in book(bank, "2024-05-31", **before.get(bank, {}))]
    lw.put(
        "loans.csv",
        csv(
            may
            + [row for bank in list(equity)[:-1] for row in book(bank, "2024-06-30", **changes.get(bank, {}))]
        ),
    )
    lw.put(
        "banks.csv",
        csv(
            [
                row | {"reserves": 2500.0}
                for day in ("2024-05-31", "2024-06-30")
                for row in banks(day, **equity)
            ]
        ),
    )
    lw("run")
    found = set(lw.sql("SELECT bank_id, rule FROM warnings WHERE as_of = '2024-06-30'").rows())
    # Regression values: the other warnings that those changes set off.
    extra = {
        ("no_equity", "failure_probability"),
        ("no_equity", "stressed_capital"),
        ("no_equity", "regulatory_capital"),
        ("hazard_rise", "rank_jump"),
        ("loan_growth", "doubtful_filing"),  # its 100 loans became 160 in a month
        ("loan_growth", "doubtful_values"),  # its filed PD is under the one that it would be given
        ("borrower_concentration", "doubtful_filing"),  # its 100 loans became 10
        ("reserve_shortfall", "doubtful_values"),  # its LGD of 0.5 is under the segment's
        ("reserve_shortfall", "stressed_capital"),  # two years at a PD of 50% lose 37,500 of 32,500
    }
    assert found == {(name, name) for name in [*changes, "missing_filing"]} | extra
    assert lw.sql(
        # By hand: 5 of 100 equal loans fell late, against the default threshold.
        "SELECT severity, figure, threshold, message FROM warnings WHERE rule = 'arrears_rise'"
    ).row(0) == (
        "moderate",  # since the bank is clear
        0.05,
        0.02,
        "Its loans in arrears have grown by 5.0% of the book since the last period, above 2.0%.",
    )
    lw.settings("warnings.arrears_rise = 0.06")
    assert "nothing had changed" in lw("run").err
    assert lw.value("SELECT count(*) FROM warnings WHERE rule = 'arrears_rise'") == 0


def test_a_bank_is_compared_with_its_own_last_period(lw):
    filed = [("A", "2024-03-31", 0), ("B", "2024-05-31", 0), ("A", "2024-06-30", 45)]
    lw.put(
        "loans.csv",
        csv([row for b, day, late in filed for row in loans(9, b, as_of=day, pd=0.01, days_past_due=late)]),
    )
    lw.put("banks.csv", csv([banks(day, **{bank: 5000.0})[0] for bank, day, _ in filed]))
    lw("run")
    assert lw.by_bank("figure", "warnings WHERE rule = 'arrears_rise'") == {"A": 1}


def test_pools_hide_neither_a_few_large_loans_nor_a_large_borrower(lw):
    pool = loan(9, "pooled", balance=2000.0, loan_count=2, pd=0.02, lgd=0.5)
    rows = [
        pool,
        *loans(2, "apart", pd=0.02, lgd=0.5),
        pool | {"bank_id": "mixed"},
        loan(1, "mixed", pd=0.02),
    ]
    lw.put("loans.csv", csv(rows))
    lw.put("banks.csv", csv(banks(pooled=400.0, apart=400.0, mixed=400.0)))
    lw("run")
    for found in (
        lw.by_bank("var", "capital WHERE confidence = 0.99"),
        lw.by_bank("credit_probability", "watchlist"),
    ):
        assert found["pooled"] == pytest.approx(found["apart"])
    # By hand: 1,000 of 2,000, and 1,000 of 3,000.
    assert lw.by_bank("top_1_share", "portfolio_indicators") == {"pooled": None, "apart": 0.5, "mixed": 1 / 3}


def test_the_cushion_by_hand_and_the_default_cap(lw):
    rows = [loan(0, pd=0.1, lgd=0.5, defaulted=True), loan(1, pd=0.1, lgd=0.5, days_past_due=45)]
    lw.put("loans.csv", csv(rows + loans(2, "B", pd=0.01) + loans(2, "no equity", pd=0.01)))
    a, b = banks(A=100.0, B=9000.0)
    own = {
        "total_assets": 4000.0,
        "reserves": 200.0,
        "pre_provision_income": 150.0,
        "insured_deposits": 100.0,
    }
    lw.put("banks.csv", csv([a | own, b | {"insured_deposits": 1e5}]))
    lw.settings(
        "tariff.limits = [0.1, 0.2, 0.3, 0.4]"
    )  # B is then in the first band, and A would pay eight times as much
    lw("run", status=3)
    # By hand, on the default settings of [failure]: equity, spare reserves and counted income,
    # less losses in hand and the closure point, which is below zero. Mexico's is a share of the
    # loans and of a fifth of the other assets.
    cushion = 100 + 0.07 * 200 + (50 + 0.13 * 100) - (0.9 * 500 + 0.71 * 500) + 0.0223 * (2000 + 2000 / 5)
    assert lw.by_bank("cushion", "premiums")["A"] == pytest.approx(cushion)
    assert f"{cushion:.0f}" in lw("explain", "A").out
    # The default cap is four times the flat fee of 0.004.
    assert lw.by_bank("risk_based_rate", "premiums")["A"] == pytest.approx(0.016)
    assert lw.value("SELECT DISTINCT lenders_left_out FROM fund_loss") == 1


def test_the_backtest(lw, tmp_path):
    lw.put("loans.csv", csv([row for k in range(50) for row in loans(1, f"{k:02}", pd=0.2, loan_count=500)]))
    lw.put("banks.csv", csv(banks(**{f"{k:02}": 10.0 + 10 * k for k in range(50)})))
    lw("run")
    rows = [("00", "2024-09-01"), ("10", "2025-12-01"), ("99", "2025-01-05"), ("01", "2024-06-30")]
    (listed := tmp_path / "failed.csv").write_text(
        csv([{"bank_id": bank, "failed_on": day} for bank, day in rows])
    )
    printed = lw("backtest", listed).out
    assert "too few failures" in printed and "past the list's last failure" in printed
    scores = lw.sql("SELECT auc, top_2_pct, failures FROM backtest_scores WHERE measure = 'el_to_equity'")
    # By hand: of the 48 survivors, bank 00 ranks above all and bank 10 above 39.
    assert scores.row(0) == pytest.approx(((48 + 39) / 96, 1, 2))
    assert dict(lw.sql("SELECT listed_as, outcome FROM backtest_failures").rows()) == {
        "00": "caught",
        "10": "missed",
        "99": "unmatched",
    }
    assert {
        row["failures"] for row in lw("backtest", listed, "--horizon-years", 1, "--format", "json").rows
    } == {1}
    assert "a fit needs 10" in lw("backtest", listed, "--fit", status=1).err
    assert "failed_on" in lw("backtest", lw.inbox / "banks.csv", status=1).err
