"""The HTML report: what each of its sections is given."""

import json
from typing import Any

import polars as pl

from .figures import Figures
from .language import NONE, Language
from .movement import movement
from .page import render
from .results import CUSHION_TERMS, Results, Row

_LISTED, _HEAT_RISKIEST, _HEAT_LARGEST = 7, 10, 8
_NO_EQUITY = 1e12  # sorts above every ratio

col = pl.col


def _ranking_cells(bank: Row, say: Language) -> list[tuple[str, float | str | None]]:
    """Each cell's text, and the value that it sorts by."""
    rose = None if bank["previous_rank"] is None else bank["previous_rank"] - bank["rank"]
    ratio, equity, others = bank["el_to_equity"], bank["ranking_equity"], bank["warnings"] - bank["severe"]
    marks = [f"■\u00a0{bank['severe']}"] * bool(bank["severe"]) + [f"□\u00a0{others}"] * bool(others)
    return [
        (say.number(bank["rank"]), bank["rank"]),
        (f"{'▲' if rose > 0 else '▼'}\u00a0{abs(rose):,}" if rose else NONE if rose is None else "=", rose),
        (bank["bank_name"], None),
        (bank["bank_id"], None),
        (say.amount(bank["total_loans"]), round(bank["total_loans"])),
        (say.amount(equity) + "†" * (abs(bank["equity"] - equity) > 0.1 * abs(equity)), round(equity)),
        (say.amount(bank["expected_loss"]), round(bank["expected_loss"])),
        (say("no_equity") if ratio is None else say.percent(ratio), -bank["rank"]),
        (
            say.percent(bank["implied_loss_to_equity"]),
            _NO_EQUITY if ratio is None else round(bank["implied_loss_to_equity"], 6),
        ),
        (say.chance(bank["failure_probability"]), round(bank["failure_probability"], 10)),
        ("\u2002".join(marks), 100 * bank["severe"] + others),
        (
            say("weak" if bank["weak"] else "sound"),
            round(bank["weak"] + bank["imputed_share"] + bank["rejected_share"], 4),
        ),
    ]


def _overview(results: Results) -> dict[str, Any]:
    banks, unranked = results.banks, results["unranked_banks"].filter(col("cause") != "no_loans")
    severe = results["warnings"].filter(severity="severe")
    new = severe.join(
        results.before("warnings").filter(severity="severe"), on=["bank_id", "rule"], how="anti"
    )
    rise = col("el_to_equity").fill_null(_NO_EQUITY) - col("ratio_before")
    faults = {
        "files_refused": len(results.refused_files),
        "banks_missing": len(unranked.filter(cause="not_filed")),
        "banks_unranked": len(unranked.filter(col("cause") != "not_filed")),
    }
    gaps, weak = any(faults.values()), int(banks["weak"].sum())
    return {
        "totals": banks.select(
            "total_loans",
            "expected_loss",
            "failure_probability",
            imputed=col("imputed_share") * col("total_loans"),
        )
        .sum()
        .row(0, named=True),
        "ratios": dict(results.history.rows()),
        "attention": (banks.filter(col("severe") > 0) if banks["severe"].sum() else banks)
        .head(_LISTED)
        .to_dicts(),
        "severe": severe["bank_id"].n_unique(),
        "newly_severe": new["bank_id"].n_unique(),
        "risers": banks.filter(rise > 0)
        .sort(rise, descending=True, maintain_order=True)
        .head(_LISTED - 1)
        .to_dicts(),
        "verdict": "trust_gaps" if gaps else "trust_flawed" if weak else "trust_good",
        "faults": faults | {"weak_filings": weak, "rows_rejected": len(results.rejected_rows)},
    }


def _heat_map(results: Results) -> dict[str, Any]:
    banks = results.banks.select("bank_id", "bank_name", "ranking_equity")
    cells = (
        results["stress_results"]
        .join(banks, on="bank_id")
        .with_columns(loss=col("ranking_equity") - col("equity_after"))
    )
    system = cells.group_by("scenario").agg(
        ratio=col("loss").sum() / col("ranking_equity").sum(), ruined=(col("equity_after") <= 0).sum()
    )
    system = system.sort(col("scenario") != "baseline", col("ratio").round(9), "scenario")
    standing = results.banks.filter(col("el_to_equity") < 1)
    large = col("total_loans").rank("ordinal", descending=True) <= _HEAT_LARGEST
    rows = standing.filter((pl.int_range(pl.len()) < _HEAT_RISKIEST) | large).select(banks.columns)
    ratios = cells.join(rows, on="bank_id", how="semi").select(
        "bank_id", "scenario", col("loss") / col("ranking_equity")
    )
    return {
        "scenarios": system.to_dicts(),
        "banks": rows.to_dicts(),
        "cells": {(bank, name): ratio for bank, name, ratio in ratios.rows()},
    }


