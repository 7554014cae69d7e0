"""The banks' pages: every part of them, packed for the browser, with the modeller's charts for some."""

from datetime import date
from typing import Any

import polars as pl

from ..content.bank_sheet import LEAST_PEERS, ratio_lines
from ..content.derived import DerivedFigures
from ..content.trace_words import contribution_sentences
from ..drawing.figures import Figures
from ..results import Results, Row
from ..words.terms import PageLanguage
from .bank_capital import capital_parts
from .bank_sheets import ratios, sheet_parts
from .bank_workings import workings_parts
from .loans import bank_loans
from .packing import BANKS_IN_BLOCK, Part, from_rows, packed
from .page import render_part

_OF_THE_DETAIL = (
    "segment_risk",
    "capital",
    "loss_curves",
    "capital_allocation",
    "joint_default_counts",
    "failure_contributions",
)

col = pl.col


def _detail(bank: Row, own: dict[str, pl.DataFrame], figures: Figures, say: PageLanguage) -> dict[str, Any]:
    """`own` has the bank's rows of each view. Capital is shown at the highest confidence."""
    segments = own["segment_risk"]
    capital = own["capital"].sort("confidence").row(-1, named=True)
    euler = own["capital_allocation"].filter(method="euler", confidence=capital["confidence"])
    marks = {
        f"VaR {say.level(capital['confidence'])}:": capital["var"],
        f"{say.plain('equity')}:": bank["ranking_equity"],
    }
    positive_marks = {name: value for name, value in marks.items() if value > 0}
    return {
        "contributions": contribution_sentences(own["failure_contributions"].to_dicts(), say),
        "capital": capital,
        "joint": own["joint_default_counts"].sort("at_least").to_dicts(),
        "losses": figures.losses(segments),
        "peers": figures.peers(segments),
        "history": figures.history(own["history"].drop("bank_id")),
        "horizons": figures.horizons(segments),
        "curve": figures.loss_curve(own["loss_curves"], positive_marks),
        "by_segment": figures.allocation(euler, "segment"),
        "by_unit": figures.allocation(euler, "unit"),
    }


def _details(
    results: Results, derived: DerivedFigures, detailed: list[str], figures: Figures, say: PageLanguage
) -> Part:
    """The modeller's charts, which are drawn here and are too large to be kept for every bank."""
    is_detailed = col("bank_id").is_in(detailed)
    views = {name: results[name].filter(is_detailed) for name in _OF_THE_DETAIL}
    rankings = results.since("bank_rankings", date.min, detailed)
    views["history"] = rankings.select("bank_id", "as_of", "el_to_equity")
    rows = []
    for bank in results.banks.filter(is_detailed).to_dicts():
        bank_id = bank["bank_id"]
        own = {name: view.filter(bank_id=bank_id) for name, view in views.items()}
        detail = _detail(bank, own, figures, say) | {"movement": derived.movement(bank_id).to_dicts()}
        loans = bank_loans(results, derived, figures, bank_id)
        charts = render_part("bank_detail.html", say=say, results=results, detail=detail, loans=loans)
        rows.append({"bank_id": bank_id, "charts": charts})
    return from_rows(rows)


def bank_pages(
    results: Results,
    derived: DerivedFigures,
    bank_ids: list[str],
    detailed: list[str],
    figures: Figures,
    say: PageLanguage,
) -> dict[str, Any]:
    """What `templates/bank.html` is given, for a page of each of these banks. It holds no other bank's rows."""
    lines, days = ratio_lines(results, bank_ids)
    parts = sheet_parts(results, say) | capital_parts(results, say) | workings_parts(results, say)
    parts["ratios"] = ratios(lines, say)
    parts["detail"] = _details(results, derived, detailed, figures, say)
    return {
        "index": {"ids": bank_ids, "banksInBlock": BANKS_IN_BLOCK},
        "blocks": packed(parts, bank_ids),
        "days": days,
        "least_peers": LEAST_PEERS,
    }
