"""A premium notice for each member. It is sent to the bank, so it shows nothing of any other: no rank, and no peers."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl

from ...schemas.messages import message
from ..content.settings_used import settings_used
from ..content.trace_words import assumed_sentence, combined_sentence, tariff_sentences
from ..results import Results, Row
from ..words.language import Language
from ..words.terms import PageLanguage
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

col = pl.col


def _grouped(rows: pl.DataFrame) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows.iter_rows(named=True):
        found.setdefault(row["bank_id"], []).append(row)
    return found


def _phrase(say: Language, name: str, **values: object) -> str:
    return say.message(message(f"notice.{name}", **values))


def _subtitle(months: tuple[date, date] | None, as_of: date, say: Language) -> str:
    if months is None:
        return _phrase(say, "for_a_year", day=say.day(as_of))
    first, last = map(say.month, months)
    return _phrase(say, "for_month" if first == last else "for_months", first=first, last=last)


def _cells(line: Row, say: Language) -> list[str]:
    """The rate has every decimal that counts, so that the line multiplies out as it is printed."""
    month = _phrase(say, line["kind"], month=say.month(line["month"]))
    rate = f"{Decimal(format(line['rate'], '.12f')) * 100:.10f}".rstrip("0").removesuffix(".")
    return [
        _phrase(say, "a_year") if line["months"] == 12 else month,
        str(line["as_of"]),
        say.number(line["category"]),
        say.number(line["base"], 2),
        f"{rate}%",
        f"{say.number(line['months'])}/12",
        say.number(line["amount"], 2),
    ]


def _total(lines: list[Row], say: Language) -> str:
    return say.number(sum(round(line["amount"] * 100) for line in lines) / 100, 2)


def _remarks(lines: list[Row], say: Language) -> list[str]:
    """How each base was worked out, the rule for a member without a band, and the bills that the lines came with."""
    sums = {(line["base"], line["base_sum"]): None for line in lines if line["base_sum"]}
    remarks = [_phrase(say, "base_at", base=say.number(base, 2), how=how) for base, how in sums]
    remarks += [_phrase(say, rule) for rule in sorted({line["rule"] for line in lines} - {"rated"})]
    bills = sorted({(line["bill_id"], line["issued_at"]) for line in lines if "bill_id" in line})
    for bill, issued_at in bills:
        amount = _total([line for line in lines if line["bill_id"] == bill], say)
        remarks.append(_phrase(say, "issued", bill=bill, day=say.day(issued_at), amount=amount))
    return remarks + [_phrase(say, "issued_before")] * (len(bills) > 1)


def _grounds(results: Results, say: Language) -> dict[str, Row]:
    """For each ranked bank, why it is in its category. A supervisor's reasons are not for the bank to read."""
    ratios = _grouped(results["bank_ratios"].filter(col("ratio").is_in(_GROUNDS)))
    filings = _grouped(results["bank_filings"].sort("file"))
    contributions = _grouped(results["failure_contributions"])
    adjustments = _grouped(
        results["period_decisions"].filter(col("action").is_in(["extra_loss", "reclassify"]))
    )
    outdated = set(results["notes"].filter(topic="outdated")["bank_id"])
    banks = results["premiums"].drop_nulls("risk_category")
    for further in (
        results["bank_rankings"].select("bank_id", "location"),
        results["watchlist"].select("bank_id", *_MODES),
        results["market_solvency"].select("bank_id", "assumed", "uninsured_basis"),
    ):
        banks = banks.join(further, on="bank_id")
    grounds = {}
    for bank in banks.iter_rows(named=True):
        bank_id = bank["bank_id"]
        values = {row["ratio"]: row["value"] for row in ratios.get(bank_id, [])}
        has_other_modes = any(bank[name] is None for name in _MODES)
        grounds[bank_id] = bank | {
            "category": tariff_sentences(bank, results.settings, say),
            "modes": has_other_modes and combined_sentence(bank, contributions.get(bank_id, []), say),
            "assumptions": assumed_sentence(bank, say),
            "reasons": [row for row in results.reasons.get(bank_id, []) if row["reason"] != "decision"],
            "adjustments": [json.loads(row["message_code"])["what"] for row in adjustments.get(bank_id, [])],
            "ratios": {name: values[name] for name in _GROUNDS if name in values},
            "filings": filings.get(bank_id, []),
            "is_outdated": bank_id in outdated,
        }
    return grounds


def premium_notices(
    results: Results, lines: pl.DataFrame, months: tuple[date, date] | None, language: str, publisher: str
) -> Iterator[tuple[str, str]]:
    """The id and the HTML of each member's notice: the bill for `months`, or without them a year at a period's figures.

    `results` give the reasons, unless they are no longer those that the member's lines rest on.
    """
    say = PageLanguage(language)
    grounds = _grounds(results, say)
    common = {
        "say": say,
        "phrase": partial(_phrase, say),
        "results": results,
        "terms": say.glossary(),
        "publisher": publisher,
        "is_bill": months is not None,
        "subtitle": _subtitle(months, results.as_of, say),
        "settings_used": " ".join(settings_used(results, say)),
    }
    for bank_id, own in _grouped(lines).items():
        is_current = any(
            (line["as_of"], line["run_id"]) == (results.as_of, results.period["run_id"]) for line in own
        )
        notice = render(
            "notice.html",
            **common,
            bank_id=bank_id,
            bank_name=own[-1]["bank_name"],
            lines=[_cells(line, say) for line in own],
            total=_total(own, say),
            remarks=_remarks(own, say),
            is_current=is_current,
            bank=grounds.get(bank_id) if is_current else None,
        )
        yield bank_id, notice
