"""Regulatory capital and macro scenarios, from plain files through the commands."""

import io

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from support.ingest import Desk
from support.macro import macro_flags, macro_table, quarters
from support.plain import banks, csv, loan

RECESSION = macro_table(2024, 13, unemployment_pct=7, gdp_growth_pct=-6, pesos_per_dollar=26)
# One driver and no lag, so that every figure can be worked by hand.
SIMPLE_MODEL = """[equations.all_loans]
calm_rate = 0.01
persistence = 0.0
carry_over = 0.0
weights.unemployment_rise = 10.0
"""
FILED = {
    "total_assets": 1.25e6,
    "deposits": 1e6,
    "uninsured_deposits": 5e5,
    "cash": 2.5e5,
    "reserves": 1e4,
    "pre_provision_income": 3e4,
}


def pool(bank, number=0, **cells):
    usual = {"segment": "commercial", "balance": 1e6, "pd": 0.02, "lgd": 0.5, "loan_count": 5000}
    return loan(number, bank, **usual | cells)


def bank(name, equity=1.5e5, **cells):
    return banks(**{name: equity})[0] | FILED | cells


def run(folder, loan_rows, bank_rows, settings=""):
    desk = Desk(folder)
    (folder / "models").mkdir()
    (folder / "models/simple.toml").write_text(SIMPLE_MODEL)
    desk.settings(f"simulation.scenarios = 1024\n{settings}")
    desk.put("loans.csv", csv(loan_rows))
    desk.put("banks.csv", csv(bank_rows))
    desk.run()
    return desk


def stress(desk, scenario, *flags):
    return pl.DataFrame(desk("stress", *macro_flags(desk.root, scenario), *flags, "--format", "json").rows)


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """Banks that are each like `plain` but for one thing."""
    weighted = {"regulatory_capital": 1.5e5, "risk_weighted_assets": 1e6}
    figures = {
        "plain": weighted,
        "thin": {"capital_ratio_pct": 9.0, "capital_as_of": "2024-05-31"},
        "demoted": {"capital_ratio_pct": 12.0, "capital_category": "II"},
        "at_the_floor": {"capital_ratio_pct": 10.5},
        "stand_in": {"equity": 7.5e4},
        "thin_stand_in": {"equity": 3.4e4},
        "no_income": weighted | {"pre_provision_income": None},
        **dict.fromkeys(("risky", "dollars", "fixed", "bad_loans"), weighted),
    }
    loans = {
        "risky": {"pd": 0.08},
        "dollars": {"currency": "USD"},
        "fixed": {"rate_type": "fixed", "rate_pct": 12.0, "maturity_date": "2034-06-30"},
    }
    loan_rows = [pool(name, **{"rate_type": "floating"} | loans.get(name, {})) for name in figures]
    loan_rows.append(pool("bad_loans", 1, segment="consumer", balance=1e5, days_past_due=200))
    bank_rows = [bank(name, **cells) for name, cells in figures.items()]
    return run(tmp_path_factory.mktemp("macro"), loan_rows, bank_rows, 'stress.loss_model = "simple"')


def test_a_bank_under_the_minimum_is_warned_of_and_listed_and_a_stand_in_is_held_to_leverage(system):
    found = system.sql(
        "SELECT bank_id, capital_ratio, basis, minimum_ratio, category FROM regulatory_capital"
    )
    found = {row[0]: row[1:] for row in found.rows()}
    assert found["plain"] == (0.15, "total", 0.105, "I")
    assert found["thin"] == (0.09, "total", 0.105, "II")
    assert found["stand_in"] == (0.06, "equity", 0.03, "I")
    warned = system.by_bank("message", "warnings WHERE rule = 'regulatory_capital'")
    assert set(warned) == {"thin", "demoted", "thin_stand_in"}
    assert warned["thin"] == "Its total capital ratio is 9.00%, under the minimum of 10.5%."
    assert "stand-in" in warned["thin_stand_in"]
    assert "category II" in warned["demoted"]
    assert "clear" not in {system.by_bank("status", "watchlist")[name] for name in warned}
    assert "9.00% on 2024-05-31" in system("explain", "thin").out


