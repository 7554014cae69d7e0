"""What a bank's own page is given: its sheet, the sums behind its chance, and for some the modeller's detail."""

from collections.abc import Collection
from datetime import date
from typing import Any

import polars as pl

from ..content.bank_sheet import equity_bars, ratio_lines, verdict
from ..content.derived import DerivedFigures
from ..content.trace import buffer_lines, equity_lines, failure_modes, funding_lines
from ..content.trace_words import (
    assumed_sentence,
    combined_notes,
    combined_sentence,
    contribution_sentences,
    exact_probability,
    run_sentence,
    tariff_sentences,
)
from ..drawing.figures import Figures
from ..results import Results, Row
from ..words.language import Language

_OF_THE_SHEET = (
    "warnings",
    "stress_results",
    "premiums",
    "watchlist",
    "failure_contributions",
    "market_solvency",
)
_OF_THE_DETAIL = (
    "segment_risk",
    "pricing_safety",
    "segment_premiums",
    "capital",
    "loss_curves",
    "capital_allocation",
    "joint_default_counts",
)
_PERIODS_SHOWN = 5

col = pl.col


def _by_bank(rows: pl.DataFrame, bank_ids: Collection[str]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {bank: [] for bank in bank_ids}
    for row in rows.filter(col("bank_id").is_in(list(bank_ids))).iter_rows(named=True):
        found[row["bank_id"]].append(row)
    return found


def _segment_table(own: dict[str, pl.DataFrame]) -> list[Row]:
    safe_rates = own["pricing_safety"].select("segment", "least_safe_rate", "below_safe_rate")
    premiums = own["segment_premiums"].select("segment", "premium_rate")
    table = own["segment_risk"].join(safe_rates, on="segment", how="left")
    table = table.join(premiums, on="segment", how="left")
    return table.sort("balance", descending=True).to_dicts()


def _trace(bank: Row, listing: Row, market: Row, contributions: list[Row], say: Language) -> Row:
    credit = (
        listing["failure_probability"]
        if listing["credit_probability"] is None
        else listing["credit_probability"]
    )
    return {
        "credit_chance": exact_probability(credit, say),
        "combined_notes": combined_notes(listing, contributions, say),
        "contributions": contribution_sentences(contributions, say),
        "equity_lines": equity_lines(bank, market),
        "funding_lines": funding_lines(market),
        "run_sentence": run_sentence(market, say),
        "assumed_sentence": assumed_sentence(market, say),
        "combined_sentence": combined_sentence(listing, contributions, say),
    }


def _sheet(
    bank: Row, own: dict[str, list[Row]], days: list[date], results: Results, figures: Figures, say: Language
) -> dict[str, Any]:
    """`own` has the bank's rows of each view. A period of format 1 has no listing."""
    listing = next(iter(own["watchlist"]), None)
    market = next(iter(own["market_solvency"]), None)
    contributions = own["failure_contributions"]
    premium = own["premiums"][0]
    stress = sorted(
        own["stress_results"],
        key=lambda row: (
            row["scenario"] != "baseline",
            row["expected_loss"] - row["value_change"],
            row["var"],
        ),
    )
    days = sorted({row["as_of"] for row in own["ratios"]} | {days[-1]})
    lines = ratio_lines(own["ratios"], days)
    before = next(iter(own["before"]), None)
    return {
        "bank": bank,
        "listing": listing and market and listing | _trace(bank, listing, market, contributions, say),
        "verdict": verdict(bank, listing, failure_modes(contributions), before, results.ranked, say)
        if listing
        else [],
        "days": days,
        "ratios": lines,
        "peer_group": next((say.peer_group(line.today) for line in lines if line.today), None),
        "equity": figures.equity(equity_bars(bank, market, stress, say), bank["total_assets"]),
        "warnings": sorted(own["warnings"], key=lambda row: (row["severity"] != "severe", row["rule"])),
        "notes": [note["message"] for note in own["notes"]],
        "premium": premium,
        "tariff_sentences": tariff_sentences(premium, results.settings, say),
        "buffer_lines": buffer_lines(premium),
        "stress": stress,
        "detail": None,
    }


def _detail(bank: Row, own: dict[str, pl.DataFrame], figures: Figures, say: Language) -> dict[str, Any]:
    """Capital is shown at the highest confidence."""
    segments = own["segment_risk"]
    capital = own["capital"].sort("confidence").row(-1, named=True)
    euler = own["capital_allocation"].filter(method="euler", confidence=capital["confidence"])
    marks = {
        f"VaR {say.level(capital['confidence'])}:": capital["var"],
        f"{say.plain('equity')}:": bank["ranking_equity"],
    }
    positive_marks = {name: value for name, value in marks.items() if value > 0}
    return {
        "capital": capital,
        "segments": _segment_table(own),
        "joint": own["joint_default_counts"].sort("at_least").to_dicts(),
        "losses": figures.losses(segments),
        "peers": figures.peers(segments),
        "history": figures.history(own["history"].drop("bank_id")),
        "horizons": figures.horizons(segments),
        "curve": figures.loss_curve(own["loss_curves"], positive_marks),
        "by_segment": figures.allocation(euler, "segment"),
        "by_unit": figures.allocation(euler, "unit"),
    }


def bank_pages(
    results: Results,
    derived: DerivedFigures,
    bank_ids: Collection[str],
    detailed: Collection[str],
    figures: Figures,
    say: Language,
) -> list[dict[str, Any]]:
    """A page for each of these banks, in order of rank. Those that are `detailed` have all of it."""
    days = results.recent_periods(_PERIODS_SHOWN)
    sheets = {name: results[name] for name in _OF_THE_SHEET}
    sheets["notes"] = results.coded("notes")
    sheets["ratios"] = results.since("bank_ratios", days[0], bank_ids)
    sheets["before"] = results.before("watchlist")
    of_sheets = {name: _by_bank(rows, bank_ids) for name, rows in sheets.items()}
    details = {name: results[name].filter(col("bank_id").is_in(list(detailed))) for name in _OF_THE_DETAIL}
    rankings = results.since("bank_rankings", date.min, detailed)
    details["history"] = rankings.select("bank_id", "as_of", "el_to_equity")

    pages = []
    for bank in results.banks.filter(col("bank_id").is_in(list(bank_ids))).to_dicts():
        bank_id = bank["bank_id"]
        page = _sheet(
            bank, {name: rows[bank_id] for name, rows in of_sheets.items()}, days, results, figures, say
        )
        if bank_id in detailed:
            own = {name: rows.filter(bank_id=bank_id) for name, rows in details.items()}
            page["detail"] = _detail(bank, own, figures, say) | {
                "movement": derived.movement(bank_id).to_dicts()
            }
        pages.append(page)
    return pages