def _backtests(results: Results) -> list[dict[str, Any]]:
    scores = results.database.frame("FROM backtest_scores ORDER BY as_of, auc DESC, measure")
    deciles = results.database.frame("FROM backtest_deciles")
    return [
        rows.row(0, named=True)
        | deciles.filter(as_of=rows["as_of"][0])
        .select("expected_failures", "failures_in_year")
        .sum()
        .row(0, named=True)
        | {"scores": rows.to_dicts()}
        for rows in scores.partition_by("as_of")
    ]


def _bank_pages(results: Results, ids: list[str], figures: Figures, say: Language) -> list[dict[str, Any]]:
    names = (
        "segment_risk",
        "pricing_safety",
        "segment_premiums",
        "warnings",
        "capital",
        "loss_curves",
        "capital_allocation",
    )
    views = {
        name: results[name].filter(col("bank_id").is_in(ids))
        for name in (*names, "joint_default_counts", "stress_results", "premiums")
    }
    past = results.database.frame(
        """SELECT bank_id, as_of, el_to_equity FROM bank_rankings
        WHERE as_of <= $as_of AND list_contains($ids, bank_id) ORDER BY as_of""",
        as_of=results.as_of,
        ids=ids or [""],
    )
    everyone = (
        results["segment_risk"]
        .group_by("segment")
        .agg(
            low=col("hazard").quantile(0.1, "linear"),
            middle=col("hazard").median(),
            high=col("hazard").quantile(0.9, "linear"),
        )
    )
    pages = []
    for bank in results.banks.filter(col("bank_id").is_in(ids)).to_dicts():
        own = {name: rows.filter(bank_id=bank["bank_id"]) for name, rows in views.items()}
        segments, capital = own["segment_risk"], own["capital"].sort("confidence").row(-1, named=True)
        euler = own["capital_allocation"].filter(method="euler", confidence=capital["confidence"])
        marks = {
            f"VaR {capital['confidence'] * 100:g}%:": capital["var"],
            f"{say('equity')}:": bank["ranking_equity"],
        }
        table = segments.join(
            own["pricing_safety"].select("segment", "least_safe_rate", "below_safe_rate"),
            on="segment",
            how="left",
        )
        table = table.join(
            own["segment_premiums"].select("segment", "premium_rate"), on="segment", how="left"
        )
        curve = {name: max(value, 0) for name, value in marks.items() if value > 0}
        pages.append(
            {
                "bank": bank,
                "capital": capital,
                "premium": own["premiums"].row(0, named=True),
                "segments": table.sort("balance", descending=True).to_dicts(),
                "warnings": own["warnings"].sort("severity", "rule", descending=[True, False]).to_dicts(),
                "joint": own["joint_default_counts"].sort("at_least").to_dicts(),
                "stress": own["stress_results"]
                .sort(col("scenario") != "baseline", "expected_loss", "var")
                .to_dicts(),
                "movement": movement(results, bank["bank_id"]),
                "losses": figures.losses(segments),
                "peers": figures.peers(segments, everyone),
                "history": figures.history(past.filter(bank_id=bank["bank_id"]).drop("bank_id")),
                "horizons": figures.horizons(segments),
                "curve": figures.loss_curve(own["loss_curves"], curve),
                "by_segment": figures.allocation(euler, "segment"),
                "by_unit": figures.allocation(euler, "unit"),
            }
        )
    return pages


def html_report(
    results: Results, language: str, publisher: str, featured: list[str], alone: bool = False
) -> str:
    """The whole report with a page for each featured bank, or those pages `alone`."""
    say = Language(language)
    figures = Figures(results, say)
    pages = _bank_pages(results, featured, figures, say)
    links = {} if alone else {page["bank"]["bank_id"]: f"bank-{page['bank']['rank']}" for page in pages}
    common = {"say": say, "results": results, "publisher": publisher, "pages": pages, "links": links}
    common["cushion_terms"] = CUSHION_TERMS
    if alone:
        return render("one_bank.html", **common)
    ranking = [
        (_ranking_cells(bank, say), links.get(bank["bank_id"]))
        for bank in results.banks.iter_rows(named=True)
    ]
    fund = results["fund_loss"].filter(confidence=results.settings["premiums"]["fund_confidence"]).to_dicts()
    marks = {f"VaR {each['confidence'] * 100:g}%:": each["var"] for each in fund} | {
        f"{say('fund')}:": each["fund_size"] for each in fund
    }
    change = col("premium_change")
    return render(
        "report.html",
        **common,
        overview=_overview(results),
        ranking=ranking,
        figures=figures,
        fund=fund[0] if fund else None,
        fund_curve=figures.loss_curve(results["fund_loss_curve"], marks),
        payers=results["premiums"]
        .select(total=col("flat_premium"), more=change > 0, less=change < 0)
        .sum()
        .row(0, named=True),
        heat=_heat_map(results),
        backtests=_backtests(results),
        unranked=results["unranked_banks"]
        .filter(col("cause") != "no_loans")
        .sort(col("cause") == "not_filed", "bank_id"),
        inputs=results["bank_filings"].group_by("file", "content_hash").len().sort("file"),
        curve=json.loads(results.period["curve"] or "null"),
    )
