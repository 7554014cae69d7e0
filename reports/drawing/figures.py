"""The report's charts: which figures each shows, on which axes."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from ..content.derived import DerivedFigures
from ..results import Results
from ..words.language import Language
from . import axes
from .charts import COLOURS, Chart, Mark, Series, bar_chart, peer_chart, xy_chart

_MOST_BANKS = 300
_MOST_MEMBERS = 8
_MOST_LINES = 5
_HORIZON_YEARS = 10

col = pl.col


def _date_axis(days: Sequence[date], say: Language) -> axes.Axis:
    """An axis of dates. It labels the last day, and each earlier day that has room for a label."""
    first = days[0].toordinal()
    last = days[-1].toordinal()
    labelled = [days[-1]]
    for day in reversed(days):
        if (labelled[-1] - day).days >= max((last - first) / 6, 1):
            labelled.append(day)
    margin = (last - first) * 0.04 or 1
    ticks = [(day.toordinal(), say.month(day)) for day in labelled]
    return axes.Axis("", first - margin, last + margin, ticks)


class Figures:
    """Each method gives None where there is nothing to draw."""

    def __init__(self, results: Results, derived: DerivedFigures, say: Language) -> None:
        self._results = results
        self._derived = derived
        self._say = say

    def _money_axis(self, key: str, values: Sequence[float], log: bool = False) -> axes.Axis:
        unit, name = self._say.unit(max(values, default=0) / (1000 if log else 1))
        money = self._say("money", currency=self._results.period["currency"], unit=name).strip()
        axis = axes.logarithmic if log else axes.linear
        return axis(self._say(key, money=money), values, unit)

    def _segment_names(self, segments: pl.Series) -> list[str]:
        return [self._say.name("segment_names", segment) for segment in segments]

    def spreads(self) -> Chart | None:
        """Spread against implied hazard, for the largest banks and segments."""
        large = self._results.banks.top_k(_MOST_BANKS, by="total_loans")
        rows = self._results["segment_risk"].join(large, on="bank_id", how="semi")
        rows = rows.filter(col("spread") > 0).sort("bank_id")
        if rows.is_empty():
            return None
        balances = rows.group_by("segment").agg(col("balance").sum())
        segments = balances.sort("balance", descending=True)["segment"].head(len(COLOURS))
        rows = rows.filter(col("segment").is_in(segments.implode()))
        series = [
            Series(name, rows.filter(segment=segment).select("spread", "implied_hazard").rows(), "dots")
            for segment, name in zip(segments, self._segment_names(segments), strict=True)
        ]
        x = axes.percent(self._say("spread_axis"), rows["spread"])
        y = axes.percent(self._say("implied_axis"), rows["implied_hazard"])
        return xy_chart(x, y, series)

    def history(self, own: pl.DataFrame | None = None) -> Chart | None:
        """The system's ratio by period, after a bank's `own`."""
        lines = {self._say("this_bank"): own.drop_nulls()} if own is not None else {}
        lines[self._say("all_banks")] = self._derived.history
        days: list[date] = sorted({day for rows in lines.values() for day in rows["as_of"]})
        if len(days) < 2:
            return None
        series = [
            Series(name, [(day.toordinal(), ratio) for day, ratio in rows.rows()], "marked line")
            for name, rows in lines.items()
        ]
        y = axes.percent(self._say("ratio"), (ratio for each in series for _, ratio in each.points))
        return xy_chart(_date_axis(days, self._say), y, series)

    def loss_curve(self, curve: pl.DataFrame, marks: dict[str, float]) -> Chart | None:
        """A mark far beyond the curve is put at the edge with an arrow, so that it does not flatten the curve."""
        if curve.is_empty():
            return None
        points = curve.sort("exceedance").select("loss", "exceedance").rows()
        greatest_loss = points[0][0]
        near_marks = [value for value in marks.values() if value <= 8 * greatest_loss]
        x = self._money_axis("loss_axis", [greatest_loss, *near_marks])
        y = axes.logarithmic(self._say("exceedance_axis"), curve["exceedance"], 0.01, "%")
        drawn = []
        for name, value in marks.items():
            arrow = " →" if value > x.high else ""
            drawn.append(Mark(f"{name} {self._say.amount(value)}{arrow}", min(value, x.high)))
        return xy_chart(x, y, [Series("", points)], drawn)

    def premiums(self) -> Chart | None:
        """Each bank's risk-based rate against its insured deposits, with the flat fee across."""
        rows = self._results["premiums"].filter(col("insured_deposits") > 0).sort("bank_id")
        if rows.is_empty():
            return None
        say = self._say
        fee = self._results.settings["premiums"]["flat_fee"]
        groups = {"pays_less": col("premium_change") <= 0, "pays_more": col("premium_change") > 0}
        series = [
            Series(say(name), rows.filter(group).select("insured_deposits", "risk_based_rate").rows(), "dots")
            for name, group in groups.items()
        ]
        x = self._money_axis("deposits_axis", rows["insured_deposits"].to_list(), log=True)
        y = axes.logarithmic(say("rate_axis"), [fee, *rows["risk_based_rate"]], 0.01, "%")
        return xy_chart(x, y, series, [Mark(f"{say('flat_fee')} {say.probability(fee)}", fee, upright=False)])

    def losses(self, segments: pl.DataFrame) -> Chart:
        """A bank's expected loss by segment, on performing and on defaulted loans."""
        rows = segments.sort("expected_loss", descending=True)
        parts = {
            self._say("performing"): rows["performing_loss"].to_list(),
            self._say("in_default"): rows["defaulted_loss"].to_list(),
        }
        x = self._money_axis("loss_axis", rows["expected_loss"].to_list())
        return bar_chart(self._segment_names(rows["segment"]), x, parts, stacked=True)

    def peers(self, segments: pl.DataFrame) -> Chart | None:
        """A bank's hazard in each segment, against the range of all banks."""
        rows = segments.drop_nulls("hazard").join(self._derived.peer_hazards, on="segment")
        if rows.is_empty():
            return None
        rows = rows.sort("expected_loss", descending=True)
        values = rows.select("hazard", "low", "middle", "high").rows()
        x = axes.percent(self._say("hazard_axis"), (each for row in values for each in row))
        legend = [self._say(key) for key in ("this_bank", "median", "peer_range")]
        return peer_chart(self._segment_names(rows["segment"]), x, values, legend)

    def horizons(self, segments: pl.DataFrame) -> Chart | None:
        """The probability of default by each half year, for a bank's largest segments."""
        rows = segments.filter(col("hazard") > 0).sort("balance", descending=True).head(_MOST_LINES)
        if rows.is_empty():
            return None
        horizons_years = [half_years / 2 for half_years in range(2 * _HORIZON_YEARS + 1)]
        series = []
        for name, hazard in zip(self._segment_names(rows["segment"]), rows["hazard"], strict=True):
            probabilities = self._derived.default_probabilities(hazard, horizons_years)
            series.append(Series(name, list(zip(horizons_years, probabilities, strict=True))))
        x = axes.linear(self._say("years_axis"), [_HORIZON_YEARS])
        y = axes.percent(self._say("pd_axis"), (each.points[-1][1] for each in series))
        return xy_chart(x, y, series)

    def allocation(self, rows: pl.DataFrame, dimension: str) -> Chart | None:
        """Allocated against stand-alone capital, for a bank's largest segments or units."""
        rows = rows.filter(dimension=dimension).sort("allocated", descending=True).head(_MOST_MEMBERS)
        if rows.is_empty():
            return None
        labels = self._segment_names(rows["member"]) if dimension == "segment" else rows["member"].to_list()
        parts = {self._say(name): rows[name].to_list() for name in ("allocated", "standalone")}
        x = self._money_axis("loss_axis", rows["standalone"].to_list())
        return bar_chart(labels, x, parts, stacked=False)

    def capital_path(self, scenario: str) -> Chart:
        """The system's capital ratio by quarter of a macro scenario, with the minimum across."""
        say = self._say
        rows = self._results["macro_system"].filter(scenario=scenario).sort("quarter")
        minimums = rows["minimum_ratio"].drop_nulls().head(1).to_list()
        marks = [Mark(f"{say('minimum')} {say.percent(each)}", each, upright=False) for each in minimums]
        last = rows["quarter"][-1]
        x = axes.Axis(
            say("quarters_axis"), 0, last, [(each, str(each)) for each in range(0, last + 1, 1 + last // 14)]
        )
        y = axes.percent(say.name("capital_bases", rows["basis"][0]), [*rows["capital_ratio"], *minimums])
        return xy_chart(
            x, y, [Series("", rows.select("quarter", "capital_ratio").rows(), "marked line")], marks
        )

    def vintages(self, curves: pl.DataFrame) -> Chart | None:
        """The share of loans that have defaulted by each age, for the latest years of origin."""
        years = curves["vintage"].unique().sort().tail(_MOST_LINES)
        if years.is_empty():
            return None
        curves = curves.filter(col("vintage").is_in(years.implode()))
        series = [
            Series(str(year), curves.filter(vintage=year).select("months", "defaulted").rows(), "marked line")
            for year in years
        ]
        x = axes.linear(self._say("age_axis"), curves["months"])
        return xy_chart(x, axes.percent(self._say("defaulted_axis"), curves["defaulted"]), series)

    def defaults(self, rates: pl.DataFrame) -> Chart | None:
        """The share of performing loans that were foretold to default by each period, and the share that did."""
        if rates.is_empty():
            return None
        days = rates["as_of"].to_list()
        lines = {self._say("foretold"): rates["expected_rate"], self._say("observed"): rates["observed_rate"]}
        series = [
            Series(
                name, [(day.toordinal(), rate) for day, rate in zip(days, line, strict=True)], "marked line"
            )
            for name, line in lines.items()
        ]
        y = axes.percent(self._say("default_rate_axis"), (rate for line in lines.values() for rate in line))
        return xy_chart(_date_axis(days, self._say), y, series)
