"""The cost of a failure against the FDIC's record, and Mexico's decisions and bills."""

import polars as pl
import pytest

from loanwatch.risk.insurance.deposits import DepositRules, failure_cost
from loanwatch.schemas.settings.file import load_settings
from loanwatch.tasks.records import record
from support.commands import Loanwatch
from support.months import QUICK
from support.notices import totals

# Deposits from and under, and the insured share of such banks' deposits in December 2022's call reports.
BANDS = [(0, 1e9, 0.84), (1e9, 1e10, 0.76), (1e10, 5e10, 0.67), (5e10, 1e13, 0.50)]


@pytest.mark.parametrize(("least", "most", "insured_share"), BANDS)
def test_the_cost_of_a_failure_agrees_with_the_record(public_data, least, most, insured_share):
    failures = pl.read_csv(public_data / "failures/fdic-failures.csv", infer_schema=False)
    failures = failures.filter(pl.col("FAILDATE").str.slice(-4) >= "2007", RESTYPE="FAILURE").select(
        deposits=pl.col("QBFDEP").cast(float) * 1000, cost=pl.col("COST").cast(float, strict=False) * 1000
    )
    band = failures.drop_nulls().filter(pl.col("deposits").is_between(least, most))
    rules = record(DepositRules, load_settings(suggested="us").premiums)
    modelled = band.with_columns(insured_deposits=pl.col("deposits") * insured_share).select(
        failure_cost(rules)
    )
    assert modelled.sum().item() == pytest.approx(band["cost"].sum(), rel=0.2)


@pytest.fixture(scope="module")
def mexico(prefect, public_data, tmp_path_factory):
    """The bulletins before and after two failures, and the latest, with a decision for each failure."""
    command = Loanwatch(tmp_path_factory.mktemp("mexico"))
    command.settings(QUICK)
    months = ("202005.xlsx", "202101.xlsx", "202108.xlsm", "202201.xlsx", "202604.xlsx")
    for month in months:
        command.put(f"BE_BM_{month}", (public_data / f"cnbv/bulletins/BE_BM_{month}").read_bytes())
    command.put("cetes.csv", (public_data / "rates/banxico-auctions.csv").read_bytes())
    failures = [
        "040131,2020-06-30,failed,Licence revoked,CNBV",
        "040102,2021-09-29,failed,Licence revoked,CNBV",
    ]
    command.put("decisions.csv", "\n".join(["bank_id,from,action,reason,by", *failures]))
    command("run")
    return command


def test_mexicos_back_test_needs_no_list_and_no_bank_that_failed_is_late(mexico):
    mexico("backtest", "--horizon-years", 1)
    found = mexico.sql("SELECT DISTINCT bank_id FROM backtest_failures ORDER BY 1")["bank_id"]
    assert found.to_list() == ["040102", "040131"]
    assert mexico.value("SELECT count(*) FROM unranked_banks WHERE bank_id IN ('040102', '040131')") == 0


@pytest.mark.parametrize("language", ["en", "es"])
def test_every_notice_of_april_2026_multiplies_out(mexico, language):
    members = set(mexico.sql("SELECT bank_id FROM assessments WHERE as_of = '2026-04-30'")["bank_id"])
    assert len(members) > 49  # the banks with loans, and those without
    assert set(totals(mexico, "--language", language)) == members
    assert set(totals(mexico, "--from", "2026-04", "--language", language)) == members
