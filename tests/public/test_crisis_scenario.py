"""The shipped scenarios on the call reports of June 2024, against the FDIC's net charge-off rates."""

import shutil

import polars as pl
import pytest

from support.ingest import Desk

# Every other segment takes the rate of all loans.
SERIES = {
    "construction": "construction",
    "mortgage": "residential",
    "commercial_real_estate": "nonfarm_nonresidential",
    "agriculture": "agricultural",
    "commercial": "commercial_industrial",
    "credit_card": "credit_cards",
    "consumer": "other_consumer",
    "other": "total",
}
CRISIS = "scenario = 'crisis_2009_10'"


@pytest.fixture(scope="module")
def june_2024(public_data, tmp_path_factory):
    """With a scenario for each segment, in which the crisis hits that one alone."""
    desk = Desk(tmp_path_factory.mktemp("crisis"))
    alone = "".join(
        f'[[stress.scenarios]]\nname = "{name}"\nsegments = ["{name}"]\nloss_rate = "crisis"\nhorizon_quarters = 8\n'
        for name in SERIES
    )
    desk.settings(f"simulation.scenarios = 1024\n{alone}")
    shutil.copytree(public_data / "rates/treasury", desk.inbox)
    shutil.copy(public_data / "ffiec/FFIEC CDR Call Bulk All Schedules 06302024.zip", desk.inbox)
    desk.run(risk_free_pct=None)
    return desk


@pytest.fixture(scope="module")
def charge_off_rates(public_data):
    return pl.read_csv(public_data / "rates/us-net-charge-offs.csv").with_columns(pl.exclude("year") / 100)


def test_each_segment_loses_each_year_at_least_what_it_did_in_2009_and_2010(june_2024, charge_off_rates):
    real = charge_off_rates.filter(pl.col("year").is_in([2009, 2010])).mean()
    balances = dict(june_2024.sql("SELECT segment, sum(balance) FROM segment_risk GROUP BY ALL").rows())
    added = dict(june_2024.sql("SELECT scenario, sum(added_loss) FROM stress_results GROUP BY ALL").rows())
    # Each loan's loss over two years with no shock.
    calm = june_2024.sql("SELECT segment, sum(balance * lgd * (1 - (1 - pd) ** 2)) FROM loans GROUP BY ALL")
    assert set(balances) == set(SERIES)
    for segment, calm_loss in calm.rows():
        yearly_rate = (calm_loss + added[segment]) / 2 / balances[segment]
        assert real[SERIES[segment]].item() <= yearly_rate < 1.5 * real[SERIES[segment]].item(), segment
    assert added["crisis_2009_10"] == pytest.approx(sum(added[segment] for segment in SERIES))


def test_sound_card_lenders_come_through_the_crisis(june_2024):
    lenders = june_2024.sql(
        f"""SELECT s.expected_loss / total_loans AS lost, equity_after / total_assets AS kept
        FROM stress_results AS s JOIN bank_rankings USING (bank_id)
        WHERE {CRISIS} AND bank_name IN ('DISCOVER BANK', 'SYNCHRONY BANK')"""
    )
    assert len(lenders) == 2
    assert lenders["lost"].min() > 0.15
    assert lenders["kept"].min() > 0.05


def test_the_year_in_a_thousand_is_worse_than_2009_was(june_2024, charge_off_rates):
    rates = june_2024.sql(
        """SELECT var / total_loans AS rate FROM capital JOIN bank_rankings USING (bank_id)
        WHERE confidence = 0.999 AND total_loans > 1e10"""
    )
    assert rates["rate"].median() > charge_off_rates.filter(year=2009)["total"].item()


def test_few_banks_are_warned_of_in_a_calm_year(june_2024):
    warned = june_2024.value("SELECT count(DISTINCT bank_id) FROM warnings")
    assert 0 < warned <= 0.1 * june_2024.value("SELECT count(*) FROM bank_rankings")
