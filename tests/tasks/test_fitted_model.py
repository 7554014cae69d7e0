"""Three-year probabilities, trends, the bridge and `fit failures`, through the real stages and commands."""

import shutil
import tomllib

import numpy as np
import polars as pl
import pytest

from support.ingest import Desk
from support.plain import csv

FIRST, SECOND = "2023-12-31", "2024-03-31"
SOUND = {
    "equity": 1e8,
    "total_assets": 1e9,
    "total_loans": 6e8,
    "defaulted_loans": 3e6,
    "reserves": 8e6,
    "net_charge_offs": 2e6,
    "pre_provision_income": 2e7,
    "deposits": 8e8,
    "cash": 5e7,
    "brokered_deposits": 0.0,
    "construction_loans": 1e7,
    "insiders": 0.1,
}
ALWAYS = {
    "builder": {"construction_loans": 4.1e8, "brokered_deposits": 2.64e8},
    "silent": {"brokered_deposits": ""},
}
LATER = {
    "run": {"deposits": 5e8},
    "burner": {"pre_provision_income": -1.5e8},
    "thinner": {"equity": 3e7},
    "souring": {"defaulted_loans": 1.5e8},
}
# Those that lend most to insiders fail, which no shipped ratio shows.
OTHERS = {f"b{number:02}": {"insiders": number / 60} for number in range(60)}
FAILED = [f"b{number}" for number in (41, 44, 47, 49, *range(51, 60))]
ADOPTION = '[[changes]]\nfrom = "2024-03"\nfailure.model = "ours"'
QUICK = 'defaults = "us"\nsimulation.scenarios = 1024\nstress.shipped_scenarios = false\n'


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("fitted"))
    desk.settings(QUICK)
    first = {bank: {} for bank in LATER} | ALWAYS | OTHERS
    periods = {FIRST: first, SECOND: first | LATER}
    rows = [
        {"bank_id": bank, "as_of": day} | SOUND | own for day in periods for bank, own in periods[day].items()
    ]
    desk.put("banks.csv", csv(rows))
    desk.run()
    (desk.root / "failures.csv").write_text(
        csv([{"bank_id": bank, "failed_on": "2024-12-31"} for bank in FAILED])
    )
    return desk


@pytest.fixture(scope="module")
def adopted(system, tmp_path_factory):
    desk = Desk(shutil.copytree(system.root, tmp_path_factory.mktemp("adopted") / "copy"))
    desk.settings(QUICK)
    desk.fit = desk("fit", "failures", desk.root / "failures.csv", "--name", "ours", "--column", "Insiders")
    desk.settings(QUICK + ADOPTION)
    desk.run()
    return desk


def latest(desk, column, view="watchlist"):
    return desk.by_bank(column, f"{view} WHERE as_of = '{SECOND}'")


def moves(desk, bank):
    query = f"SELECT name, value FROM failure_contributions WHERE kind = 'change' AND bank_id = '{bank}'"
    return dict(desk.sql(f"{query} ORDER BY abs(value) DESC").rows())


def test_a_bank_that_builds_risk_is_clear_but_vulnerable_and_pays_for_it(system):
    assert {bank for bank, flag in latest(system, "vulnerable").items() if flag} >= {"builder"}
    assert not latest(system, "vulnerable")["b00"] and latest(system, "status")["builder"] == "clear"
    why = "construction loans are 410% of its equity; 33% of its deposits are brokered"
    assert latest(system, "vulnerabilities")["builder"] == why
    assert why in " ".join(system("watchlist").out.split())
    assert system("watchlist", "--vulnerable", "--format", "json").rows[0]["bank_id"] == "builder"
    assert (
        latest(system, "tariff_probability", "premiums")["builder"]
        > latest(system, "three_year_probability")["builder"]
    )
    assert latest(system, "indicated_category", "premiums")["builder"] == 5


def test_a_bank_that_withholds_a_ratio_is_riskier_than_one_that_gives_it(system):
    chances = latest(system, "three_year_probability")
    assert chances["silent"] > 5 * chances["b00"]
    assert "it has no figure for brokered deposits" in " ".join(system("explain", "silent").out.split())


def test_an_outflow_lists_a_bank_and_is_its_first_reason(system):
    assert latest(system, "status")["run"] == "watch"
    assert latest(system, "reasons")["run"].startswith("38% of its deposits have left within three months")


def test_the_runway_the_probability_and_the_words_agree(system):
    assert 0.6 < latest(system, "capital_runway", "bank_trends")["burner"] < 1e8 / 1.5e8
    assert latest(system, "credit_probability")["burner"] > 0.5
    assert "unless an owner puts in more" in latest(system, "reasons")["burner"].split(";")[0]


