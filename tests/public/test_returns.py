"""Real summary returns, against the regulators' own totals and against who failed."""

import zipfile
from datetime import date

import polars as pl
import pytest

from loanwatch.risk.hazard.recent_yields import recent_yields, with_recent_yields
from support.ingest import Desk
from support.reading import read_path
from support.returns import example, with_layout

# From the bulletins' row "Sistema": banks with loans; loans, non-performing loans and equity, in millions.
SYSTEM = {
    "2012-08-31": (39, 2_618_013, 67_964, 628_737),
    "2019-12-31": (47, 5_405_627, 119_032, 1_078_775),
    "2020-05-31": (47, 5_737_512, 138_331, 1_134_319),
    "2026-04-30": (49, 8_279_960, 187_375, 1_859_747),
}
FAILURES = "bank_id,failed_on\n040146,2014-07-31\n040131,2020-06-30\n040102,2021-09-30\n"

col = pl.col


def desk_with(folder, *paths):
    desk = Desk(folder)
    desk.settings("simulation.scenarios = 1024")  # quicker; only capital and stress depend on it
    for path in paths:
        desk.put(path.name, path.read_bytes())
    return desk


@pytest.fixture(scope="module")
def mexico(public_data, tmp_path_factory):
    bulletins = sorted((public_data / "cnbv/bulletins").iterdir())
    desk = desk_with(
        tmp_path_factory.mktemp("mexico"), *bulletins, public_data / "rates/banxico-auctions.csv"
    )
    desk.run(risk_free_pct=None)
    return desk


def test_every_bulletin_is_ranked_and_adds_up_to_its_own_total(mexico):
    assert mexico.value("SELECT count(DISTINCT as_of) FROM bank_rankings") == 13
    assert mexico.value("SELECT count(*) FROM files WHERE status <> 'loaded'") == 0
    assert (
        mexico.value("SELECT count(*) FROM unranked_banks WHERE cause NOT IN ('no_loans', 'not_filed')") == 0
    )
    assert all("in loans in default" in message for _, message in mexico.notes("control_total"))
    for day, (banks, loans, bad, equity) in SYSTEM.items():
        found = mexico.sql(
            f"""SELECT count(*), sum(total_loans), sum(defaulted_balance), sum(equity)
            FROM bank_rankings WHERE as_of = '{day}'"""
        ).row(0)
        assert found[:2] == (banks, pytest.approx(loans * 1e6, rel=1e-6))
        assert found[2] == pytest.approx(bad * 1e6, rel=5e-4)
        unranked = mexico.value(f"SELECT sum(equity) FROM unranked_banks WHERE as_of = '{day}'")
        assert found[3] + unranked == pytest.approx(equity * 1e6, rel=1e-6)


@pytest.mark.parametrize("month", ["201203", "201212", "201309", "201504", "201903", "202505", "202506"])
def test_an_irregular_bulletin_gives_every_banks_income_and_adds_up(public_data, month):
    (path,) = (public_data / "cnbv/more-bulletins").glob(f"*{month}*")
    reading = read_path(path)
    assert reading.accounts[0].status == "loaded"
    figures = reading.tables["banks"].select("equity", "deposits", "pre_provision_income")
    assert len(figures) >= 38 and len(figures.drop_nulls()) == len(figures)
    gaps = reading.tables["notes"].filter(topic="control_total")["message"]
    # Loans in default are a published ratio times loans, and the system's ratio is not quite the mean of the banks'.
    known = {"201203": "(0.06%) more", "202505": "(0.02%) less", "202506": "(0.02%) less"}
    assert [f"{known.get(month)} in loans in default" in gap for gap in gaps] == [True] * (month in known)


def test_insured_deposits_of_huntington_are_taken_from_the_base_of_its_estimate(public_data):
    banks = read_path(public_data / "ffiec/FFIEC CDR Call Bulk All Schedules 12312012.zip").tables["banks"]
    assert banks.filter(bank_id="12311")["insured_deposits"].item() == pytest.approx(40.4e9, abs=0.05e9)


def test_credit_unions_keep_their_net_worth_and_rank_without_their_debt(public_data):
    banks = read_path(public_data / "ncua/call-report-data-2025-12.zip").tables["banks"]
    assert banks["equity"].sum() == 277_193_000_190
    # Accounts 997 and 925A of one of them.
    assert banks.filter(equity=32_629_865)["core_equity"].item() == 32_629_865 - 7_000_000
    assert banks["intangibles"].sum() > 0


def test_the_curve_has_every_tenor_of_cetes(public_data):
    rates = read_path(public_data / "rates/banxico-auctions.csv").tables["rates"]
    assert sorted(round(365 * tenor) for tenor in rates["tenor_years"].unique()) == [28, 91, 182, 364, 728]


def test_famsa_is_named_before_it_failed_and_sound_lenders_are_not(mexico):
    famsa = dict(mexico.sql("SELECT as_of::VARCHAR, position FROM watchlist WHERE bank_id = '040131'").rows())
    assert max(famsa[day] for day in ("2019-02-28", "2019-12-31", "2020-05-31")) <= 5
    assert (
        mexico.value("SELECT max(failure_probability) FROM watchlist WHERE bank_id IN ('040130', '040012')")
        < 0.02
    )
    assert mexico.value("SELECT count(DISTINCT bank_name) FROM bank_rankings WHERE bank_id = '040102'") == 3


