"""Capital and stress, from plain files to the views."""

import numpy as np
import pytest

from support.exact_losses import ONE_LOAN_OF_40_PCT, exact_chances, exact_tail
from support.ingest import Desk
from support.plain import AS_OF, banks, csv, loan, loans

LGD = 0.5


def run(folder, loan_rows, bank_rows, settings=""):
    desk = Desk(folder)
    desk.settings(settings)
    desk.put("loans.csv", csv(loan_rows))
    desk.put("banks.csv", csv(bank_rows))
    desk.run()
    return desk


def under(desk, scenario, column):
    return desk.by_bank(column, f"stress_results WHERE scenario = '{scenario}'")


def pool(bank, number=0, **cells):
    usual = {"segment": "commercial", "balance": 1e6, "pd": 0.02, "lgd": LGD, "loan_count": 5000}
    return loan(number, bank, **usual | cells)


def test_a_loss_leaves_the_same_capital_whether_it_is_reserved_written_off_or_not_booked(tmp_path):
    random = np.random.default_rng(7)
    loan_rows = []
    bank_rows = []
    for family in range(25):
        bad_balance, equity, income = random.uniform([1e4, 1e5, -1e4], [3e5, 4e5, 5e4])
        pd, lgd, reserved_share = random.uniform([0.001, 0.1, 0], [0.08, 1, 1.2])
        loss = bad_balance * lgd
        for kind, reserves in {
            "unbooked": 0.0,
            "reserved": reserved_share * loss,
            "written_off": 0.0,
        }.items():
            bank = f"{family}_{kind}"
            loan_rows.append(pool(bank, pd=pd))
            if kind != "written_off":
                loan_rows.append(pool(bank, 1, balance=bad_balance, lgd=lgd, loan_count=1, days_past_due=200))
            booked = loss if kind == "written_off" else reserves
            (figures,) = banks(**{bank: equity - booked})
            bank_rows.append(figures | {"reserves": reserves, "pre_provision_income": income})
    settings = "segments.commercial = { long_run_loss_rate = 0.01, crisis_loss_rate = 0.03 }"
    # A scenario that cuts recoveries is left out: it rightly costs more where the bad loan is still held.
    found = run(tmp_path, loan_rows, bank_rows, settings).sql(
        """SELECT split_part(bank_id, '_', 1) AS family, scenario, equity_after, breaking_pd_multiple
        FROM stress_results JOIN sensitivities USING (bank_id)
        WHERE scenario IN ('baseline', 'crisis_2009_10', 'correlations_to_one', 'rate_rise')"""
    )
    assert found["equity_after"].count() == 25 * 3 * 4
    assert found["breaking_pd_multiple"].n_unique() > 15
    for _, rows in found.group_by("family", "scenario"):
        for figure in ("equity_after", "breaking_pd_multiple"):
            assert rows[figure].to_list() == pytest.approx([rows[figure][0]] * 3, rel=1e-8)


def test_loans_that_can_lose_nothing_do_not_hide_the_largest_borrowers(tmp_path):
    def lent(bank):
        return loans(5, bank, balance=2000.0, pd=0.01, lgd=LGD)

    riskless = [loan(10 + each, "B", segment="government", balance=9000.0, pd=0.01) for each in range(5)]
    desk = run(tmp_path, lent("A") + lent("B") + riskless, banks(A=4000.0, B=4000.0))
    assert under(desk, "largest_borrowers", "expected_loss") == pytest.approx({"A": 5000, "B": 5000})


def test_stress_reverse_stress_and_the_warning_share_one_capital(tmp_path):
    # By hand, over two years: the resources are 50,000 + 25,000 + 2 · 10,000 = 95,000, and
    # 500,000 · (1 − (1 − 0.02·m)²) reaches that at m = 5. At m = 10 the loss is 180,000.
    figures = {"reserves": 25_000, "pre_provision_income": 10_000, "total_assets": 1_700_000}
    settings = """simulation.horizon_quarters = 8
        stress.scenarios = [{ name = "five", pd_multiplier = 5 }, { name = "ten", pd_multiplier = 10 }]"""
    desk = run(tmp_path, [pool("A")], [banks(A=50_000.0)[0] | figures], settings)
    assert desk.value("SELECT breaking_pd_multiple FROM sensitivities") == pytest.approx(5)
    assert under(desk, "five", "equity_after")["A"] == pytest.approx(0, abs=1e-6)
    assert desk.value("SELECT figure FROM warnings WHERE rule = 'stressed_capital'") == pytest.approx(-0.05)


