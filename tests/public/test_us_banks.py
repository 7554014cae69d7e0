"""The real call reports of every US bank, against totals and failures from outside our code."""

import shutil

import polars as pl
import pytest
from scipy.stats import mannwhitneyu

from loanwatch.risk.insurance.cycle import fit_cycle
from loanwatch.schemas.settings.file import load_settings
from support.commands import Loanwatch
from support.notices import totals

# Period: banks with loans, and the sum of item 2122.
TOTALS = {
    "2011-06-30": (6776, 6_761_555_847_000),
    "2011-12-31": (6691, 6_944_181_908_000),
    "2012-12-31": (7038, 7_695_767_996_000),
    "2024-06-30": (4502, 12_543_048_515_000),
}
CRISIS = ["2011-06-30", "2011-12-31", "2012-12-31"]
CALM = ["2016-12-31", "2017-12-31", "2024-06-30"]
RUNS = "2022-12-31"


@pytest.fixture(scope="module")
def us(prefect, public_data, tmp_path_factory):
    command = Loanwatch(tmp_path_factory.mktemp("us"))
    command.settings("simulation.scenarios = 1024")  # quicker; only capital and stress depend on it
    quarters = [
        public_data / f"ffiec/FFIEC CDR Call Bulk All Schedules {day[5:7]}{day[8:]}{day[:4]}.zip"
        for day in [*CRISIS, *CALM, RUNS]
    ]
    command("run", *quarters, public_data / "rates/treasury", public_data / "supplements")
    command.scores = command("backtest", public_data / "failures/fdic-failures.csv", "--format", "json").rows
    return command


def fdic_failures(public_data):
    failures = pl.read_csv(public_data / "failures/fdic-failures.csv", infer_schema=False)
    return failures.filter(RESTYPE="FAILURE").with_columns(
        failed_on=pl.col("FAILDATE").str.to_date("%m/%d/%Y")
    )


def failed_within(public_data, day, years):
    start = pl.lit(day).str.to_date()
    within = pl.col("failed_on").is_between(start, start.dt.offset_by(f"{years}y"), closed="right")
    return fdic_failures(public_data).filter(within)["CERT"]


def by_period(us, figure, source):
    return dict(us.sql(f"SELECT as_of::VARCHAR, {figure} FROM {source} GROUP BY as_of").rows())


def test_every_bank_with_loans_is_ranked_and_totals_agree(us):
    found = by_period(us, "[count(*), round(sum(total_loans), -2)]", "bank_rankings")
    assert {day: tuple(found[day]) for day in TOTALS} == TOTALS


def test_the_ranking_of_june_2011_foretells_the_failures(us, public_data):
    banks = us.sql("SELECT rank, certificate FROM bank_rankings WHERE as_of = '2011-06-30'")
    failed = banks["certificate"].is_in(failed_within(public_data, "2011-06-30", years=2).implode())
    lost, kept = banks["rank"].filter(failed), banks["rank"].filter(~failed)
    assert len(lost) == 100
    assert (lost <= 0.02 * len(banks)).sum() >= 75
    assert mannwhitneyu(kept, lost).statistic / len(kept) / len(lost) >= 0.989


def test_the_backtest_reproduces_the_published_benchmarks_and_the_probabilities_are_calibrated(
    us, public_data
):
    found = {(row["as_of"], row["measure"]): row for row in us.scores}
    # Failures in the next year; then AUC and failures in the top 2%, by the Texas ratio and by equity over assets.
    known = {
        "2011-06-30": (67, 0.9890, 72, 0.9828, 73),
        "2011-12-31": (42, 0.9918, 51, 0.9824, 53),
        "2012-12-31": (24, 0.9630, 30, 0.9874, 34),
    }
    for day, (failures, *benchmarks) in known.items():
        ours = [
            found[day, measure][name]
            for measure in ("texas_ratio", "equity_to_assets")
            for name in ("auc", "top_2_pct")
        ]
        assert ours == pytest.approx(benchmarks, abs=5e-5)
        assert found[day, "failure_probability"]["failures_in_year"] == failures
        assert failures / 1.5 < found[day, "failure_probability"]["expected_failures"] < failures * 1.5
    caught = {measure: sum(found[day, measure]["top_2_pct"] for day in known) for _, measure in found}
    del caught["three_year_probability"]
    # A regression value, as in the docs.
    assert caught.pop("failure_probability") >= 173 > max(caught.values())
    assert found["2024-06-30", "failure_probability"]["expected_failures"] <= 10


def test_the_other_list_of_failures_gives_the_same_score(us, public_data, tmp_path):
    copy = Loanwatch(shutil.copytree(us.root, tmp_path / "copy", ignore=shutil.ignore_patterns("reports")))
    others = copy("backtest", public_data / "failures/banklist.csv", "--as-of", "2011-06", "--format", "json")
    assert others.rows[0]["auc"] == us.scores[0]["auc"]


def test_in_the_crisis_the_list_holds_nine_in_ten_of_the_years_failures(us):
    held = by_period(us, "max(failures_in_year_held)", "backtest_lists WHERE measure = 'failure_probability'")
    # The FDIC's failures in the year after each period.
    assert all(held[day] >= 0.9 * failed for day, failed in zip(CRISIS, [67, 42, 24], strict=True))


