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