def test_a_book_with_one_dominant_loan_has_its_exact_tail_in_any_order_of_rows(tmp_path):
    usual = {"segment": "commercial", "lgd": 1.0}
    rows = []
    for bank, place in {"first": 0, "middle": 431, "last": 1000}.items():
        amounts = [{"balance": 10.0, "pd": 0.02}] * 1000
        amounts.insert(place, {"balance": 6670.0, "pd": 0.0012})
        rows += [loan(number, bank, **usual, **each) for number, each in enumerate(amounts)]
    desk = run(tmp_path, rows, banks(first=5000.0, middle=5000.0, last=5000.0))
    tails = desk.sql("SELECT DISTINCT var, var_se, expected_shortfall FROM capital WHERE confidence = 0.999")
    ((var, var_se, shortfall),) = tails.rows()
    exact_var, exact_shortfall = 10 * np.array(exact_tail(exact_chances(ONE_LOAN_OF_40_PCT), 0.999))
    assert abs(var - exact_var) <= 3 * var_se < 0.01 * exact_var
    assert shortfall == pytest.approx(exact_shortfall, rel=0.005)


def test_shuffled_rows_give_the_same_capital_stress_and_chance_of_failure(tmp_path):
    random = np.random.default_rng(11)
    rows = [
        loan(
            number,
            f"B{random.integers(6)}",
            segment=str(random.choice(["commercial", "consumer"])),
            balance=float(random.choice([1000, 2000, 90_000], p=[0.6, 0.37, 0.03])),
            rate_pct=float(random.choice([12, 20])),
            days_past_due=int(random.choice([0, 45, 120], p=[0.85, 0.1, 0.05])),
            borrower_id=f"C{random.integers(150)}",
        )
        for number in range(600)
    ]
    equities = banks(**{f"B{each}": 90_000.0 for each in range(6)})
    shuffled = [rows[each] for each in random.permutation(len(rows))]
    one, other = run(tmp_path / "one", rows, equities), run(tmp_path / "other", shuffled, equities)
    for query in (
        "SELECT var, var_se, expected_shortfall FROM capital ORDER BY bank_id, confidence",
        "SELECT allocated FROM capital_allocation ORDER BY bank_id, confidence, method, member",
        "SELECT expected_loss, var, equity_after FROM stress_results ORDER BY bank_id, scenario",
        "SELECT failure_probability FROM watchlist ORDER BY bank_id",
    ):
        assert one.sql(query).to_numpy() == pytest.approx(other.sql(query).to_numpy(), rel=1e-9, abs=1e-9)


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """Banks that lose 0.1% and 0.5% a year, so the system 0.3%; and a lender in a segment with no rates set."""
    settings = """segments.commercial = { long_run_loss_rate = 0.01, crisis_loss_rate = 0.03 }
        stress.crisis_pd_multiplier = 4"""
    rows = [pool("good", pd=0.002), pool("bad", pd=0.01), pool("cards", segment="consumer", pd=0.025)]
    return run(tmp_path_factory.mktemp("calm"), rows, banks(good=6e4, bad=2e5, cards=2e5), settings)


def test_a_crisis_loses_its_stated_rate_and_more_in_a_bank_that_is_worse_than_the_system(calm):
    # By hand, for two years: 3%; 3% + (0.5% − 0.3%); and with no crisis rate, 0.5 · (1 − (1 − 4 · 0.025)²).
    losses = under(calm, "crisis_2009_10", "expected_loss")
    assert losses == pytest.approx({"good": 60_000, "bad": 64_000, "cards": 95_000})


def test_a_stated_loss_rate_never_lowers_a_loss(calm):
    rows = calm("stress", "--loss-rate", 0.005, "--format", "json").rows
    losses = {row["bank_id"]: row["expected_loss"] for row in rows}
    assert losses == pytest.approx({"good": 5000, "bad": 7000, "cards": 12_500})


def test_stress_lists_banks_by_what_the_scenario_does_to_them(calm):
    arguments = ("stress", "--pd-multiplier", 2, "--segment", "commercial")
    rows = calm(*arguments, "--format", "json").rows
    assert [(row["bank_id"], row["rank"]) for row in rows] == [("bad", 2), ("good", 3), ("cards", 1)]
    assert [row["impact"] for row in rows] == pytest.approx([5000 / 195_000, 1000 / 59_000, 0])
    table = calm(*arguments).out
    assert table.index("Bank bad") < table.index("Bank good") < table.index("Bank cards")


