"""The eve of the US crisis of 2008, the 1980s, and Mexico's failures and its run of 2025."""

import polars as pl
import pytest

from support.ingest import Desk
from support.plain import csv

QUICK = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"
MEXICAN_FAILURES = {"040146": "2014-07-31", "040131": "2020-06-30", "040102": "2021-09-30"}

col = pl.col


def filed(root, *paths, settings=QUICK):
    desk = Desk(root)
    desk.settings(settings)
    for path in paths:
        desk.put(path.name, path.read_bytes())
    desk.run(None)
    return desk


def us_rates(data):
    return data / "rates/TB3MS.csv", data / "rates/GS10.csv"


def failed_by(data, last_day):
    failures = pl.read_csv(data / "failures/fdic-failures.csv", infer_schema=False).filter(RESTYPE="FAILURE")
    failed_on = col("FAILDATE").str.to_date("%m/%d/%Y")
    return failures.filter(failed_on.dt.year() >= 2008, failed_on.cast(pl.String) <= last_day)[
        "CERT"
    ].implode()


def test_december_2007_shows_most_of_the_failures_of_the_next_three_years(public_data, tmp_path):
    sample = public_data / "crises/us-2007-sample.csv"
    desk = filed(tmp_path, sample, *us_rates(public_data))
    weights = pl.read_csv(sample, schema_overrides={"CERT": pl.String}).select("stands_for", bank_id="CERT")
    banks = desk.sql("SELECT bank_id, vulnerable OR status <> 'clear' AS shown FROM watchlist").join(
        weights, on="bank_id"
    )
    by_outcome = banks.group_by(col("bank_id").is_in(failed_by(public_data, "2010-12-31")))
    shown = dict(by_outcome.agg(col("shown").cast(int).dot("stands_for") / col("stands_for").sum()).rows())
    assert shown[True] >= 0.55 and shown[False] <= 0.15

    fit = desk(
        "fit", "failures", public_data / "failures/fdic-failures.csv", "--name", "eve", "--format", "json"
    )
    scores = pl.DataFrame(fit.rows).filter(horizon_years=3, model="fitted").row(0, named=True)
    assert scores["validation"] == "by bank" and scores["auc"] >= 0.86
    assert "The shipped prior was fitted on some of these outcomes" in " ".join(fit.err.split())
    # The shipped file's own folds had no such prior.
    shipped = desk.value(
        "SELECT settings->>'$.model_files.\"failure.model\".three_years.scores.fitted.auc' FROM periods"
    )
    assert float(shipped) >= 0.86


def test_the_1980s_are_foretold_by_a_fit_on_the_years_before(public_data, tmp_path):
    banks = pl.read_csv(public_data / "crises/us-1984-1992.csv.gz", infer_schema=False)
    (tmp_path / "banks.csv").write_text(banks.filter(col("as_of") < "1990").write_csv())
    settings = f'defaults = "us"\n{QUICK}'
    desk = filed(tmp_path / "us", tmp_path / "banks.csv", *us_rates(public_data), settings=settings)
    failures = public_data / "crises/us-1984-1992-failures.csv"
    years = (1985, 1987, 1989)
    for year in years:
        desk("fit", "failures", failures, "--name", f"y{year}", "--until", f"{year}-12")
        settings += f'[[changes]]\nfrom = "{year}-12"\nfailure.model = "y{year}"\n'
    desk.settings(settings)
    desk.run(None)
    scores = pl.DataFrame(desk("backtest", failures, "--format", "json").rows).filter(
        measure="failure_probability"
    )
    for year in years:
        found = scores.filter(as_of=f"{year}-12-31").row(0, named=True)
        assert found["auc"] >= 0.9 and not found["seen"]
        assert 1 / 1.5 < found["expected_failures"] / found["failures_in_year"] < 1.5


@pytest.fixture(scope="module")
def mexico(public_data, tmp_path_factory):
    months = (
        "201312",
        "201405",
        "201912",
        "202005",
        "202101",
        "202108",
        "202412",
        "202505",
        "202506",
        "202604",
    )
    bulletins = [next(public_data.glob(f"cnbv/*bulletins/BE_BM_{month}.*")) for month in months]
    return filed(tmp_path_factory.mktemp("mexico"), *bulletins, public_data / "rates/banxico-auctions.csv")


def test_three_failures_are_too_few_to_tell_and_barely_move_the_order(mexico, tmp_path):
    listed = tmp_path / "failures.csv"
    listed.write_text(csv([{"bank_id": bank, "failed_on": day} for bank, day in MEXICAN_FAILURES.items()]))
    fit = mexico("fit", "failures", listed, "--name", "mexico", "--until", "2026-04", "--format", "json")
    assert "The history is too short to tell" in " ".join(fit.err.split())
    for row in fit.rows:
        assert (row["failures"], row["verdict"]) == (3, "too_short") and row["rank_correlation"] > 0.95


def test_cibanco_is_listed_in_june_2025_for_its_outflow(mexico):
    reasons = mexico.sql(
        "FROM watchlist_reasons WHERE bank_id = '040143' AND as_of > '2025-01-01' AND place = 1"
    )
    assert reasons.select(col("as_of").cast(pl.String), "reason").row(0) == ("2025-06-30", "deposit_outflow")


def test_banks_whose_losses_use_up_their_capital_within_a_year_are_listed_and_likely_to_fail(mexico):
    short = mexico.sql(
        "FROM watchlist JOIN bank_trends USING (as_of, bank_id) WHERE as_of = '2026-04-30' AND capital_runway < 1"
    )
    assert sorted(short["bank_name"]) == ["Openbank", "Ualá"]
    assert short["credit_probability"].min() > 0.25
