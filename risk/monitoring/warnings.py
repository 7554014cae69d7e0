"""Warnings: each rule compares one figure of a bank with a threshold.

They agree with the watch list. A bank that is clear never has a severe one. If its income also
covers a normal year's losses, it can bear more than others, and is warned of its risks only at twice the
threshold. Rules on the filing itself, and those that say the bank is in trouble now, hold for all.
"""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from .._numerics.messages import message
from .._numerics.ratio import ratio
from .ratios import arrears_ratio, understates_loss
from .trends import growth_warning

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
    """A rule that fires where it applies and its figure is above the threshold, or `below` it. A null never fires."""

    figure: pl.Expr
    threshold: float | pl.Expr
    applies: pl.Expr = pl.lit(True)
    severe: pl.Expr | None = None  # for a listed bank. None: far past the threshold
    below: bool = False
    holds_for_all: bool = False  # also at the threshold itself, for a bank that can bear more
    sentence: pl.Expr | None = None  # None: `warning_rule.NAME`


def warning_rules(limits: Thresholds) -> dict[str, Rule]:
    """Each rule by name, over the columns of `warning_figures`."""
    equity = col("ranking_equity")
    place = col("rank") / col("banks")
    relative = ratio(col("hazard"), col("hazard_before"))
    loss_matters = col("el_to_equity").fill_null(1) > _LEAST_STAKE
    added_loss = (col("expected_loss") - col("defaulted_loss")) * (1 - 1 / relative)
    rise_matters = added_loss > _LEAST_STAKE * equity
    gross_share = pl.max_horizontal(
        col("imputed_share") * loss_matters, "rejected_share", col("control_gap").abs()
    )
    return {
        "no_equity": Rule(equity, 0, below=True, holds_for_all=True),
        "failure_probability": Rule(
            col("failure_probability"),
            limits.failure_probability,
            severe=col("status") == "act",
            holds_for_all=True,
        ),
        "texas_ratio": Rule(col("texas_ratio"), limits.texas_ratio, severe=pl.lit(True), holds_for_all=True),
        "rank_jump": Rule(
            col("rank_before") / col("banks_before") - place,
            limits.rank_jump,
            (place <= limits.rank_zone) & (col("rank_before") > col("rank") + 1) & ~col("can_bear_more"),
            place <= limits.rank_zone / 5,
        ),
        "hazard_rise": Rule(
            relative / relative.median() - 1, limits.hazard_rise, (relative > 1) & rise_matters, pl.lit(False)
        ),
        "arrears_rise": Rule(arrears_ratio() - col("arrears_before"), limits.arrears_rise),
        "loan_growth": Rule(
            col("loan_growth"),
            limits.loan_growth,
            severe=pl.lit(False),
            sentence=growth_warning(limits.loan_growth),
        ),
        "reserve_shortfall": Rule(col("net_el_to_equity"), limits.reserve_shortfall),
        "borrower_concentration": Rule(
            ratio(col("top_1_share") * col("total_loans"), equity), limits.borrower_concentration
        ),
        "property_concentration": Rule(ratio(col("property_loans"), equity), limits.property_concentration),
        "stressed_capital": Rule(
            col("least_equity_after") / col("assets"), limits.stressed_capital, below=True
        ),
        "unrealised_loss": Rule(ratio(-col("unrealised_gains"), equity), limits.unrealised_loss),
        "underpriced": Rule(
            col("interest_short") / col("total_loans"), limits.underpriced, severe=pl.lit(False)
        ),
        "related_parties": Rule(
            col("related_balance") / col("total_loans"), limits.related_parties, holds_for_all=True
        ),
        "doubtful_values": Rule(
            ratio(col("loss_without_filed_values"), equity),
            col("el_to_equity"),
            understates_loss(limits.doubtful_values),
            holds_for_all=True,
        ),
        "poor_filing": Rule(gross_share, limits.poor_filing, severe=pl.lit(False), holds_for_all=True),
        "refused_correction": Rule(
            col("correction_refused").cast(pl.Float64), 0, severe=pl.lit(False), holds_for_all=True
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
    sentence = message(f"warning_rule.{name}", figure=col("figure"), threshold=col("threshold"))
    return found.with_columns(rule=pl.lit(name), message=sentence if rule.sentence is None else rule.sentence)


def _flagged(banks: pl.DataFrame, name: str) -> pl.DataFrame:
    """A warning for each bank with data-quality flags, which the column of the rule's name lists."""
    flags = message("warning_rule.check_filing", why=col(name))
    return banks.filter(col(name).list.len() > 0).with_columns(
        rule=pl.lit(name), severe=False, figure=1.0, threshold=0.0, message=flags
    )


def _of_unranked(unranked: pl.DataFrame) -> pl.DataFrame:
    not_filed = col("cause") == "not_filed"
    return unranked.filter(col("cause") != "no_loans").with_columns(
        rule=pl.when(not_filed).then(pl.lit("missing_filing")).otherwise(pl.lit("unranked")),
        severe=~not_filed,
        figure=1.0,
        threshold=0.0,
        message=message("warning_rule.unranked", why=col("reason")),
    )


def _of_alerts(alerts: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    listed = banks.filter(col("status") != "clear")["bank_id"]
    return alerts.sort("rule").with_columns(severe=col("severe") & col("bank_id").is_in(listed.implode()))


def find_warnings(
    banks: pl.DataFrame, unranked: pl.DataFrame, alerts: pl.DataFrame, limits: Thresholds
) -> pl.DataFrame:
    """A period's warnings.

    They are on the `banks` of `warning_figures`, on `unranked` ones that should have a rank, and one for each
    of the `alerts` that the period's stages raised.
    """
    found = [_fired(banks, name, rule) for name, rule in warning_rules(limits).items()]
    found += [_flagged(banks, name) for name in ("doubtful_units", "doubtful_filing")]
    found += [_of_alerts(alerts, banks), _of_unranked(unranked)]
    severity = pl.when("severe").then(pl.lit("severe")).otherwise(pl.lit("moderate"))
    warnings = pl.concat(
        each.select("bank_id", "rule", "figure", "threshold", "message", severity=severity) for each in found
    )
    return warnings.sort("bank_id", maintain_order=True)