def test_ten_weeks_before_the_runs_of_2023_their_banks_lead_the_list(us):
    standing = us.sql(f"FROM watchlist WHERE as_of = '{RUNS}'")
    felled = standing.filter(pl.col("bank_id").is_in(["802866", "4114567", "1216321"]))
    assert felled["status"].to_list() == ["act"] * 3 and felled["position"].max() <= 15
    assert 2 <= standing["failure_probability"].sum() <= 10


def test_in_calm_years_few_banks_are_listed_or_warned_of_and_sound_card_lenders_are_clear(us):
    listed = by_period(us, "avg((status <> 'clear')::INT)", "watchlist")
    ranked = by_period(us, "count(*)", "watchlist")
    warned = by_period(us, "count(DISTINCT bank_id)", "warnings SEMI JOIN watchlist USING (as_of, bank_id)")
    cards = by_period(us, "list(status)", "watchlist WHERE bank_name IN ('DISCOVER BANK', 'SYNCHRONY BANK')")
    for day in CALM:
        assert listed[day] <= 0.03 and warned[day] <= 0.1 * ranked[day]
        assert cards[day] == ["clear", "clear"]


def test_in_calm_years_few_banks_are_vulnerable_and_runs_do_not_fill_the_top(us):
    vulnerable = by_period(us, "avg(vulnerable::INT)", "watchlist")
    assert all(0 < vulnerable[day] <= 0.05 for day in CALM)
    by_runs = by_period(
        us, "avg((run_probability > credit_probability)::INT)", "watchlist WHERE position <= 115"
    )
    assert max(by_runs["2016-12-31"], by_runs["2017-12-31"]) < 1 / 3


def test_every_bridge_adds_up_and_leaves_next_to_nothing_unexplained(us):
    banks = us.sql(
        """SELECT sum(value) - any_value(now.failure_probability - before.failure_probability) AS gap,
            coalesce(sum(value) FILTER (name = 'model'), 0) AS unexplained
        FROM failure_contributions JOIN watchlist AS now USING (as_of, bank_id)
        JOIN (FROM watchlist WHERE as_of = '2011-06-30') AS before USING (bank_id)
        WHERE kind = 'change' AND now.as_of = '2011-12-31' GROUP BY bank_id"""
    )
    assert len(banks) > 6000 and banks["gap"].abs().max() < 1e-9 and banks["unexplained"].abs().max() < 1e-4


def test_expected_charge_offs_order_banks_better_than_their_last_years_and_have_the_right_size(us):
    scores = us.sql("FROM backtest_charge_off_scores ORDER BY as_of, measure")
    assert scores["as_of"].cast(pl.String).unique(maintain_order=True).to_list() == [
        "2011-12-31",
        "2016-12-31",
    ]
    for ours, last_years in (period.to_dicts() for period in scores.partition_by("as_of")):
        assert ours["rank_correlation"] > last_years["rank_correlation"] + 0.03
        assert all(1 / 1.5 < ours[name] < 1.5 for name in ("mean_bank_ratio", "system_ratio"))


def test_five_bad_years_from_a_calm_one_are_of_the_order_of_2008_to_2012(us):
    shares = by_period(
        us, "max(failures / banks)", "fund_outlook WHERE horizon_years = 5 AND confidence = 0.99"
    )
    assert 0.02 <= shares["2024-06-30"] <= 0.1


@pytest.mark.parametrize("day", ["2011-06-30", "2016-12-31", "2024-06-30"])
def test_the_tariff_is_bounded_parts_the_banks_and_bills_those_that_fail_more(us, public_data, day):
    banks = us.sql(f"FROM premiums JOIN bank_rankings USING (as_of, bank_id) WHERE as_of = '{day}'")
    rates = banks["risk_based_rate"]
    assert rates.is_between(0.0005, 0.004).all()  # half and four times the US flat fee
    assert banks["risk_based_premium"].sum() == pytest.approx(banks["flat_premium"].sum(), rel=1e-9)
    assert rates.quantile(0.9) >= 1.5 * rates.quantile(0.1)
    if day < "2020":
        failed = banks["certificate"].is_in(failed_within(public_data, day, years=5).implode())
        assert rates.filter(failed).mean() >= 1.5 * rates.mean()


def test_the_shipped_cycle_is_the_one_that_fits_the_failures_since_1934(public_data):
    years = fdic_failures(public_data)["failed_on"].dt.year().cast(pl.Int64).to_numpy()
    outlook = load_settings(suggested="us").outlook
    fitted = fit_cycle(years, outlook.banks_in_history)
    assert fitted == pytest.approx({name: getattr(outlook, name) for name in fitted}, abs=0.011, rel=0)
    assert fitted["long_run_failure_rate"] == outlook.long_run_failure_rate


@pytest.mark.parametrize("language", ["en", "es"])
def test_every_notice_of_december_2022_multiplies_out(us, language):
    members = set(us.sql("SELECT bank_id FROM assessments WHERE as_of = '2022-12-31'")["bank_id"])
    assert len(members) > 4664  # the banks with loans, and those without
    assert set(totals(us, "--as-of", "2022-12", "--language", language)) == members
