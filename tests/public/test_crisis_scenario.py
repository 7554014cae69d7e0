"""The shipped scenarios on the call reports of June 2024, against the FDIC's net charge-off rates.

And macro paths: the Federal Reserve's of 2026 against its own results, and the real one of 2008 to 2010.
"""

import shutil
import zipfile

import polars as pl
import pytest
from scipy.stats import mannwhitneyu, spearmanr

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
# The main bank of each firm in the Federal Reserve's test, both by their RSSD ids.
MAIN_BANKS = {
    1562859: 3284070, 1275216: 1394676, 1073757: 480228, 5006575: 2980209, 1245415: 75633, 2277860: 112837,
    1951350: 476810, 1132449: 3303298, 2816906: 214807, 1070345: 723112, 1075612: 491224, 3232316: 413208,
    1068191: 12311, 1039502: 852218, 1068025: 280110, 1037003: 501105, 2162966: 1456501, 1199611: 210434,
    5280254: 63069, 3242838: 233031, 3981856: 722777, 1111435: 35301, 4504654: 1216022, 3606542: 497404,
    3587146: 541101, 1026632: 3150447, 2380443: 2182786, 1069778: 817824, 1074156: 852320, 1119794: 504713,
    4846998: 3212149, 1120754: 451965,
}  # fmt: skip
FED_SEGMENTS = {
    "loss_dom_first_mtg_rate": ["mortgage"],
    "loss_comml_ind_loan_rate": ["commercial"],
    "loss_dom_cre_loan_rate": ["construction", "commercial_real_estate"],
    "loss_credit_card_loan_rate": ["credit_card"],
    "loss_other_consumer_loan_rate": ["consumer"],
}
HISTORY = "macro/2026_Final_Historic_Domestic.csv"
CALL_REPORTS = "ffiec/FFIEC CDR Call Bulk All Schedules 06302024.zip"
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
    shutil.copy(public_data / CALL_REPORTS, desk.inbox)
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


def under_the_fed_s(desk, public_data, scenario, by):
    path = public_data / f"macro/2026_Final_Supervisory_{scenario}_Domestic.csv"
    flags = ["--macro", public_data / HISTORY, "--macro", path, "--horizon-quarters", 9, "--by", by]
    return pl.DataFrame(desk("stress", *flags, "--format", "json").rows, infer_schema_length=None)


def lost_pct(rows):
    return 100 * rows["loss"].sum() / rows["balance"].sum()


@pytest.fixture(scope="module")
def fed_results(public_data):
    return pl.read_csv(public_data / "macro/fed-results-2026.csv")


def test_the_severely_adverse_scenario_loses_about_what_the_fed_found(june_2024, public_data, fed_results):
    segments = under_the_fed_s(june_2024, public_data, "Severely_Adverse", "segment")
    fed = fed_results.filter(pl.col("id_rssd").is_null()).row(0, named=True)
    assert 1 / 1.3 < lost_pct(segments) / fed["loss_total_loan_rate"] < 1.3
    for rate, names in FED_SEGMENTS.items():
        assert 1 / 1.7 < lost_pct(segments.filter(pl.col("segment").is_in(names))) / fed[rate] < 1.7, rate


def test_it_orders_the_largest_banks_much_as_the_fed_does(june_2024, public_data, fed_results):
    banks = under_the_fed_s(june_2024, public_data, "Severely_Adverse", "bank")
    fed = dict(fed_results.select("id_rssd", "loss_total_loan_rate").rows())
    ours = [lost_pct(banks.filter(bank_id=str(bank))) for bank in MAIN_BANKS.values()]
    assert spearmanr(ours, [fed[firm] for firm in MAIN_BANKS]).statistic >= 0.7


def test_the_fed_s_baseline_loses_about_what_2024_did(june_2024, public_data, charge_off_rates):
    yearly = lost_pct(under_the_fed_s(june_2024, public_data, "Baseline", "segment")) / 100 * 4 / 9
    assert yearly == pytest.approx(charge_off_rates.filter(year=2024)["total"].item(), rel=0.3)


def test_capital_ratios_are_those_of_schedule_rc_r(june_2024, public_data):
    filed = {}
    with zipfile.ZipFile(public_data / CALL_REPORTS) as archive:
        for name in filter(lambda name: "RCRI " in name, archive.namelist()):
            part = pl.read_csv(
                archive.read(name), separator="\t", infer_schema=False, skip_rows_after_header=1
            )
            for code in (
                "7204",
                "7205",
            ):  # the leverage ratio, and in its place the total ratio where it is filed
                ratio = (
                    pl.coalesce(f"RCFA{code}", f"RCOA{code}").str.strip_chars("%").cast(float, strict=False)
                )
                filed |= dict(part.select("IDRSSD", ratio / 100).drop_nulls().rows())
    ours = june_2024.by_bank("capital_ratio", "regulatory_capital WHERE basis != 'equity'")
    assert len(ours) > 4500
    assert ours == pytest.approx({bank: filed[bank] for bank in ours})


def test_the_real_path_from_2007_parts_the_failures_from_the_survivors(public_data, tmp_path):
    desk = Desk(tmp_path)
    desk.settings("simulation.scenarios = 1024\nstress.shipped_scenarios = false")
    shutil.copytree(public_data / "rates/treasury", desk.inbox)
    shutil.copy(public_data / "crises/us-2007-sample.csv", desk.inbox)
    desk.run(risk_free_pct=None)
    rows = desk("stress", "--macro", public_data / HISTORY, "--horizon-quarters", 12, "--format", "json").rows
    banks = pl.DataFrame(rows, infer_schema_length=None).with_columns(CERT=pl.col("bank_id").cast(int))
    failures = pl.read_csv(public_data / "failures/fdic-failures.csv", infer_schema_length=None)
    failures = failures.filter(pl.col("FAILYR").cast(int) >= 2008, RESTYPE="FAILURE")
    failures = failures.select(pl.col("CERT", "FAILYR").cast(int))
    banks = banks.join(pl.read_csv(desk.inbox / "us-2007-sample.csv"), on="CERT").join(
        failures, on="CERT", how="left"
    )
    failed = banks.filter(pl.col("FAILYR") <= 2010)["least_capital_ratio"]
    survived = banks.filter(pl.col("FAILYR").is_null())["least_capital_ratio"]
    assert (len(failed), len(survived)) == (164, 168)
    assert mannwhitneyu(survived, failed).statistic / (164 * 168) >= 0.8
    assert 0.01 < banks.filter("under_minimum")["stands_for"].sum() / banks["stands_for"].sum() < 0.12
