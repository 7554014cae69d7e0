"""The report's charts: which figures each shows, on which axes."""

import math
from collections.abc import Sequence
from datetime import date

import polars as pl

from . import axes
from .charts import Chart, Mark, Series, bar_chart, peer_chart, xy_chart
from .language import Language
from .results import Results

_MOST_BANKS, _MOST_MEMBERS, _MOST_LINES = 300, 8, 5
_HORIZON_YEARS = 10

col = pl.col


class Figures:
    """Each method gives None where there is nothing to draw."""

    def __init__(self, results: Results, say: Language) -> None:
        self._results, self._say = results, say

    def _money(self, key: str, values: Sequence[float], log: bool = False) -> axes.Axis:
        unit, name = self._say.unit(max(values, default=0) / (1000 if log else 1))
        money = self._say("money", currency=self._results.period["currency"], unit=name).strip()
        return (axes.logarithmic if log else axes.linear)(self._say(key, money=money), values, unit)

    def _segments(self, names: Sequence[str] | pl.Series) -> list[str]:
        return [self._say.name("segment_names", name) for name in names]

    def spreads(self) -> Chart | None:
        large = self._results.banks.top_k(_MOST_BANKS, by="total_loans")
        rows = (
            self._results["segment_risk"]
            .join(large, on="bank_id", how="semi")
            .filter(col("spread") > 0)
            .sort("bank_id")
        )
        kinds = (
            rows.group_by("segment")
            .agg(col("balance").sum())
            .sort("balance", descending=True)["segment"]
            .head(7)
        )
        rows = rows.filter(col("segment").is_in(kinds.implode()))
        series = [
            Series(name, rows.filter(segment=kind).select("spread", "implied_hazard").rows(), "dots")
            for kind, name in zip(kinds, self._segments(kinds), strict=True)
        ]
        x, y = (
            axes.percent(self._say("spread_axis"), rows["spread"]),
            axes.percent(self._say("implied_axis"), rows["implied_hazard"]),
        )
        return xy_chart(x, y, series) if series else None

    def history(self, own: pl.DataFrame | None = None) -> Chart | None:
        """The system's ratio by period, after a bank's `own`."""
        lines = {self._say("this_bank"): own.drop_nulls()} if own is not None else {}
        lines[self._say("all_banks")] = self._results.history
        days: list[date] = sorted({day for rows in lines.values() for day in rows["as_of"]})
        if len(days) < 2:
            return None
        first, last, labelled = days[0].toordinal(), days[-1].toordinal(), [days[-1]]
        for day in reversed(days):
            if (labelled[-1] - day).days >= (last - first) / 6:
                labelled.append(day)
        margin = (last - first) * 0.04
        x = axes.Axis(
            "", first - margin, last + margin, [(day.toordinal(), self._say.month(day)) for day in labelled]
        )
        series = [
            Series(name, [(day.toordinal(), ratio) for day, ratio in rows.rows()], "marked line")
            for name, rows in lines.items()
        ]
        return xy_chart(
            x,
            axes.percent(self._say("ratio"), (ratio for each in series for _, ratio in each.points)),
            series,
        )

    def loss_curve(self, curve: pl.DataFrame, marks: dict[str, float]) -> Chart | None:
        """A mark far beyond the curve is put at the edge with an arrow, so that it does not flatten the curve."""
        if curve.is_empty():
            return None
        points = curve.sort("exceedance").select("loss", "exceedance").rows()
        x = self._money(
            "loss_axis", [points[0][0], *(value for value in marks.values() if value <= 8 * points[0][0])]
        )
        y = axes.logarithmic(self._say("exceedance_axis"), curve["exceedance"], 0.01, "%")
        drawn = [
            Mark(f"{name} {self._say.amount(value)}{' →' * (value > x.high)}", min(value, x.high))
            for name, value in marks.items()
        ]
        return xy_chart(x, y, [Series("", points)], drawn)

    def premiums(self) -> Chart | None:
        rows = self._results["premiums"].filter(col("insured_deposits") > 0).sort("bank_id")
        fee, say = self._results.settings["premiums"]["flat_fee"], self._say
        series = [
            Series(say(name), rows.filter(which).select("insured_deposits", "risk_based_rate").rows(), "dots")
            for name, which in (
                ("pays_less", col("premium_change") <= 0),
                ("pays_more", col("premium_change") > 0),
            )
        ]
        x = self._money("deposits_axis", rows["insured_deposits"].to_list(), log=True)
        y = axes.logarithmic(say("rate_axis"), [fee, *rows["risk_based_rate"]], 0.01, "%")
        return (
            xy_chart(x, y, series, [Mark(f"{say('flat_fee')} {say.chance(fee)}", fee, upright=False)])
            if len(rows)
            else None
        )

    def losses(self, segments: pl.DataFrame) -> Chart:
        rows = segments.sort("expected_loss", descending=True)
        parts = {
            self._say("performing"): rows["performing_loss"].to_list(),
            self._say("in_default"): rows["defaulted_loss"].to_list(),
        }
        return bar_chart(
            self._segments(rows["segment"]),
            self._money("loss_axis", rows["expected_loss"].to_list()),
            dict(parts),
            stacked=True,
        )

    def peers(self, segments: pl.DataFrame, everyone: pl.DataFrame) -> Chart | None:
        """`everyone` has each segment's `low, middle, high`."""
        rows = (
            segments.drop_nulls("hazard").join(everyone, on="segment").sort("expected_loss", descending=True)
        )
        values = rows.select("hazard", "low", "middle", "high").rows()
        x = axes.percent(self._say("hazard_axis"), (each for row in values for each in row))
        return (
            peer_chart(
                self._segments(rows["segment"]),
                x,
                values,
                [self._say(key) for key in ("this_bank", "median", "peer_range")],
            )
            if values
            else None
        )

    def horizons(self, segments: pl.DataFrame) -> Chart | None:
        rows, years = (
            segments.filter(col("hazard") > 0).sort("balance", descending=True).head(_MOST_LINES),
            range(2 * _HORIZON_YEARS + 1),
        )
        series = [
            Series(name, [(half / 2, -math.expm1(-hazard * half / 2)) for half in years])
            for name, hazard in zip(self._segments(rows["segment"]), rows["hazard"], strict=True)
        ]
        y = axes.percent(self._say("pd_axis"), (each.points[-1][1] for each in series))
        return xy_chart(axes.linear(self._say("years_axis"), [_HORIZON_YEARS]), y, series) if series else None

    def allocation(self, rows: pl.DataFrame, dimension: str) -> Chart | None:
        rows = rows.filter(dimension=dimension).sort("allocated", descending=True).head(_MOST_MEMBERS)
        labels = self._segments(rows["member"]) if dimension == "segment" else rows["member"].to_list()
        parts = {self._say(name): rows[name].to_list() for name in ("allocated", "standalone")}
        return (
            bar_chart(
                labels, self._money("loss_axis", rows["standalone"].to_list()), dict(parts), stacked=False
            )
            if labels
            else None
        )
