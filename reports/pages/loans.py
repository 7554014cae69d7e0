"""What `templates/loans.html` is given: how the loans moved between filings, of all banks or of one."""

from typing import Any

import polars as pl

from ..content.derived import DerivedFigures
from ..drawing.figures import Figures
from ..results import Results

# As `schemas/views/registry.py` declares them, which would load Pandera.
STATES = ("current", "late_1_29", "late_30_59", "late_60_89", "default")
ENDS = ("repaid", "written_off", "rolled_over", "vanished")
_MOST_ROWS = 10
_LEAST_SHORTFALL = 0.01  # of the required reserves; less is rounding
_LARGEST_SHARES = 5  # of activities, and of regions

col = pl.col


def _movements(
    results: Results, derived: DerivedFigures, figures: Figures, bank: str | None
) -> dict[str, Any]:
    """The matrix and the charts. There are none unless single loans were followed into this period."""
    transitions = results["loan_transitions"]
    if (transitions if bank is None else transitions.filter(bank_id=bank)).is_empty():
        return {"matrix": [], "ends": (), "vintages": None, "defaults": None}
    loans = derived.loans(bank)
    shares = {(origin, end): share for origin, end, _, share in loans.transitions.rows()}
    counts = dict(loans.transitions.group_by("from_state").agg(col("loans").sum()).rows())
    ends = [*STATES, *(end for end in ENDS if end in loans.transitions["to_state"])]
    return {
        "matrix": [
            (origin, counts[origin], [shares.get((origin, end)) for end in ends])
            for origin in STATES
            if origin in counts
        ],
        "ends": ends,
        "vintages": figures.vintages(loans.vintages),
        "defaults": figures.defaults(loans.defaults),
    }


def _first(rows: pl.DataFrame, most: int = _MOST_ROWS) -> dict[str, Any]:
    return {"rows": rows.head(most).to_dicts(), "more": max(len(rows) - most, 0)}


def _hidden_arrears(rows: pl.DataFrame) -> pl.DataFrame:
    sums = rows.group_by("bank_id", "kind").agg(col("loans", "balance", "expected_loss").sum())
    return sums.sort(-col("balance"), "bank_id", "kind")


def system_loans(results: Results, derived: DerivedFigures, figures: Figures) -> dict[str, Any]:
    """The report's part on the loans. Each list has its first rows, and how many more there are."""
    understated = results["observed_defaults"].filter(verdict="too_low")
    short = results["reserve_requirements"].filter(
        col("shortfall") > _LEAST_SHORTFALL * col("required_reserves")
    )
    gaps = results["lender_gaps"].filter(col("gap_borrowers") > 0)
    return _movements(results, derived, figures, None) | {
        "observed": _first(understated.sort("p_value", "bank_id", "segment")),
        "hidden": _first(_hidden_arrears(results["hidden_arrears"])),
        "reserves": _first(short.sort(-col("shortfall"), "bank_id", "segment", "reserve_table")),
        "gaps": _first(gaps.sort(-col("gap_share"), "bank_id")),
        "borrowers": results.common_borrowers(_MOST_ROWS).to_dicts(),
    }


def bank_loans(results: Results, derived: DerivedFigures, figures: Figures, bank: str) -> dict[str, Any]:
    """The same of one bank. It holds nothing that another lender filed, so no common borrowers."""

    def own(view: str) -> pl.DataFrame:
        return results[view].filter(bank_id=bank)

    shares = own("concentration").drop_nulls("category").sort("dimension", -col("balance"), "category")
    reserves = own("reserve_requirements").sort("segment", "reserve_table")
    observed = own("observed_defaults").sort("p_value", "segment")
    return _movements(results, derived, figures, bank) | {
        "observed": _first(observed, len(observed)),
        "hidden": _first(_hidden_arrears(own("hidden_arrears"))),
        "reserves": _first(reserves, len(reserves)),
        "concentration": shares.group_by("dimension", maintain_order=True).head(_LARGEST_SHARES).to_dicts(),
    }
