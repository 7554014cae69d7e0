"""The contributions to each bank's probability of failing, and the reasons that are chosen from them.

The likeliest failure mode speaks first, and within a mode the weightiest driver.
"""

from collections.abc import Sequence
from typing import Any

import polars as pl

from .._numerics.ratio import ratio
from ..failure.interface import LEAST_WEIGHT, Contribution

MOST_REASONS = 3
_MINOR_SHARE = 0.2  # of the probability of failing: a mode that makes up less is left out
_HIDDEN_LOSS = "doubtful_values"

Row = dict[str, Any]

col = pl.col


def contribution_rows(banks: pl.DataFrame, contributions: Sequence[Contribution]) -> pl.DataFrame:
    """The rows of `failure_contributions`, from the banks of a prediction.

    A driver is `material` if it weighs at least `LEAST_WEIGHT`, and its mode is not a minor one.
    """
    rows = pl.concat(
        banks.select(
            "bank_id",
            horizon_years=pl.lit(each.horizon_years),
            kind=pl.lit(each.kind),
            mode=pl.lit(each.mode),
            name=pl.lit(each.name),
            place=pl.lit(place),
            value=each.value,
            figure=each.value if each.figure is None else each.figure,
            comparison=each.comparison,
        ).cast(dict.fromkeys(["value", "figure", "comparison"], pl.Float64))
        for place, each in enumerate(contributions, 1)
    ).filter(col("value").is_finite(), col("figure").is_finite())
    of_modes = pl.when(col("kind") == "mode").then("value")
    of_mode = of_modes.max().over("bank_id", "horizon_years", "mode")
    in_any_way = 1 - (1 - of_modes.fill_null(0)).product().over("bank_id", "horizon_years")
    is_minor = (of_mode < _MINOR_SHARE * in_any_way).fill_null(False)
    material = (col("kind") != "driver") | ((col("value") >= LEAST_WEIGHT) & ~is_minor)
    return rows.with_columns(material=material)


def _hidden_loss(mode: str) -> Contribution:
    """The loss that a bank's own PDs, LGDs and segments hide. It lists the bank under any model."""
    unaided = col("loss_without_filed_values")
    weight = pl.when("hides_losses").then((unaided - col("expected_loss")) / col("assets"))
    return Contribution(
        "driver", mode, _HIDDEN_LOSS, weight, ratio(unaided, col("ranking_equity")), col("el_to_equity")
    )


def _chosen(rows: list[Row], probability: float) -> list[Row]:
    """One bank's reasons, from its contributions with the greatest first. With no drivers, they are its modes."""
    modes = [row for row in rows if row["kind"] == "mode"]
    by_mode: list[list[Row]] = []
    for mode in modes:
        drivers = [row for row in rows if row["kind"] == "driver" and row["mode"] == mode["mode"]]
        drivers = [row for row in drivers if row["value"] >= LEAST_WEIGHT] or drivers[:1]
        if drivers and drivers[0]["name"] == _HIDDEN_LOSS:  # then the probabilities themselves are in doubt
            return drivers
        if drivers and (not by_mode or mode["value"] >= _MINOR_SHARE * probability):
            by_mode.append(drivers)
    first, *others = by_mode or [modes]
    return first[: MOST_REASONS - bool(others)] + [row for drivers in others for row in drivers]


def _reasons(banks: pl.DataFrame, rows: pl.DataFrame, probability: str) -> pl.DataFrame:
    by_bank = rows.sort("value", descending=True, maintain_order=True).partition_by("bank_id", as_dict=True)
    reasons = [
        row | {"place": place}
        for bank, of_bank in banks.select("bank_id", probability).rows()
        for place, row in enumerate(_chosen(by_bank[bank,].to_dicts(), of_bank)[:MOST_REASONS], 1)
    ]
    return pl.DataFrame(reasons, rows.schema)


def _of_banks(contributions: pl.DataFrame, banks: pl.DataFrame, years: int) -> pl.DataFrame:
    rows = contributions.filter(col("horizon_years") == years, col("kind") != "change").sort("place")
    return rows.join(banks, on="bank_id", how="semi", maintain_order="left")


def find_reasons(listed: pl.DataFrame, contributions: pl.DataFrame) -> pl.DataFrame:
    """One to three one-year contributions for each listed bank, with their `place` from 1.

    `listed` has the columns of the ranking, `assets`, `failure_probability` and `hides_losses`.
    """
    hidden = contribution_rows(listed, [_hidden_loss(contributions.sort("place")["mode"][0])])
    return _reasons(listed, pl.concat([_of_banks(contributions, listed, 1), hidden]), "failure_probability")


def find_vulnerabilities(exposed: pl.DataFrame, contributions: pl.DataFrame) -> pl.DataFrame:
    """One to three three-year contributions for each bank, which has its `three_year_probability`."""
    return _reasons(exposed, _of_banks(contributions, exposed, 3), "three_year_probability")


def in_order(overrides: pl.DataFrame, alerts: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
    """The rows of `watchlist_reasons`: the decision on a bank's status, its alerts, and then the model's reasons.

    Every alert is given, the severe first. The model's reasons fill the places that are left of `MOST_REASONS`.
    """
    decided = overrides.select("bank_id", figure=0.0, reason=pl.lit("decision"), sentence="message")
    alerted = alerts.sort(~col("severe"), "rule").select(
        "bank_id", "figure", comparison="threshold", reason="rule", sentence="reason"
    )
    rows = pl.concat([decided, alerted, reasons.sort("place")], how="diagonal")
    place = pl.int_range(1, pl.len() + 1).over("bank_id")
    given = rows.filter(col("place").is_null() | (place <= MOST_REASONS))
    return given.with_columns(place=place).sort("bank_id", "place")
