"""The parts of a bank's page on its regulatory capital, today and by quarter under each macro scenario."""

from functools import partial

import polars as pl

from ..content.capital import basis_name, macro_outcomes
from ..results import Results
from ..words.terms import PageLanguage
from .packing import Part, as_it_is, formatted, unless_null

_MOST_PATHS = 3  # of the scenarios that are worst for the system; the table has all

col = pl.col


def _today(results: Results, say: PageLanguage) -> Part:
    """A further ratio is given only if it is not the main one, and the binding one only if that is under."""
    is_binding = col("under_minimum") & (col("binding_ratio") < col("binding_minimum"))
    further = ("total", "tier1", "core", "leverage")
    banks = results["regulatory_capital"].with_columns(
        *(pl.when(col("basis") != basis).then(col(f"{basis}_ratio")) for basis in further),
        binding_ratio=pl.when(is_binding & (col("binding_basis") != col("basis"))).then("binding_ratio"),
        capital_as_of=pl.when(col("capital_as_of") != results.as_of).then("capital_as_of"),
        shortfall=pl.when(col("shortfall") > 0).then("shortfall"),
    )
    ratios = ("capital_ratio", "binding_ratio", *(f"{basis}_ratio" for basis in further))
    return formatted(
        banks,
        **dict.fromkeys(ratios, unless_null(partial(say.percent, digits=2))),
        **dict.fromkeys(("minimum_ratio", "binding_minimum"), unless_null(say.percent)),
        **dict.fromkeys(("basis", "binding_basis"), partial(basis_name, say=say)),
        category=partial(say.name, "capital_categories"),
        under_minimum=as_it_is,
        shortfall=unless_null(say.amount),
        capital_as_of=unless_null(say.day),
    )


def _paths(results: Results, say: PageLanguage) -> Part:
    """The chart's lines: ratios in tenths of a percent, with spaces between, and the minimum in the same unit."""
    scenarios = [outcome["scenario"] for outcome in macro_outcomes(results)[:_MOST_PATHS]]
    points = (col("capital_ratio").sort_by("quarter") * 1000).round().cast(pl.Int64).cast(pl.String)
    paths = results["macro_paths"].filter(col("scenario").is_in(scenarios))
    paths = paths.group_by("bank_id", "scenario").agg(points=points.str.join(" "))
    minimums = results["macro_results"].select("bank_id", "scenario", minimum=col("minimum_ratio") * 1000)
    return formatted(
        paths.join(minimums, on=["bank_id", "scenario"]).sort("scenario"),
        scenario=partial(say.name, "scenarios"),
        points=as_it_is,
        minimum=unless_null(round),
    )


def _outcomes(results: Results, say: PageLanguage) -> Part:
    def breaking(share: float | None) -> str:
        return ">300%" if share is None else say.percent(share, 0)

    return formatted(
        results["macro_results"].sort("scenario"),
        scenario=partial(say.name, "scenarios"),
        loss=say.amount,
        least_capital_ratio=say.percent,
        least_quarter=say.number,
        least_category=partial(say.name, "capital_categories"),
        shortfall=say.amount,
        binding_basis=partial(say.name, "capital_bases"),
        breaking_share=breaking,
        assumed=unless_null(partial(say.names, "run_assumptions")),
    )


def capital_parts(results: Results, say: PageLanguage) -> dict[str, Part]:
    """Each part by its name in the templates."""
    return {"capital": _today(results, say), "paths": _paths(results, say), "macro": _outcomes(results, say)}
