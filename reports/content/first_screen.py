"""What the report opens with: the watch list, who came on and went off it, and the fund."""

from itertools import accumulate
from typing import Any

import polars as pl
from markupsafe import Markup

from ..results import Results, Row
from ..words.language import Language
from .derived import DerivedFigures
from .gaps import Gap, gaps

_LISTED_FIRST = 5  # as many as fit on a screen with their reasons
_LISTED_FOLDED = 45  # the others are in the table of all banks
_NEAREST = 5
_LETTERS_OF_GAPS = 330  # as many as fit; the other gaps are folded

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
    changes = {
        "came_on": listed & ~was_listed,
        "rose_to_act": (col("status") == "act") & (col("was") == "watch"),
        "went_off": was_listed & (col("status") == "clear"),
        "no_longer_ranked": was_listed & col("status").is_null(),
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


def _fitting(found: list[Gap]) -> int:
    """How many of the gaps are shown unfolded: at least the first."""
    letters = accumulate(len(Markup(gap.text).striptags()) for gap in found)
    return max(1, sum(so_far <= _LETTERS_OF_GAPS for so_far in letters))


def first_screen(results: Results, derived: DerivedFigures, say: Language) -> dict[str, Any]:
    """In a calm period the list shows the banks that are nearest to it."""
    listed = results.listed
    first = listed.head(_LISTED_FIRST) if len(listed) else results.watchlist.head(_NEAREST)
    found = gaps(results, derived, say)
    return {
        "headline": headline(results, derived, say),
        "first": first.to_dicts(),
        "further": listed.slice(_LISTED_FIRST, _LISTED_FOLDED).to_dicts(),
        "changes": list_changes(results),
        "gaps": found[: _fitting(found)],
        "further_gaps": found[_fitting(found) :],
    }