def test_the_us_minimums_go_by_what_a_bank_files(tmp_path):
    figures = {
        "leverage_alone": {"leverage_ratio_pct": 5.5, "capital_ratio_pct": 0.0},
        "credit_union": {"leverage_ratio_pct": 5.5, "charter": "credit_union"},
        "worst_of_two": {"leverage_ratio_pct": 1.9, "capital_ratio_pct": 12.0},
    }
    rows = [bank(name, **cells) for name, cells in figures.items()]
    desk = run(tmp_path, [pool(name) for name in figures], rows, 'defaults = "us"')
    assert desk.sql("SELECT bank_id, category, shortfall FROM regulatory_capital ORDER BY 1").rows() == [
        ("credit_union", "undercapitalized", pytest.approx(0.005 * 1.25e6)),
        ("leverage_alone", "well capitalized", 0),
        ("worst_of_two", "critically undercapitalized", pytest.approx(0.021 * 1.25e6)),
    ]
    assert desk.by_bank("sum(tax + dividends)", "macro_paths GROUP BY 1")["credit_union"] == 0


def test_a_bank_s_capital_by_hand(system):
    yearly_loss = 1e6 * norm.cdf(norm.ppf(0.01) + 10 * 0.03)
    income = 3e4 - 0.3 * (yearly_loss - 1e4)
    provisions = yearly_loss * 9 / 4 + (yearly_loss - 1e4)
    profit = income * 9 / 4 - provisions
    dividends = 0.5 * (3e4 - 1e4) * 0.7
    path = stress(system, RECESSION, "--bank", "plain")
    assert profit > 0 > profit - dividends
    assert path["loss"].sum() == pytest.approx(yearly_loss * 9 / 4)
    assert path["capital_ratio"][9] == pytest.approx((1.5e5 + 0.7 * profit - dividends) / 1e6)


def test_banks_differ_by_their_risk_their_bad_loans_their_currency_and_their_income(system):
    found = {row["bank_id"]: row for row in stress(system, RECESSION).to_dicts()}
    assert found["risky"]["loss"] > 3 * found["plain"]["loss"]
    assert found["bad_loans"]["loss"] == pytest.approx(found["plain"]["loss"] + 5e4)
    assert found["dollars"]["loss"] == pytest.approx(found["plain"]["loss"] * 1.3**3)
    assert found["no_income"]["least_capital_ratio"] < found["plain"]["least_capital_ratio"]
    assert found["no_income"]["assumed"] == "income"
    assert found["risky"]["fails"]
    assert found["risky"]["failure_cost"] == system.value(
        "SELECT failure_cost FROM premiums WHERE bank_id = 'risky'"
    )
    assert found["plain"]["failure_cost"] == 0


def test_higher_rates_cost_fixed_loans_and_not_floating_ones_and_lower_rates_earn_nothing(system):
    def market_loss(rate_pct):
        flags = macro_flags(
            system.root, macro_table(2024, 9, policy_rate=rate_pct), macro_table(2023, 4, policy_rate=7)
        )
        return [
            sum(
                row["market_loss"]
                for row in system("stress", *flags, "--bank", name, "--format", "json").rows
            )
            for name in ("fixed", "plain")
        ]

    # By hand: 5 years · 3 points, less the 70% that stable deposits of 40% of the assets make up.
    assert market_loss(10) == pytest.approx([1e6 * 5 * 0.03 * (1 - 0.7 * 0.4), 0], rel=1e-3)
    assert market_loss(4) == [0, 0]


def test_the_breaking_share_of_the_path_takes_a_bank_to_its_minimum(system):
    shares = dict(
        stress(system, macro_table(2024, 13, unemployment_pct=12)).select("bank_id", "breaking_share").rows()
    )
    assert shares["thin"] == 0
    assert 0 < shares["plain"] < 1
    scaled = stress(system, macro_table(2024, 13, unemployment_pct=4 + 8 * shares["plain"]))
    assert scaled.filter(bank_id="plain")["least_capital_ratio"].item() == pytest.approx(0.105, abs=5e-4)


def test_the_nightly_scenario_equals_the_one_on_demand_and_its_views_agree(system):
    on_demand = system("stress", "--scenario", "mexico_recession", "--format", "json").rows
    assert {row["bank_id"]: row["least_capital_ratio"] for row in on_demand} == system.by_bank(
        "least_capital_ratio", "macro_results"
    )
    totals = [
        system.value(f"SELECT sum(loss) FROM macro_{view}")
        for view in ("results", "paths", "segments", "system")
    ]
    assert totals == pytest.approx([totals[0]] * 4)
    assert (
        system.value("SELECT max(failures) FROM macro_system") == sum(row["fails"] for row in on_demand) > 0
    )


