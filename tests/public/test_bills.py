"""The cost of a failure against the FDIC's record."""

import polars as pl
import pytest

from loanwatch.risk.insurance.deposits import DepositRules, failure_cost
from loanwatch.schemas.settings.file import load_settings
from loanwatch.tasks.records import record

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
