"""Warnings: each rule compares one figure of a bank with a threshold.

They agree with the watch list. A bank that is clear never has a severe one. If its income also
covers a normal year's losses, it can bear more than others, and is warned of its risks only at twice the
threshold. Rules on the filing itself, and those that say the bank is in trouble now, hold for all.
"""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from .._numerics.ratio import ratio
from .ratios import arrears_ratio, is_flattered, yearly_growth

_LEAST_GROWTH = 0.1  # so that one good month is not read as a year of them
_LEAST_STAKE = 0.05  # of equity: a smaller expected loss, or rise in it, does not matter

col = pl.col


@dataclass(frozen=True)
class Thresholds:
    """The settings of `[warnings]`."""

    rank_jump: float
    rank_zone: float
    hazard_rise: float
    arrears_rise: float
    loan_growth: float
    reserve_shortfall: float
    borrower_concentration: float
    property_concentration: float
    stressed_capital: float
    unrealised_loss: float
    failure_probability: float
    texas_ratio: float
    related_parties: float
    doubtful_values: float
    poor_filing: float
    underpriced: float
    jump_tolerance: float


class Rule(NamedTuple):
    """It fires where it applies and its figure is above the threshold, or `below` it. A null figure fires nothing."""

    figure: pl.Expr
    threshold: float | pl.Expr
    sentence: str
    applies: pl.Expr = pl.lit(True)
    severe: pl.Expr | None = None  # for a listed bank. None: far past the threshold
    below: bool = False
    holds_for_all: bool = False  # also at the threshold itself, for a bank that can bear more


def warning_rules(limits: Thresholds) -> dict[str, Rule]:
    """Each rule by name, over the columns of `warning_figures`."""
    equity = col("ranking_equity")
    place = col("rank") / col("banks")
    growth = col("total_loans") / col("loans_before")
    relative = ratio(col("hazard"), col("hazard_before"))
    loss_matters = col("el_to_equity").fill_null(1) > _LEAST_STAKE
    added_loss = (col("expected_loss") - col("defaulted_loss")) * (1 - 1 / relative)
    rise_matters = added_loss > _LEAST_STAKE * equity
    gross_share = pl.max_horizontal(
        col("imputed_share") * loss_matters, "rejected_share", col("control_gap").abs()
    )
    return {
        "no_equity": Rule(
            equity, 0, "Its equity is {figure:,.0f}: it has none left.", below=True, holds_for_all=True
        ),
        "failure_probability": Rule(
            col("failure_probability"),
            limits.failure_probability,
            "Its chance of failing within a year is {figure:.1%}, above {threshold:.1%}.",
            severe=col("status") == "act",
            holds_for_all=True,
        ),
        "texas_ratio": Rule(
            col("texas_ratio"),
            limits.texas_ratio,
            "Its bad loans and foreclosed property are {figure:,.0%} of equity and reserves, above {threshold:.0%}.",
            severe=pl.lit(True),
            holds_for_all=True,
        ),
        "rank_jump": Rule(
            col("rank_before") / col("banks_before") - place,
            limits.rank_jump,
            "It has passed {figure:.0%} of the banks in the ranking since the last period, more than {threshold:.0%}.",
            (place <= limits.rank_zone) & (col("rank_before") > col("rank") + 1) & ~col("can_bear_more"),
            place <= limits.rank_zone / 5,
        ),
        "hazard_rise": Rule(
            relative / relative.median() - 1,
            limits.hazard_rise,
            "Its hazard has risen {figure:.0%} more than the median bank's, above {threshold:.0%}.",
            (relative > 1) & rise_matters,
            pl.lit(False),
        ),
        "arrears_rise": Rule(
            arrears_ratio() - col("arrears_before"),
            limits.arrears_rise,
            "Its loans in arrears have grown by {figure:.1%} of the book since the last period, above {threshold:.1%}.",
        ),
        "loan_growth": Rule(
            yearly_growth(),
            limits.loan_growth,
            "Its loans are growing by {figure:,.0%} a year, above {threshold:.0%}.",
            growth > 1 + _LEAST_GROWTH,
            pl.lit(False),
        ),
        "reserve_shortfall": Rule(
            col("net_el_to_equity"),
            limits.reserve_shortfall,
            "Its expected loss exceeds its reserves by {figure:,.0%} of equity, above {threshold:.0%}.",
        ),
        "borrower_concentration": Rule(
            ratio(col("top_1_share") * col("total_loans"), equity),
            limits.borrower_concentration,
            "Its largest borrower owes {figure:,.0%} of its equity, above {threshold:.0%}.",
        ),
        "property_concentration": Rule(
            ratio(col("property_loans"), equity),
            limits.property_concentration,
            "Its construction and commercial property loans are {figure:,.1f} times its equity, above {threshold:.1f}.",
        ),
        "stressed_capital": Rule(
            col("least_equity_after") / col("assets"),
            limits.stressed_capital,
            "The worst scenario leaves it equity of {figure:.1%} of assets, below {threshold:.1%}.",
            below=True,
        ),
        "unrealised_loss": Rule(
            ratio(-col("unrealised_gains"), equity),
            limits.unrealised_loss,
            "Its unrealised losses on bonds are {figure:,.0%} of its equity without them, above {threshold:.0%}.",
        ),
        "underpriced": Rule(
            col("interest_short") / col("total_loans"),
            limits.underpriced,
            "Lending below the least safe rate costs it {figure:.2%} of its loans a year, above {threshold:.2%}.",
            severe=pl.lit(False),
        ),
        "related_parties": Rule(
            col("related_balance") / col("total_loans"),
            limits.related_parties,
            "{figure:.0%} of its loans are to related parties, above {threshold:.0%}.",
            holds_for_all=True,
        ),
        "doubtful_values": Rule(
            ratio(col("loss_without_filed_values"), equity),
            col("el_to_equity"),
            "Without the PDs, LGDs or segments that it filed, its expected loss would be {figure:,.0%} of equity, "
            "not {threshold:,.0%}.",
            is_flattered(limits.doubtful_values),
            holds_for_all=True,
        ),
        "poor_filing": Rule(
            gross_share,
            limits.poor_filing,
            "{figure:.0%} of its filing is imputed, rejected or at odds with its control total, above {threshold:.0%}.",
            severe=pl.lit(False),
            holds_for_all=True,
        ),
        "refused_correction": Rule(
            col("correction_refused").cast(pl.Float64),
            0,
            "Its newest filing was refused, so an older one stands.",
            severe=pl.lit(False),
            holds_for_all=True,
        ),
    }