@pytest.mark.parametrize(
    ("by", "first_columns"),
    [
        ("bank", "bank_id,balance,loss,least_capital_ratio"),
        ("segment", "segment,balance,loss"),
        ("quarter", "scenario"),
    ],
)
def test_each_kind_of_row_as_csv_and_for_people(system, by, first_columns):
    flags = [*macro_flags(system.root, RECESSION), "--by", by, "--horizon-quarters", 2]
    assert system("stress", *flags, "--format", "csv").out.startswith(first_columns)
    shown = system("stress", *flags)
    assert "over 2 quarters" in shown.out
    assert "by the loss model simple" in shown.err


def test_a_saved_path_runs_nightly_and_an_edit_of_the_model_computes_the_period_again(tmp_path):
    settings = 'stress.loss_model = "simple"\nstress.shipped_scenarios = false\n'
    desk = run(tmp_path, [pool("A")], [bank("A")], settings)
    (on_demand,) = stress(desk, RECESSION, "--save", "board")["loss"]
    assert "exists" in desk("stress", *macro_flags(tmp_path, RECESSION), "--save", "board", status=2).err
    desk.settings(f'simulation.scenarios = 1024\n{settings}stress.macro_scenarios = ["board"]')
    desk.run()
    assert desk.sql("SELECT scenario, loss FROM macro_results").rows() == [("board", on_demand)]
    (tmp_path / "models/simple.toml").write_text(SIMPLE_MODEL.replace("10.0", "20.0"))
    desk.run()
    assert desk.value("SELECT loss FROM macro_results") > 1.5 * on_demand


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (RECESSION.drop("unemployment_pct"), "path.csv: it lacks the series unemployment_pct"),
        (RECESSION.filter(pl.col("quarter") != "2024Q3"), "path.csv: line 4: it skips the quarter 2024Q3"),
        (RECESSION[1:], "skips the quarter 2024Q1"),
        (pl.concat([RECESSION, RECESSION[3]]), "2024Q4 is there twice"),
        (macro_table(2024, 9, unemployment_pct=0.07), "line 2: unemployment_pct of 2024Q1 is a fraction"),
        (
            RECESSION.write_csv().replace("2024Q2,7.0", "2024Q2,"),
            "line 3: unemployment_pct of 2024Q2 is blank",
        ),
        (
            RECESSION.write_csv().replace("2024Q2,7.0", "2024Q2,high"),
            "line 3: unemployment_pct of 2024Q2 is not a",
        ),
        (RECESSION.write_csv().replace("2024Q2,7.0", "2024Q2,7,0"), "line 3: it has more cells"),
        (RECESSION.write_csv().replace("2024Q2", "spring"), "line 3: quarter is not a quarter"),
        (macro_table(2024, 9, pesos_per_dollar=130), "use one base"),
        (macro_table(2020, 9), "give the history first"),
    ],
)
def test_a_faulty_path_is_refused_with_the_cause(system, scenario, words):
    assert words in system("stress", *macro_flags(system.root, scenario), status=1).err


def test_flags_that_cannot_work_are_named(system):
    flags = macro_flags(system.root, RECESSION)
    assert "has 13 quarters" in system("stress", *flags, "--horizon-quarters", 14, status=2).err
    assert "either" in system("stress", *flags, "--pd-multiplier", 2, status=2).err
    assert "--macro" in system("stress", "--pd-multiplier", 2, "--by", "bank", status=2).err
    later = macro_flags(system.root, macro_table(2030, 9))[2:]
    assert "where the economy starts from" in system("stress", *later, status=1).err


def test_the_federal_reserve_s_form_a_workbook_and_a_single_file_read_like_plain_files(system):
    wanted = stress(system, RECESSION.drop("pesos_per_dollar"))["loss"]

    def as_the_fed(table, name):
        return table.select(
            pl.lit(name).alias("Scenario Name"),
            pl.col("quarter").str.replace(r"(\d+)(Q\d)", "$2 $1").alias("Date"),
            pl.col("unemployment_pct").alias("Unemployment rate "),
        )

    history = as_the_fed(macro_table(2023, 8), "Actual")  # it runs on into the scenario's first year
    scenario = as_the_fed(RECESSION, "Supervisory Severely Adverse")
    two_files = macro_flags(system.root, scenario.write_csv(separator=";", decimal_comma=True), history)
    pl.concat([history[:4], scenario]).write_excel(system.root / "both.xlsx")
    from_the_period = pl.DataFrame({"date": quarters(2024, 15), "unemployment": [4, 4] + [7] * 13})
    from_the_period.write_csv(system.root / "one.csv")
    for flags in (two_files, ["--macro", system.root / "both.xlsx"], ["--macro", system.root / "one.csv"]):
        assert pl.DataFrame(system("stress", *flags, "--format", "json").rows)["loss"].equals(wanted)