def test_the_backtest_on_mexicos_three_failures_is_as_the_docs_say(mexico):
    (path := mexico.root / "failures.csv").write_text(FAILURES)
    assert mexico("backtest", path, "--format", "json").rows
    last_status = mexico.sql(
        """SELECT bank_id, arg_max(status, as_of) FROM watchlist
        WHERE bank_id IN ('040146', '040131', '040102') GROUP BY 1"""
    )
    assert dict(last_status.rows()) == {
        "040146": "act",
        "040131": "act",
        "040102": "watch",
    }  # regression values


def test_bankfind_is_ranked_with_its_uninsured_deposits(public_data, tmp_path):
    path = public_data / "bankfind/financials-2026-03.csv"
    desk = desk_with(tmp_path, path)
    desk.run(risk_free_pct=3.7)
    banks, loans = desk.sql("SELECT count(*), sum(total_loans) FROM bank_rankings").row(0)
    assert banks >= 4230
    assert loans == pytest.approx(13_826_259_851_000, rel=0.02)
    assert (
        desk.value("SELECT count(*) FROM unranked_banks WHERE cause = 'no_equity'") == 17
    )  # foreign branches
    assert desk.value("SELECT min(ranking_equity) FROM bank_rankings") > 0
    filed = pl.read_csv(path, infer_schema=False)
    filed = filed.with_columns(col("DEPUNINS", "DEP", "DEPDOM").cast(pl.Float64, strict=False) * 1000)
    used = (
        desk.sql("FROM market_solvency")
        .join(filed, left_on="bank_id", right_on="CERT")
        .filter(col("DEPUNINS") > 0)
    )
    as_filed = (col("uninsured_deposits") - (col("DEPUNINS") + col("DEP") - col("DEPDOM"))).abs() < 1
    assert used.select((as_filed & (col("uninsured_basis") == "filed")).mean()).item() > 0.99


def test_brazil_is_ranked_from_the_layout_in_the_manual(public_data, tmp_path):
    desk = desk_with(tmp_path, public_data / "brazil/201203BANCOS.CSV")
    with_layout(desk.root, example("toml", "CNPJ"), "brazil")
    desk.run(risk_free_pct=9.5)
    # Accounts 31000000, and 60000002 with the open result, of Banco do Brasil.
    assert desk.by_bank("total_loans")["00000000"] == pytest.approx(366_610_816_815.44)
    assert desk.by_bank("equity")["00000000"] == pytest.approx(
        58_103_893_544.73 + 37_650_168_281.59 - 35_936_099_280.46
    )
    assert len(desk.by_bank("rank")) > 130
    assert desk.value("SELECT count(*) FROM unranked_banks WHERE cause <> 'no_loans'") == 0


def filed(path):
    """Interest on loans, their average and their total, read from a download without loanwatch."""
    frames = []
    with zipfile.ZipFile(path) as archive:
        for schedule in ("RI", "RCK", "RCCI"):
            text = archive.read(next(name for name in archive.namelist() if f" {schedule} " in name))
            rows = pl.read_csv(
                text, separator="\t", quote_char=None, infer_schema=False, truncate_ragged_lines=True
            )
            figures = col("^(RIAD4010|RC(ON|FN)3360|RC(FD|ON)2122)$").cast(pl.Float64, strict=False)
            frames.append(rows.slice(1).select(pl.nth(0).alias("bank_id"), figures).drop_nulls("bank_id"))
    return pl.concat(frames, how="align_inner").select(
        "bank_id",
        interest="RIAD4010",
        average=pl.sum_horizontal("RCON3360", "RCFN3360"),
        loans=pl.coalesce("RCFD2122", "RCON2122"),
    )


def test_fast_growers_yields_are_near_those_of_their_last_quarter(public_data):
    paths = [
        public_data / f"ffiec/FFIEC CDR Call Bulk All Schedules {day}2011.zip"
        for day in ("0630", "0930", "1231")
    ]
    in_june, in_september, banks = map(filed, paths)
    banks = banks.join(in_september, on="bank_id", suffix="_then").join(in_june, on="bank_id", suffix="_june")
    growers = banks.filter(col("loans") > 1.2 * col("loans_june"), col("loans_june") > 0, col("average") > 0)
    quarter = 4 * (col("interest") - col("interest_then")) / col("average")
    september, december = (read_path(path).tables for path in paths[1:])

    def median_error(*readings):
        interest = pl.concat(each["interest"] for each in readings)
        recent = recent_yields(interest.with_columns(is_own=col("as_of") == date(2011, 12, 31)))
        pools = with_recent_yields(december["exposures"], recent).drop_nulls("rate")
        ours = pools.group_by("bank_id").agg(rate=col("rate").dot("balance") / col("balance").sum())
        return growers.join(ours, on="bank_id").select((col("rate") - quarter).median()).item()

    assert abs(median_error(september, december)) < 0.002
    assert abs(median_error(december)) < 0.004
    income = december["banks"].filter(bank_id="671464")["pre_provision_income"].item()
    assert income == pytest.approx(
        76e6, rel=0.01
    )  # as it filed for the whole year, in spite of its item 9106
