"""What a bank's own page is given."""

from typing import Any

import polars as pl

from .derived import DerivedFigures
from .figures import Figures
from .language import Language
from .results import Results, Row
from .trace import cushion_lines, equity_lines, funding_lines
from .trace_words import assumed_sentence, combined_sentence, exact_chance, run_sentence, tariff_sentences

_VIEWS_BY_BANK = (
    "segment_risk",
    "pricing_safety",
    "segment_premiums",
    "warnings",
    "capital",
    "loss_curves",
    "capital_allocation",
    "joint_default_counts",
    "stress_results",
    "premiums",
    "watchlist",
    "market_solvency",
)

col = pl.col


def _segment_table(own: dict[str, pl.DataFrame]) -> list[Row]:
    safe_rates = own["pricing_safety"].select("segment", "least_safe_rate", "below_safe_rate")
    premiums = own["segment_premiums"].select("segment", "premium_rate")
    table = own["segment_risk"].join(safe_rates, on="segment", how="left")
    table = table.join(premiums, on="segment", how="left")
    return table.sort("balance", descending=True).to_dicts()


def _standing(bank: Row, own: dict[str, pl.DataFrame], say: Language) -> Row | None:
    """The bank's row of the watch list, with the trace of a run. None if the period has no list."""
    if own["watchlist"].is_empty():
        return None
    standing = own["watchlist"].row(0, named=True)
    market = own["market_solvency"].row(0, named=True)
    return standing | {
        "credit_chance": exact_chance(standing["credit_probability"], say),
        "fraud_chance": exact_chance(standing["fraud_probability"], say),
        "equity_lines": equity_lines(bank, market),
        "funding_lines": funding_lines(market),
        "run_sentence": run_sentence(market, say),
        "assumed_sentence": assumed_sentence(market, say),
        "combined_sentence": combined_sentence(standing, say),
    }


def _page(bank: Row, own: dict[str, pl.DataFrame], figures: Figures, say: Language) -> dict[str, Any]:
    """`own` has the bank's rows of each view. Capital is shown at the highest confidence."""
    segments = own["segment_risk"]
    capital = own["capital"].sort("confidence").row(-1, named=True)
    euler = own["capital_allocation"].filter(method="euler", confidence=capital["confidence"])
    stress = own["stress_results"].sort(
        col("scenario") != "baseline", col("expected_loss") - col("value_change"), "var", "scenario"
    )
    marks = {
        f"VaR {capital['confidence'] * 100:g}%:": capital["var"],
        f"{say('equity')}:": bank["ranking_equity"],
    }
    positive_marks = {name: value for name, value in marks.items() if value > 0}
    premium = own["premiums"].row(0, named=True)
    return {
        "bank": bank,
        "standing": _standing(bank, own, say),
        "cushion_lines": cushion_lines(premium),
        "capital": capital,
        "premium": premium,
        "segments": _segment_table(own),
        "warnings": own["warnings"].sort("severity", "rule", descending=[True, False]).to_dicts(),
        "joint": own["joint_default_counts"].sort("at_least").to_dicts(),
        "stress": stress.to_dicts(),
        "losses": figures.losses(segments),
        "peers": figures.peers(segments),
        "history": figures.history(own["history"].drop("bank_id")),
        "horizons": figures.horizons(segments),
        "curve": figures.loss_curve(own["loss_curves"], positive_marks),
        "by_segment": figures.allocation(euler, "segment"),
        "by_unit": figures.allocation(euler, "unit"),
    }


def bank_pages(
    results: Results, derived: DerivedFigures, bank_ids: list[str], figures: Figures, say: Language
) -> list[dict[str, Any]]:
    """A page for each of these banks, in order of rank."""
    wanted = col("bank_id").is_in(bank_ids)
    views = {name: results[name].filter(wanted) for name in _VIEWS_BY_BANK}
    views["history"] = results.database.frame(
        """SELECT bank_id, as_of, el_to_equity FROM bank_rankings
        WHERE as_of <= $as_of AND list_contains($ids, bank_id) ORDER BY as_of""",
        as_of=results.as_of,
        ids=bank_ids or [""],
    )
    pages = []
    for bank in results.banks.filter(wanted).to_dicts():
        own = {name: rows.filter(bank_id=bank["bank_id"]) for name, rows in views.items()}
        page = _page(bank, own, figures, say)
        page["tariff_sentences"] = tariff_sentences(page["premium"], results.settings, say)
        page["movement"] = derived.movement(bank["bank_id"]).to_dicts()
        pages.append(page)
    return pages