def made_up_history(count=100):
    """Commercial losses that follow unemployment, and consumer losses that fall with the price of copper."""
    random = np.random.default_rng(3)
    cycle = np.sin(np.arange(count) / 4)
    copper = 300 + 60 * np.sin(np.arange(count) / 3 + 1)
    noise = random.normal(0, 0.01, (2, count))
    macro = macro_table(1995, count, unemployment_pct=6 + 2 * cycle, copper=copper)
    losses = macro.select(
        "quarter",
        commercial=100 * norm.cdf(-2.3 + 0.3 * cycle + noise[0]),
        consumer=100 * norm.cdf(-1.8 - (copper - 300) / 300 + noise[1]),
    )
    return losses, macro


def fit(desk, losses, macro, *flags, status=0):
    losses.write_csv(desk.root / "losses.csv")
    macro.write_csv(desk.root / "macro.csv")
    return desk(
        "fit", "losses", desk.root / "losses.csv", "--macro", desk.root / "macro.csv", *flags, status=status
    )


def test_a_fitted_model_beats_no_model_out_of_sample_and_is_adopted(tmp_path):
    desk = run(tmp_path, [pool("A")], [bank("A")], "stress.shipped_scenarios = false")
    flags = ["--name", "own", "--series", "unemployment", "--series", "copper", "--format", "csv"]
    figures = pl.read_csv(io.StringIO(fit(desk, *made_up_history(), *flags).out))
    commercial, consumer, _ = figures.to_dicts()
    assert commercial["unemployment_rise"] > 0 > consumer["copper"]
    assert (figures["mean_error"] < 0.4 * figures["unchanged_error"]).all()

    desk.settings('simulation.scenarios = 1024\nstress.loss_model = "own"')
    flags = macro_flags(
        tmp_path, macro_table(2024, 9, unemployment_pct=6, copper=300), macro_table(2023, 4, copper=300)
    )
    (row,) = desk("stress", *flags, "--format", "json").rows
    assert row["loss"] == pytest.approx(1e6 * norm.cdf(norm.ppf(0.01) + 0.3) * 9 / 4, rel=0.15)
    desk.run()
    assert "it lacks copper" in desk.value("SELECT string_agg(message) FROM notes")


def test_a_history_that_cannot_be_fitted_is_refused_and_a_short_one_is_called_untested(tmp_path):
    desk = Desk(tmp_path)
    losses, macro = made_up_history(24)
    faults = {
        "a fit needs 20": (losses[:12], macro),
        "are fractions": (losses.with_columns(pl.exclude("quarter") / 100), macro),
        "gdp_growth_pct of 1995Q1 is a fraction": (losses, macro.with_columns(gdp_growth_pct=0.021)),
        "no column is named for a segment": (losses.select("quarter", boats="consumer"), macro),
    }
    for words, files in faults.items():
        assert words in fit(desk, *files, "--name", "own", status=1).err
    assert not (tmp_path / "models").exists()
    assert "untested" in fit(desk, losses, macro, "--name", "own").err


def test_a_crisis_cuts_income_a_rise_in_rates_costs_bonds_and_mexico_s_business_loans_mostly_float(tmp_path):
    loans = [pool("A", rate_pct=12.0, maturity_date="2030-06-30")]
    desk = run(tmp_path, loans, [bank("A", total_assets=2.25e6)], "stress.fixed_bond_share = 1")
    found = {row["scenario"]: row for row in desk.sql("FROM stress_results").to_dicts()}
    assert found["crisis_2009_10"]["resources"] == pytest.approx(1.5e5 + 1e4 + 2 * 0.7 * 3e4)
    rise = found["rate_rise"]
    assert rise["bond_value_change"] == pytest.approx(-1e6 * 0.03 * 1.4, rel=0.05)  # 1.5 years, at 8%
    assert rise["value_change"] == pytest.approx(
        -0.15 * 1e6 * 0.03 * 0.87, rel=0.05
    )  # a year, as it is repaid
    lost = rise["value_change"] + rise["bond_value_change"]
    assert rise["equity_after"] == pytest.approx(found["baseline"]["equity_after"] + lost)
