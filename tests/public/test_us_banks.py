"""The real call reports of every US bank, against totals and failures from outside our code."""

import polars as pl
import pytest
from scipy.stats import mannwhitneyu

from support.commands import Loanwatch

# Period: banks with loans, and the sum of item 2122.
TOTALS = {
    "2011-06-30": (6776, 6_761_555_847_000),
    "2011-12-31": (6691, 6_944_181_908_000),
    "2012-12-31": (7038, 7_695_767_996_000),
    "2024-06-30": (4502, 12_543_048_515_000),
}


@pytest.fixture(scope="module")
def us(prefect, public_data, tmp_path_factory):
    command = Loanwatch(tmp_path_factory.mktemp("us"))
    command.settings("simulation.scenarios = 1024")  # quicker; only capital and stress depend on it
    *early, late = (
        public_data / f"ffiec/FFIEC CDR Call Bulk All Schedules {day[5:7]}{day[8:]}{day[:4]}.zip"
        for day in TOTALS
    )
    command("run", *early, public_data / "rates/TB3MS.csv")
    command("run", late, "--risk-free-pct", 5.3)
    return command


def test_every_bank_with_loans_is_ranked_and_totals_agree(us):
    found = us.sql("SELECT as_of::VARCHAR, count(*), sum(total_loans) FROM bank_rankings GROUP BY ALL").rows()
    assert {day: (banks, round(loans, -2)) for day, banks, loans in found} == TOTALS


def test_the_ranking_of_june_2011_foretells_the_failures(us, public_data):
    failures = pl.read_csv(public_data / "failures/fdic-failures.csv", infer_schema=False).filter(
        pl.col("FAILDATE").str.to_date("%m/%d/%Y").is_between(pl.date(2011, 7, 1), pl.date(2013, 6, 30)),
        RESTYPE="FAILURE",
    )
    banks = us.sql("SELECT rank, certificate FROM bank_rankings WHERE as_of = '2011-06-30'")
    failed = banks["certificate"].is_in(failures["CERT"].implode())
    lost, kept = banks["rank"].filter(failed), banks["rank"].filter(~failed)
    assert len(lost) == 100
    assert (lost <= 0.02 * len(banks)).sum() >= 75
    assert mannwhitneyu(kept, lost).statistic / len(kept) / len(lost) >= 0.989


def test_the_backtest_reproduces_the_published_benchmarks_and_the_probabilities_are_calibrated(
    us, public_data
):
    rows = us("backtest", public_data / "failures/fdic-failures.csv", "--format", "json").rows
    found = {(row["as_of"], row["measure"]): row for row in rows}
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
        assert failures / 2 < found[day, "failure_probability"]["expected_failures"] < failures * 2
    caught = {measure: sum(found[day, measure]["top_2_pct"] for day in known) for _, measure in found}
    # A regression value, as in the docs.
    assert caught.pop("failure_probability") >= 171 > max(caught.values())
    assert found["2024-06-30", "failure_probability"]["expected_failures"] <= 10
    others = us(
        "backtest", public_data / "failures/banklist.csv", "--as-of", "2011-06", "--format", "json"
    ).rows
    assert others[0]["auc"] == found["2011-06-30", "failure_probability"]["auc"]
