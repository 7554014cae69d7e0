"""Pages for lenders: the Pareto front of portfolios, and Medvedev's figure 4."""

from collections.abc import Mapping, Sequence

import polars as pl

from . import axes
from .charts import Series, xy_chart
from .language import Language
from .page import render


def front_page(front: pl.DataFrame, picks: pl.DataFrame, grants: pl.DataFrame, note: str, gain: str) -> str:
    """`picks` has a portfolio for each policy, and `grants` the amount that each gives each application."""
    y, charts = axes.percent(gain, front["yield"], zero=False), []
    for title, column, label in (
        ("variance", "variance", "Variance of the yield"),
        ("concentration", "herfindahl", "Herfindahl index"),
    ):
        series = [Series("Efficient portfolios", front.select(column, "yield").rows(), "dots")]
        series += [
            Series(policy.capitalize(), [(x, up)], "points")
            for policy, x, up in picks.select("policy", column, "yield").rows()
        ]
        charts.append(
            (f"{gain} against {title}", xy_chart(axes.linear(label, front[column], zero=False), y, series))
        )
    return render(
        "lender.html",
        say=Language("en"),
        title="Which applications to grant",
        note=note,
        charts=charts,
        picks=picks.to_dicts(),
        grants=grants,
    )


def least_rate_page(lines: Mapping[float, Sequence[tuple[float, float]]], note: str) -> str:
    """`lines` has, for each chance of repayment, base rates with their least safe rates."""
    points = [point for line in lines.values() for point in line]
    x, y = (
        axes.percent("Base rate", (base for base, _ in points)),
        axes.percent("Least safe rate", (rate for _, rate in points)),
    )
    chart = xy_chart(x, y, [Series(f"p = {chance:.4g}", line) for chance, line in lines.items()])
    charts = [("The least safe rate, by the chance of repayment", chart)]
    return render(
        "lender.html",
        say=Language("en"),
        title="The least safe rate",
        note=note,
        charts=charts,
        picks=[],
        grants=None,
    )
