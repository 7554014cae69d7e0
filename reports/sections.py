"""What the report's sections on the whole system are given."""

from typing import Any

import polars as pl

from .derived import DerivedFigures
from .figures import Figures
from .language import Language
from .ranking_table import NO_EQUITY
from .results import Results

_LISTED_FIRST = 6
_MOST_LISTED = 300
_NEAREST = 5
_MOST_RISERS = 6
_HEAT_RISKIEST = 10
_HEAT_LARGEST = 8

col = pl.col


def unranked_lenders(results: Results) -> pl.DataFrame:
    """The banks that have loans and no rank, with those that did not file last."""
    lenders = results["unranked_banks"].filter(col("cause") != "no_loans")
    return lenders.sort(col("cause") == "not_filed", "bank_id")


def _data_quality(results: Results) -> dict[str, Any]:
    unranked = unranked_lenders(results)
    gaps = {
        "files_refused": len(results.refused_files),
        "banks_missing": len(unranked.filter(cause="not_filed")),
        "banks_unranked": len(unranked.filter(col("cause") != "not_filed")),
    }
    weak_filings = int(results.banks["weak"].sum())
    if any(gaps.values()):
        verdict = "trust_gaps"
    elif weak_filings:
        verdict = "trust_flawed"
    else:
        verdict = "trust_good"
    flaws = {"weak_filings": weak_filings, "rows_rejected": len(results.rejected_rows)}
    return {"verdict": verdict, "faults": gaps | flaws}


def watchlist(results: Results, derived: DerivedFigures) -> dict[str, Any]:
    """The listed banks that open the report and those that follow; in a calm period, the nearest few."""
    listed = results.listed
    first = listed.head(_LISTED_FIRST) if len(listed) else results.watchlist.head(_NEAREST)
    return {
        "totals": derived.watchlist_totals,
        "first": first.to_dicts(),
        "further": listed[_LISTED_FIRST:_MOST_LISTED].to_dicts(),
        "left_out": len(listed[_MOST_LISTED:]),
    }


def overview(results: Results, derived: DerivedFigures) -> dict[str, Any]:
    """The system's totals, what has changed, and whether the data can be trusted."""
    banks = results.banks
    severe = results["warnings"].filter(severity="severe")
    severe_before = results.before("warnings").filter(severity="severe")
    newly_severe = severe.join(severe_before, on=["bank_id", "rule"], how="anti")
    rise = col("el_to_equity").fill_null(NO_EQUITY) - col("ratio_before")
    risers = banks.filter(rise > 0).sort(rise, descending=True, maintain_order=True)
    return {
        "totals": derived.totals,
        "ratios": dict(derived.history.rows()),
        "newly_severe": newly_severe["bank_id"].n_unique(),
        "risers": risers.head(_MOST_RISERS).to_dicts(),
        **_data_quality(results),
    }


def insurance(results: Results, figures: Figures, say: Language) -> dict[str, Any]:
    """The fund at the confidence of the settings, its loss curve and outlook, and the tariff."""
    confidence = results.settings["premiums"]["fund_confidence"]
    fund = next(results["fund_loss"].filter(confidence=confidence).iter_rows(named=True), None)
    marks = {}
    if fund:
        marks[f"VaR {confidence * 100:g}%:"] = fund["var"]
        marks[f"{say('fund')}:"] = fund["fund_size"]
    change = col("premium_change")
    payers = results["premiums"].select(total=col("flat_premium"), more=change > 0, less=change < 0)
    bands = (
        results["premiums"]
        .group_by("risk_category")
        .agg(col("insured_deposits").sum(), col("risk_based_rate").max(), banks=pl.len())
    )
    return {
        "fund": fund,
        "fund_curve": figures.loss_curve(results["fund_loss_curve"], marks),
        "outlook": results["fund_outlook"].filter(confidence=confidence).sort("horizon_years").to_dicts(),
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