def test_a_nightly_scenario_runs_by_its_name(calm):
    rows = calm("stress", "--scenario", "crisis_2009_10", "--format", "json").rows
    for figure in ("equity_after", "var"):
        assert {row["bank_id"]: row[figure] for row in rows} == under(calm, "crisis_2009_10", figure)
    assert "there are recession" in calm("stress", "--scenario", "flood", status=2).err


def test_capital_rests_on_long_run_loss_rates_unless_the_pd_was_supplied(tmp_path):
    priced = {"segment": "commercial", "balance": 1e6, "lgd": LGD, "loan_count": 5000}
    rows = [loan(0, "priced", **priced), pool("calm", pd=0.002), pool("usual", maturity_date="2027-06-30")]
    settings = "segments.commercial = { lgd = 0.5, loss_rate = 0.002, long_run_loss_rate = 0.01 }"
    desk = run(tmp_path, rows, banks(priced=1e5, calm=1e5, usual=1e5), settings)
    assert desk.by_bank("expected_loss")["priced"] < 2500
    capital = desk.sql(
        "SELECT bank_id, expected_loss, var, irb_capital FROM capital WHERE confidence = 0.999"
    )
    figures = {bank: rest for bank, *rest in capital.rows()}
    assert figures["priced"] == pytest.approx(figures["usual"], rel=0.02)
    assert [figures[bank][0] for bank in ("priced", "calm")] == pytest.approx([10_000, 1000])


def test_a_rise_in_rates_brings_a_run_where_rates_are_fixed_and_deposits_can_leave(tmp_path):
    def bank(name, uninsured):
        sheet = {
            "total_assets": 1_050_000,
            "deposits": 950_000,
            "cash": 50_000,
            "uninsured_deposits": uninsured,
        }
        return {"bank_id": name, "as_of": AS_OF, "equity": 100_000.0} | sheet

    terms = {
        "balance": 1e6,
        "pd": 0.001,
        "rate_pct": 9.0,
        "maturity_date": "2034-06-30",
        "amortization": "bullet",
    }
    kinds = {"exposed": ("fixed", 850_000), "floating": ("floating", 850_000), "insured": ("fixed", 0)}
    desk = run(
        tmp_path,
        [loan(0, name, **terms, rate_type=rate_type) for name, (rate_type, _) in kinds.items()],
        [bank(name, uninsured) for name, (_, uninsured) in kinds.items()],
        "runs.assumed_rise_pct = 0",
    )
    # By hand: 120 monthly payments of 0.75% and the principal, discounted three points higher.
    discount = (np.exp(-0.03 / 12) / 1.0075) ** np.arange(1, 121)
    change = 1e6 * (0.0075 * discount.sum() + discount[-1] - 1)
    changes = under(desk, "rate_rise", "value_change")
    assert changes == pytest.approx({"exposed": change, "floating": 0, "insured": change})
    before, after = (under(desk, name, "run_probability") for name in ("baseline", "rate_rise"))
    assert before == pytest.approx(desk.by_bank("run_probability", "market_solvency"))
    assert before["exposed"] < 0.01 < 0.2 < after["exposed"]
    assert (after["floating"], after["insured"]) == pytest.approx((before["floating"], 0))
    runs = desk("stress", "--curve-shift-pct", 3).out.split("Runs,")[1]
    assert runs.index("exposed") < runs.index("floating")


def test_the_loss_in_a_crisis_and_the_var_rise_with_arrears_and_make_no_step_at_default(tmp_path):
    priced = {"segment": "commercial", "lgd": LGD, "loan_count": 5000}
    days = {f"late_{each}": each for each in (0, 30, 60, 89, 90)}
    rows = [loan(0, bank, balance=8e5, **priced) for bank in days]
    rows += [loan(1, bank, balance=2e5, days_past_due=each, **priced) for bank, each in days.items()]
    settings = (
        "segments.commercial = { loss_rate = 0.002, long_run_loss_rate = 0.01, crisis_loss_rate = 0.03 }"
    )
    desk = run(tmp_path, rows, banks(**dict.fromkeys(days, 2e5)), settings)
    losses = [under(desk, "crisis_2009_10", "expected_loss")[bank] for bank in days]
    var = [under(desk, "baseline", "var")[bank] for bank in days]
    assert losses == sorted(losses)
    # By hand: 6% of the whole book; and 6% of 800,000 with half of 200,000.
    assert (losses[0], losses[-1]) == pytest.approx((60_000, 148_000), rel=0.01)
    assert var[0] < var[1] < var[2]
    assert (losses[-2], var[-2]) == pytest.approx((losses[-1], var[-1]), rel=0.02)