def _fired(banks: pl.DataFrame, name: str, rule: Rule) -> pl.DataFrame:
    past = rule.figure <= rule.threshold if rule.below else rule.figure > rule.threshold
    far_past = rule.figure <= 0 if rule.below else rule.figure >= 2 * rule.threshold
    listed = col("status") != "clear"
    fires = rule.applies & past & (rule.holds_for_all | ~col("can_bear_more") | far_past)
    severe = listed & (far_past if rule.severe is None else rule.severe)
    found = banks.with_columns(figure=rule.figure, threshold=rule.threshold, fires=fires, severe=severe)
    found = found.filter("fires").cast({"threshold": pl.Float64})
    messages = [rule.sentence.format(**row) for row in found.select("figure", "threshold").to_dicts()]
    return found.with_columns(rule=pl.lit(name), message=pl.Series(messages, dtype=pl.String))


def _doubted(banks: pl.DataFrame, name: str) -> pl.DataFrame:
    """The column of the rule's name has the doubts in words."""
    message = pl.format("Check its filing: {}.", name)
    return banks.drop_nulls(name).with_columns(
        rule=pl.lit(name), severe=False, figure=1.0, threshold=0.0, message=message
    )


def _of_unranked(unranked: pl.DataFrame) -> pl.DataFrame:
    not_filed = col("cause") == "not_filed"
    return unranked.filter(col("cause") != "no_loans").with_columns(
        rule=pl.when(not_filed).then(pl.lit("missing_filing")).otherwise(pl.lit("unranked")),
        severe=~not_filed,
        figure=1.0,
        threshold=0.0,
        message=pl.format("It is not ranked: {}.", "reason"),
    )


def find_warnings(banks: pl.DataFrame, unranked: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """A period's warnings: on the `banks` of `warning_figures`, and on `unranked` ones that should have a rank."""
    found = [_fired(banks, name, rule) for name, rule in warning_rules(limits).items()]
    found += [_doubted(banks, name) for name in ("doubtful_units", "doubtful_filing")]
    found.append(_of_unranked(unranked))
    severity = pl.when("severe").then(pl.lit("severe")).otherwise(pl.lit("moderate"))
    warnings = pl.concat(
        each.select("bank_id", "rule", "figure", "threshold", "message", severity=severity) for each in found
    )
    return warnings.sort("bank_id", maintain_order=True)
