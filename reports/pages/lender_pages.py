"""Pages for lenders: the Pareto front of portfolios, and Medvedev's figure 4."""

from collections.abc import Mapping, Sequence

import polars as pl

from ..drawing import axes
from ..drawing.charts import Chart, Series, xy_chart
from ..words.language import Language
from .page import render


def front_page(
    front: pl.DataFrame, picks: pl.DataFrame, grants: pl.DataFrame, note: str, yield_label: str
) -> str:
    """The page of efficient portfolios, as HTML.

    `picks` has a portfolio for each policy, and `grants` the amount that each gives each application.
    """
    yield_axis = axes.percent(yield_label, front["yield"], zero=False)

    def chart(column: str, label: str) -> Chart:
        series = [Series("Efficient portfolios", front.select(column, "yield").rows(), "dots")]
        for policy, risk, mean_yield in picks.select("policy", column, "yield").rows():
            series.append(Series(policy.capitalize(), [(risk, mean_yield)], "points"))
        return xy_chart(axes.linear(label, front[column], zero=False), yield_axis, series)

    charts = [
        (f"{yield_label} against variance", chart("variance", "Variance of the yield")),
        (f"{yield_label} against concentration", chart("herfindahl", "Herfindahl index")),
    ]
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
    """The page of Medvedev's figure 4, as HTML.

    `lines` has, for each probability of repayment, base rates with their least safe rates.
    """
    points = [point for line in lines.values() for point in line]
    base_axis = axes.percent("Base rate", (base for base, _ in points))
    rate_axis = axes.percent("Least safe rate", (rate for _, rate in points))
    series = [Series(f"p = {probability:.4g}", line) for probability, line in lines.items()]
    chart = xy_chart(base_axis, rate_axis, series)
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
