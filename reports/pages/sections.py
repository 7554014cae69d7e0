"""What the report's sections on the whole system are given."""

from typing import Any

import polars as pl

from ..content.derived import DerivedFigures
from ..content.gaps import QUALITY_TOPICS
from ..drawing.figures import Figures
from ..results import Results, Row
from ..words.language import Language

_HEAT_RISKIEST = 10
_HEAT_LARGEST = 8

col = pl.col


def insurance(results: Results, fund: Row | None, figures: Figures, say: Language) -> dict[str, Any]:
    """The fund's loss curve, the tariff's bands, and who pays more or less than the flat fee."""
    marks = {}
    if fund:
        marks[f"VaR {say.level(fund['confidence'])}:"] = fund["var"]
        marks[f"{say.plain('fund')}:"] = fund["fund_size"]
    change = col("premium_change")
    payers = results["premiums"].select(total=col("flat_premium"), more=change > 0, less=change < 0)
    bands = (
        results["premiums"]
        .group_by("risk_category")
        .agg(col("insured_deposits").sum(), col("risk_based_rate").max(), banks=pl.len())
    )
    return {
        "fund_curve": figures.loss_curve(results["fund_loss_curve"], marks),
        "bands": bands.sort("risk_category").to_dicts(),
        "payers": payers.sum().row(0, named=True),
    }


def heat_map(results: Results, derived: DerivedFigures) -> dict[str, Any]:
    """Stress losses of the riskiest and the largest banks, among those whose equity covers the baseline."""
    scenarios = derived.system_stress.sort(col("scenario") != "baseline", col("ratio").round(9), "scenario")
    riskiest = pl.int_range(pl.len()) < _HEAT_RISKIEST
    largest = col("total_loans").rank("ordinal", descending=True) <= _HEAT_LARGEST
    covered = results.banks.filter(col("el_to_equity") < 1)
    banks = covered.filter(riskiest | largest).select("bank_id", "bank_name")
    cells = derived.bank_stress.join(banks, on="bank_id", how="semi")
    return {
        "scenarios": scenarios.to_dicts(),
        "banks": banks.to_dicts(),
        "cells": {(bank_id, scenario): ratio for bank_id, scenario, ratio in cells.rows()},
    }


def backtests(results: Results) -> list[dict[str, Any]]:
    """Each tested period, with its first year's failures, the score of each measure, and what each list held."""
    scores = results.database.frame("FROM backtest_scores ORDER BY as_of, auc DESC, measure")
    deciles = results.database.frame("FROM backtest_deciles")
    lists = results.database.frame("FROM backtest_lists ORDER BY measure <> 'failure_probability', measure")
    tests = []
    for measures in scores.partition_by("as_of"):
        test = measures.row(0, named=True)
        first_year = deciles.filter(as_of=test["as_of"]).select("expected_failures", "failures_in_year")
        tables = {"scores": measures.to_dicts(), "lists": lists.filter(as_of=test["as_of"]).to_dicts()}
        tests.append(test | first_year.sum().row(0, named=True) | tables)
    return tests


def grouped_notes(results: Results) -> pl.DataFrame:
    """Each note once, with the first of its banks and how many more it is about. Quality flags come first."""
    notes = results.coded("notes").sort(~col("topic").is_in(QUALITY_TOPICS), "bank_id", "message")
    return notes.group_by("message", maintain_order=True).agg(col("bank_id").first(), others=pl.len() - 1)
