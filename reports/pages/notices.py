"""A premium notice for each bank. It is sent to the bank, so it shows nothing of any other: no rank, and no peers."""

from collections.abc import Iterator

import polars as pl

from ..content.settings_used import settings_used
from ..content.trace_words import assumed_sentence, combined_sentence, tariff_sentences
from ..results import Results, Row
from ..words.terms import PageLanguage
from ..words.vocabulary import glossary
from .page import render

# The bank's own ratios on which its probability of failure chiefly rests.
_GROUNDS = (
    "equity_to_assets",
    "market_equity_to_assets",
    "arrears_to_loans",
    "income_to_assets",
    "uninsured_to_assets",
    "cash_to_assets",
)
_MODES = ("credit_probability", "run_probability", "fraud_probability")  # null under a model that lacks one
_TERMS = ("insured_deposits", "risk_category", "flat_fee", "run", "equity", *_GROUNDS)

col = pl.col


def _grouped(rows: pl.DataFrame) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows.iter_rows(named=True):
        found.setdefault(row["bank_id"], []).append(row)
    return found


def premium_notices(results: Results, language: str, publisher: str) -> Iterator[tuple[str, str]]:
    """The id and the HTML of each ranked bank that has a category. One with no deposits is told so."""
    say = PageLanguage(language)
    terms = [(name, glossary(language)[name]) for name in _TERMS]
    ratios = _grouped(results["bank_ratios"].filter(col("ratio").is_in(_GROUNDS)))
    filings = _grouped(results["bank_filings"].sort("file"))
    contributions = _grouped(results["failure_contributions"])
    outdated = set(results["notes"].filter(topic="outdated")["bank_id"])
    settings = " ".join(settings_used(results, say))
    banks = results["premiums"].drop_nulls("risk_category")
    for further in (
        results["bank_rankings"].select("bank_id", "bank_name", "location"),
        results["watchlist"].select("bank_id", *_MODES),
        results["market_solvency"].select("bank_id", "assumed", "uninsured_basis"),
    ):
        banks = banks.join(further, on="bank_id")
    for bank in banks.sort("bank_id").iter_rows(named=True):
        bank_id = bank["bank_id"]
        values = {row["ratio"]: row["value"] for row in ratios.get(bank_id, [])}
        has_other_modes = any(bank[name] is None for name in _MODES)
        notice = render(
            "notice.html",
            say=say,
            results=results,
            publisher=publisher,
            bank=bank,
            category=tariff_sentences(bank, results.settings, say),
            modes=has_other_modes and combined_sentence(bank, contributions.get(bank_id, []), say),
            assumed=assumed_sentence(bank, say),
            grounds={name: values[name] for name in _GROUNDS if name in values},
            filings=filings.get(bank_id, []),
            is_outdated=bank_id in outdated,
            settings_used=settings,
            terms=terms,
        )
        yield bank_id, notice
