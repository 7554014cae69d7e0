"""What the report opens with: the watch list, who came on and went off it, and the fund."""

import math
from itertools import accumulate
from typing import Any

import polars as pl
from markupsafe import Markup

from ..results import Results, Row
from ..words.language import Language
from .capital import capital_today, macro_outcomes
from .derived import DerivedFigures
from .gaps import gaps

# The room on a screen of 1280 by 720, in lines and letters. What does not fit is folded.
_LINES_OF_LISTS = 18
_LINES_OF_VULNERABLE = 5  # the least, with their heading and fold
_LETTERS_IN_LINE = 116
_LETTERS_OF_GAPS = 230

_MOST_FOLDED = 45  # of either list; the others are in the table of all banks
_NEAREST = 5

col = pl.col


def list_changes(results: Results) -> dict[str, list[Row]] | None:
    """Banks by how their status changed since the period before. None if that has no watch list."""
    before = results.before("watchlist").select("bank_id", "bank_name", was="status", was_at="position")
    if before.is_empty() or results.watchlist.is_empty():
        return None
    both = results.watchlist.join(before, on="bank_id", how="full", coalesce=True)
    both = both.with_columns(bank_name=pl.coalesce("bank_name", "bank_name_right"))
    listed = col("status").is_in(["act", "watch"]).fill_null(False)
    was_listed = col("was").is_in(["act", "watch"]).fill_null(False)
    decided_before = results.before("period_decisions").select("bank_id", "action", "from")
    expired = decided_before.join(results.decisions, on=["bank_id", "action", "from"], how="anti")
    has_ended = col("bank_id").is_in(results.decisions.filter("ends")["bank_id"].implode())
    has_expired = col("bank_id").is_in(expired["bank_id"].implode())
    is_overridden = (col("model_status") != col("status")).fill_null(False)
    went_off = was_listed & (col("status") == "clear")
    changes = {
        "came_on": listed & ~was_listed,
        "rose_to_act": (col("status") == "act") & (col("was") == "watch"),
        "went_off": went_off & ~is_overridden & ~has_expired,
        "taken_off": went_off & is_overridden,
        "decision_expired": went_off & ~is_overridden & has_expired,
        "ended": was_listed & has_ended,
        "no_longer_ranked": was_listed & col("status").is_null() & ~has_ended,
    }
    return {name: both.filter(rule).sort("position", "was_at").to_dicts() for name, rule in changes.items()}


def fund(results: Results) -> Row | None:
    """The row of `fund_loss` at the fund's own confidence, with the last year of its `outlook` if it has one."""
    rules = results.settings["premiums"]
    level = col("confidence") == rules["fund_confidence"]
    year = next(results["fund_loss"].filter(level).iter_rows(named=True), None)
    if year is None:
        return None
    outlook = results["fund_outlook"].filter(level).sort("horizon_years").to_dicts()
    return year | {"outlook": outlook, "size_is_given": rules["fund_size"] is not None}


def headline(results: Results, derived: DerivedFigures, say: Language) -> str:
    """The list's length and the failures expected, in a sentence."""
    totals = derived.watchlist_totals
    return say(
        "headline" if len(results.listed) else "headline_calm",
        listed=say.number(len(results.listed)),
        banks=say.number(results.ranked),
        act=say.number(totals["act"]),
        watch=say.number(totals["watch"]),
        failures=say.expected_count(totals["expected_failures"]),
    )


def _fitting(sizes: list[int], room: int) -> int:
    """How many of the first things fit in the room. The first is shown even if it does not."""
    return max(1, sum(so_far <= room for so_far in accumulate(sizes)))


def _lists(results: Results, say: Language) -> dict[str, Any]:
    """The rows of the two lists that are shown and that are folded, each with its capital ratio if it has one.

    With nobody on either, the list shows the banks that are nearest to it.
    """
    capital = results["regulatory_capital"].select(
        "bank_id", "capital_ratio", "basis", "category", "category_number", "under_minimum"
    )
    vulnerable = results.vulnerable.head(_MOST_FOLDED).to_dicts()
    nearest = results.watchlist.head(0 if vulnerable else _NEAREST)
    listed = results.listed.head(_MOST_FOLDED) if len(results.listed) else nearest
    rows = listed.join(capital, on="bank_id", how="left", maintain_order="left").to_dicts()
    reasons = ("; ".join(map(say.reason, results.reasons.get(row["bank_id"], []))) for row in rows)
    lines = [1 + math.ceil(len(text) / _LETTERS_IN_LINE) for text in reasons]
    shown = _fitting(lines, _LINES_OF_LISTS - (_LINES_OF_VULNERABLE if vulnerable else 0))
    quiet = max(2, _LINES_OF_LISTS - sum(lines[:shown]) - 3)
    return {
        "first": rows[:shown],
        "further": rows[shown:],
        "vulnerable": vulnerable[:quiet],
        "further_vulnerable": vulnerable[quiet:],
    }


def first_screen(results: Results, derived: DerivedFigures, say: Language) -> dict[str, Any]:
    """All that `templates/overview.html` shows but the fund and the trends."""
    found = gaps(results, derived, say)
    shown = _fitting([len(Markup(gap.text).striptags()) for gap in found], _LETTERS_OF_GAPS)
    return _lists(results, say) | {
        "headline": headline(results, derived, say),
        "capital": capital_today(results),
        "outcomes": macro_outcomes(results),
        "changes": list_changes(results),
        "decisions": len(results.decisions.filter(~col("ends"))),
        "gaps": found[:shown],
        "further_gaps": found[shown:],
    }
