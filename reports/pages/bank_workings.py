"""The parts of the workings, which follow each bank's sheet: the sums behind its chance, its loans and its premium."""

from collections.abc import Iterable
from functools import cache, partial

import polars as pl

from ..content.trace import Line, buffer_lines, equity_lines, funding_lines
from ..content.trace_words import (
    assumed_sentence,
    combined_notes,
    combined_sentence,
    exact_probability,
    run_sentence,
    tariff_sentences,
)
from ..results import Results, Row, by_bank
from ..words.terms import PageLanguage
from .packing import Part, as_it_is, formatted, from_rows, unless_null

col = pl.col


def _rank(results: Results, say: PageLanguage) -> Part:
    gains = col("equity") - col("ranking_equity")
    banks = results.banks.with_columns(
        bond_gains=pl.when(gains > 0).then(gains), bond_losses=pl.when(gains < 0).then(-gains)
    )
    return formatted(
        banks,
        rank=say.number,
        previous_rank=unless_null(say.number),
        el_to_equity=lambda ratio: say.plain("no_equity") if ratio is None else say.percent(ratio),
        imputed_share=say.percent,
        rejected_share=say.percent,
        ranking_equity=say.amount,
        bond_gains=unless_null(say.amount),
        bond_losses=unless_null(say.amount),
        defaulted_balance=say.amount,
    )


def _sums(sums: Iterable[tuple[str, list[Line]]], say: PageLanguage) -> Part:
    label = cache(say)
    return from_rows(
        {
            "bank_id": bank_id,
            "name": label(line.name),
            "amount": say.amount(line.amount),
            "kind": "total" if line.is_total else "",
        }
        for bank_id, lines in sums
        for line in lines
    )


def _modes(results: Results, say: PageLanguage) -> Part:
    """How the ways to fail make up each bank's chance."""
    modes = by_bank(results["failure_contributions"].filter(kind="mode"))
    rows = []
    for listing in results.watchlist.iter_rows(named=True):
        own = modes.get(listing["bank_id"], [])
        rows.append(
            {
                "bank_id": listing["bank_id"],
                "note": " ".join(combined_notes(listing, own, say.bare)),
                "product": combined_sentence(listing, own, say),
            }
        )
    return from_rows(rows)


def _credit_chance(results: Results, say: PageLanguage) -> Part:
    """Results of format 1 have no watch list, and credit losses are their one way to fail."""
    credit = results.watchlist.select("bank_id", "credit_probability")
    banks = results["premiums"].drop_nulls("cushion").join(credit, on="bank_id", how="left")
    banks = banks.with_columns(chance=pl.coalesce("credit_probability", "failure_probability"))
    return formatted(banks, chance=partial(exact_probability, say=say))


def _segments(results: Results, say: PageLanguage) -> Part:
    keys = ["bank_id", "segment"]
    safe_rates = results["pricing_safety"].select(*keys, "least_safe_rate", "below_safe_rate")
    premiums = results["segment_premiums"].select(*keys, "premium_rate")
    rows = results["segment_risk"].join(safe_rates, on=keys, how="left").join(premiums, on=keys, how="left")
    return formatted(
        rows.sort(-col("balance"), "segment"),
        segment=partial(say.name, "segment_names"),
        **dict.fromkeys(("balance", "defaulted_balance", "expected_loss"), say.amount),
        **dict.fromkeys(("pd", "rate", "least_safe_rate", "premium_rate"), partial(say.percent, digits=2)),
        implied_hazard=say.percent,
        lgd=partial(say.percent, digits=0),
        below_safe_rate=lambda is_below: "▼ " if is_below else "",
    )


def _stress(results: Results, say: PageLanguage) -> Part:
    value_change = col("value_change") + col("bond_value_change").fill_null(0)
    rows = results["stress_results"].with_columns(loss=col("expected_loss") - value_change)
    return formatted(
        rows.sort(col("scenario") != "baseline", "loss", "var", "scenario"),
        scenario=partial(say.name, "scenarios"),
        **dict.fromkeys(("loss", "var", "equity_after"), say.amount),
        run_probability=say.probability,
    )


def _premium(results: Results, say: PageLanguage) -> Part:
    other_base = pl.when(col("assessment_base") != col("insured_deposits")).then("assessment_base")
    amounts = ("insured_deposits", "flat_premium", "risk_based_premium", "fair_premium", "tail_contribution")
    return formatted(
        results["premiums"].drop_nulls("insured_deposits").with_columns(other_base),
        **dict.fromkeys(amounts, say.amount),
        assessment_base=unless_null(say.amount),
        insured_basis=as_it_is,
    )


def _sentences(sentences: Iterable[tuple[str, str]]) -> Part:
    return from_rows({"bank_id": bank_id, "sentence": sentence} for bank_id, sentence in sentences)


def _by_id(rows: pl.DataFrame) -> dict[str, Row]:
    return {row["bank_id"]: row for row in rows.iter_rows(named=True)}


def workings_parts(results: Results, say: PageLanguage) -> dict[str, Part]:
    """Each part by its name in `templates/bank_workings.html`."""
    banks = _by_id(results["bank_rankings"])
    premiums = _by_id(results["premiums"]).items()
    markets = _by_id(results["market_solvency"])
    may_be_run = {bank: markets[bank] for bank in results.watchlist.drop_nulls("run_probability")["bank_id"]}
    runs = may_be_run.items()
    return {
        "ranking": _rank(results, say),
        "buffer": _sums(((bank, buffer_lines(premium)) for bank, premium in premiums), say),
        "credit": _credit_chance(results, say),
        "modes": _modes(results, say),
        "market": _sums(((bank, equity_lines(banks[bank], market)) for bank, market in runs), say),
        "funding": _sums(((bank, funding_lines(market)) for bank, market in runs), say),
        "run": _sentences((bank, run_sentence(market, say.bare)) for bank, market in runs),
        "assumed": _sentences((bank, assumed_sentence(market, say)) for bank, market in markets.items()),
        "segments": _segments(results, say),
        "stress": _stress(results, say),
        "premium": _premium(results, say),
        "tariff": _sentences(
            (bank, tariff_sentences(premium, results.settings, say.bare)) for bank, premium in premiums
        ),
    }