def test_assumed_insured_and_uninsured_deposits_add_up(system):
    uninsured = latest(system, "uninsured_deposits", "market_solvency")
    assert latest(system, "insured_deposits", "premiums")["b00"] + uninsured["b00"] == pytest.approx(8e8)


def test_the_bridge_adds_up_and_names_the_cause_that_was_planted(system):
    before = system.by_bank("failure_probability", f"watchlist WHERE as_of = '{FIRST}'")
    now = latest(system, "failure_probability")
    planted = {"burner": ["earnings"], "thinner": ["capital", "market_equity"], "souring": ["bad_assets"]}
    for bank, causes in planted.items():
        found = moves(system, bank)
        assert sum(found.values()) == pytest.approx(now[bank] - before[bank], abs=1e-10)
        assert sum(found[cause] for cause in causes) > 0.8 * sum(found.values()) > 0
        assert "model" not in found
    assert "Why its chance of failing moved" in system("explain", "thinner").out


def test_the_fit_learns_a_further_column_and_its_file_records_what_it_saw(adopted):
    said = " ".join(adopted.fit.out.split())
    assert "Held out by bank: 13 failed banks" in said and "The fit is better than the model in use" in said
    assert "Within three years the model stays as shipped" in adopted.fit.err
    file = tomllib.loads((adopted.root / "models/ours.toml").read_text(encoding="utf-8"))
    assert file["one_year"]["terms"]["column:Insiders"]["weight"] > 0
    assert file["one_year"]["scores"]["fitted"]["auc"] > 0.85
    assert [str(day) for day in file["fitted_on"][0]["periods"]] == [FIRST, SECOND]


def test_an_adopted_model_holds_from_its_date_and_its_file_gives_its_probabilities(system, adopted):
    earlier = f"SELECT bank_id, failure_probability FROM watchlist WHERE as_of = '{FIRST}' ORDER BY 1"
    assert adopted.sql(earlier).equals(system.sql(earlier))
    model = tomllib.loads((adopted.root / "models/ours.toml").read_text(encoding="utf-8"))["one_year"]
    ratios = adopted.sql(f"FROM failure_ratios WHERE as_of = '{SECOND}' AND bank_id = 'b59'").row(
        0, named=True
    )
    ratios["column:Insiders"] = 59 / 60
    log_odds = model["intercept"] + sum(
        term["weight"] * (np.clip(ratios[name], term["low"], term["high"]) - term["typical"])
        for name, term in model["terms"].items()
    )
    assert latest(adopted, "credit_probability")["b59"] == pytest.approx(1 / (1 + np.exp(-log_odds)))
    assert latest(adopted, "reasons")["b59"].startswith("Insiders: 0.98")
    assert next(iter(moves(adopted, "b59"))) == "model"


def test_the_backtest_marks_what_the_model_has_seen(adopted):
    scores = pl.DataFrame(adopted("backtest", adopted.root / "failures.csv", "--format", "json").rows)
    assert dict(scores.filter(measure="failure_probability").select("as_of", "seen").rows()) == {
        FIRST: False,
        SECOND: True,
    }


def test_an_edited_model_computes_its_periods_again_and_a_deleted_one_breaks_none(adopted, tmp_path):
    desk = Desk(shutil.copytree(adopted.root, tmp_path / "copy"))
    desk.settings(QUICK + ADOPTION)
    path = desk.root / "models/ours.toml"
    path.write_text(
        path.read_text(encoding="utf-8").replace("intercept = -", "intercept = -1", 1), encoding="utf-8"
    )
    assert list(map(str, desk.run().periods_computed)) == [SECOND]
    assert latest(desk, "status")["b59"] == "clear"
    path.unlink()
    assert "by the model ours" in " ".join(desk("explain", "b59").out.split())
    assert "there is no model 'ours'" in desk("run", status=1).err


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (["--name", "ours"], "give another --name, or --replace"),
        (["--name", "structural"], "is the name of a shipped model"),
        (["--name", "../up"], "letters, digits"),
        (["--name", "new", "--column", "outsiders"], "The further columns that were read are: insiders"),
        (["--name", "new", "--weights", "insiders"], "bank b00 at 2023-12-31 has no sampling weight"),
        (["--name", "new", "--until", "2024-06"], "no ranked bank is known to have failed"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why_and_writes_nothing(adopted, options, fault):
    refused = adopted("fit", "failures", adopted.root / "failures.csv", *options, status=1)
    assert fault in " ".join(refused.err.split())
    assert [path.name for path in (adopted.root / "models").iterdir()] == ["ours.toml"]
