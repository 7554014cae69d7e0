"""A failure model of one file gives a tariff, a fund, a watch list and a report."""

import sys

import pytest

from loanwatch.risk import failure
from loanwatch.schemas.errors import LoanwatchError
from support.browser import bank_text
from support.ingest import Desk
from support.plain import banks, csv, loan

TOY = """
from polars import col

from .interface import Contribution, FailureModel, Prediction


class Toy(FailureModel):
    def fit(self, history):
        return {"failure_rate": history[0].banks["failed_in_year"].mean()}

    def predict(self, inputs):
        return Prediction.at_constant_hazard(inputs.banks.with_columns(failure_probability=100 / col("equity")))

    def explain(self):
        probability = col("failure_probability")
        return [
            Contribution("mode", "bad_luck", "bad_luck", probability),
            Contribution("driver", "bad_luck", "assets_to_equity", probability, col("assets") / col("equity")),
            Contribution("mode", "bad_luck", "bad_luck", 1 - (1 - probability) ** 3, horizon_years=3),
            Contribution("change", "bad_luck", "new_owner", probability / 2),
        ]


MODEL = Toy
"""
# So the toy gives 10% to A, 1% to B, and 0.05% to each of the other ten.
EQUITIES = {"A": 1e3, "B": 1e4} | {f"C{number}": 2e5 for number in range(10)}


def filed(root, model):
    desk = Desk(root)
    desk.settings(f'[failure]\nmodel = "{model}"\n')
    desk.put("loans.csv", csv([loan(0, bank, balance=7e5, loan_count=900, pd=0.02) for bank in EQUITIES]))
    desk.put(
        "banks.csv", csv([row | {"total_assets": 1e6, "insured_deposits": 6e5} for row in banks(**EQUITIES)])
    )
    return desk


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    (folder / "toy.py").write_text(TOY)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(failure, "__path__", [*failure.__path__, str(folder)])
        desk = filed(tmp_path_factory.mktemp("toy"), "toy")
        desk.run_and_report()
        yield desk
    del sys.modules[f"{failure.__name__}.toy"]


def test_the_tariff_and_the_fund_follow_its_probabilities(toy):
    assert toy.by_bank("tariff_probability", "premiums")["A"] == pytest.approx(1 - 0.9**5)
    assert [toy.by_bank("risk_category", "premiums")[bank] for bank in ("A", "B", "C0")] == [5, 4, 1]
    assert toy.value("SELECT sum(risk_based_premium) / sum(flat_premium) FROM premiums") == pytest.approx(1)
    assert toy.value("SELECT count(cushion) + count(equity_to_next_category) FROM premiums") == 0
    cost = 0.25 * 6e5
    assert toy.value("SELECT max(expected_loss) FROM fund_loss") == pytest.approx(0.115 * cost)
    assert toy.value("SELECT var FROM fund_loss WHERE confidence = 0.99") == pytest.approx(cost)
    # With no cycle, 0.4095 + 0.0490 + 0.0250 would fail in five years. Bad years cluster, which lowers it.
    assert 0.42 < toy.value("SELECT max(expected_failures) FROM fund_outlook") < 0.4835


def test_contributions_that_the_catalogue_lacks_are_shown_by_name(toy):
    assert toy.by_bank("reasons", "watchlist")["A"].endswith("; assets to equity: 1,000")
    assert "assets to equity: 1,000" in toy("watchlist").out
    (report,) = (toy.root / "reports").glob("loanwatch-*.html")
    for text in (" ".join(toy("explain", "A").out.split()), bank_text(report, "A")):
        assert "1 − (1 − 10.0000% bad luck) = 10.0000%" in text
        assert "within 3 years, its chance of failing by bad luck is 27.10%" in text
        assert "new owner" in text.lower()
        assert "Failure by credit losses" not in text


def test_the_fit_is_the_models_own(toy, tmp_path):
    listed = tmp_path / "failures.csv"
    listed.write_text(csv([{"bank_id": f"C{number}", "failed_on": "2024-12-01"} for number in range(10)]))
    (fitted,) = toy("backtest", listed, "--fit", "--as-of", "2024-06", "--format", "json").rows
    assert fitted == {"failure_rate": pytest.approx(10 / 12)}


def test_an_unknown_model_is_refused(tmp_path):
    with pytest.raises(LoanwatchError, match="there is no model 'rules'; there are structural"):
        filed(tmp_path, "rules").run()


def test_the_structural_modes_make_up_its_probability(tmp_path):
    desk = filed(tmp_path, "structural")
    desk.run()
    modes = desk.sql(
        """SELECT 1 - product(1 - value) AS combined, any_value(failure_probability) AS published
        FROM failure_contributions JOIN watchlist USING (as_of, bank_id)
        WHERE kind = 'mode' AND horizon_years = 1 GROUP BY bank_id"""
    )
    assert len(modes) == len(EQUITIES)
    assert modes["combined"].to_list() == pytest.approx(modes["published"].to_list(), rel=1e-5)
