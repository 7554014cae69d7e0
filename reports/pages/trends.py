"""The first screen's small charts of the system, over the stored periods."""

from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

from ..content.derived import DerivedFigures
from ..drawing.charts import spark_line
from ..words.terms import PageLanguage

_MOST_PERIODS = 36


class Trend(NamedTuple):
    """A figure of the system. With one period it has no chart, and nothing that it was."""

    name: str
    value: str
    was: str = ""
    chart: Markup | None = None


def trends(derived: DerivedFigures, say: PageLanguage) -> list[Trend]:
    """The figures that this period has, each with the first value of its chart."""
    periods = derived.trends.join(derived.history, on="as_of", how="left")
    periods = periods.join(derived.capital_trend, on="as_of", how="left").sort("as_of").tail(_MOST_PERIODS)
    basis = next(iter(derived.capital_trend["basis"]), None)
    figures: list[tuple[str, str, Callable[[float], str]]] = [
        (say.plain("listed"), "listed", say.number),
        (say.plain("failures_expected"), "expected_failures", say.expected_count),
        (say.plain("median_of", ratio=say.name("capital_bases", basis)), "capital_ratio", say.percent),
        (say("defaulted_share"), "defaulted_share", say.percent),
        (say("system_history"), "ratio", say.percent),
    ]
    found = []
    for name, column, form in figures:
        if periods.is_empty() or periods[column][-1] is None:
            continue
        points = periods.select("as_of", column).drop_nulls().rows()
        trend = Trend(name, form(points[-1][1]))
        if len(points) > 1:
            each = [say.plain("trend_was", value=form(value), month=say.month(day)) for day, value in points]
            chart = spark_line([(day.toordinal(), value) for day, value in points], "; ".join(each))
            trend = trend._replace(was=each[0], chart=chart)
        found.append(trend)
    return found
