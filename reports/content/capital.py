"""The system's regulatory capital, today and under each macro scenario."""

import polars as pl

from ...schemas.messages import message
from ..results import Results, Row
from ..words.language import Language

STAND_IN = "*"  # marks equity over assets where no capital ratio was filed
_MOST_NAMED = 5

col = pl.col


def basis_name(basis: str, say: Language) -> str:
    """Which capital ratio that is, in words."""
    return say.message(message(f"capital_basis.{basis}"))


def marked_ratio(bank: Row, say: Language) -> str:
    """The `capital_ratio` of a row that has its `basis`, with a mark if it is the stand-in."""
    return say.percent(bank["capital_ratio"]) + (STAND_IN if bank["basis"] == "equity" else "")


def capital_today(results: Results) -> Row | None:
    """How many banks there are, are under the minimum, have only the stand-in, and are in each category."""
    banks = results["regulatory_capital"]
    if banks.is_empty():
        return None
    categories = banks.group_by("category_number", "category").len().sort("category_number")
    return {
        "banks": len(banks),
        "under": banks["under_minimum"].sum(),
        "stand_ins": len(banks.filter(basis="equity")),
        "categories": categories.select("category", "len").rows(),
    }


def macro_outcomes(results: Results) -> list[Row]:
    """What each scenario does to the system, the worst first, with the banks that are `shortest` of capital.

    `under` and `shortfall` count each bank at its own lowest point, which may be in any quarter.
    """
    of_banks = (
        results["macro_results"]
        .group_by("scenario")
        .agg(
            col("loss", "shortfall", "failure_cost").sum(),
            under=col("under_minimum").sum(),
            failures=col("fails").sum(),
        )
    )
    of_system = (
        results["macro_system"]
        .sort("quarter")
        .group_by("scenario")
        .agg(
            col("basis", "minimum_ratio").first(),
            least_ratio=col("capital_ratio").min(),
            quarters=col("quarter").max(),
        )
    )
    outcomes = of_system.join(of_banks, on="scenario").sort("least_ratio", "scenario").to_dicts()
    short = results["macro_results"].filter(col("shortfall") > 0).sort(-col("shortfall"), "bank_id")
    return [
        outcome | {"shortest": short.filter(scenario=outcome["scenario"]).head(_MOST_NAMED).to_dicts()}
        for outcome in outcomes
    ]
