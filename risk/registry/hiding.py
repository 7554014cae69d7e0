"""Arrears that were hidden, and the true age of each loan's arrears.

A late loan is hidden in three ways: its days past due are reset though nothing was paid, it is rolled
into a new loan, or it vanishes with no write-off. Its arrears then go on ageing. As with forborne
exposures, it is cured only after a probation in which its balance falls at every filing.

A payment is seen only as a fall in the balance. So a lender that also files false balances is not
found, nor one that never files a loan as 30 days late.
"""

from datetime import date

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.ratio import ratio
from ..hazard.loans import assumed_arrears_pd
from .states import DAYS_A_MONTH, RegistryRules, is_late, state
from .transitions import Paired

_ALIKE = ["bank_id", "segment", "amortization", "foreign_currency"]
_TOKEN_PAYMENT = 0.1  # of the usual fall in a current loan's balance
_USUALLY = 0.75
_LEAST_LOANS = 3
_LEAST_OPEN_ENDED_LOANS = 10
_LEAST_HIDDEN_SHARE = 0.005  # of the bank's loans
_SHORT_MONTHS_DAYS = 3  # by which some months in a row fall short of average ones

col = pl.col


def _with_payments(before: pl.DataFrame) -> pl.DataFrame:
    """The late loans that are still filed, with whether each `paid`, and whether that `can_be_told`.

    It can where the balances of like loans that stayed current usually fell, which those of cards and
    bullet loans do not. It also can where most loans of 60 days or more came back without a fall.
    """
    stayed = (
        before.lazy()
        .filter(col("row").is_not_null())
        .with_columns(fall=1 - col("later_balance") / col("balance"))
    )
    current = stayed.filter(col("true_state") == "current", col("to_state") == "current")
    usual = current.group_by(_ALIKE).agg(
        usual_fall=col("fall").median(), share_falling=(col("fall") > 0).mean()
    )
    late = stayed.filter(is_late(col("true_state"))).join(usual, on=_ALIKE, how="left").collect()
    late = late.with_columns(paid=col("fall") > _TOKEN_PAYMENT * col("usual_fall").fill_null(0).clip(0))

    amortizes = col("amortization").is_in(["annuity", "linear"])
    very_late = col("state") >= state("late_60_89")
    came_back = (very_late & ~is_late(col("to_state")) & ~col("paid")).sum().over(_ALIKE)
    least = pl.when(amortizes).then(_LEAST_LOANS).otherwise(_LEAST_OPEN_ENDED_LOANS)
    is_wholesale = came_back >= (_USUALLY * very_late.sum().over(_ALIKE)).clip(least)
    return late.with_columns(
        can_be_told=(col("share_falling") >= _USUALLY).fill_null(amortizes) | is_wholesale
    )


def _ageing(days: pl.Expr) -> pl.Expr:
    """By how much arrears age in so many days. Many lenders count February as 30, like any other month."""
    return pl.max_horizontal(days, (days / DAYS_A_MONTH + 0.1).floor() * 30)


def _days_late(default_days: int) -> pl.Expr:
    """The true days past due at the last filing. A loan that was flagged as in default has at least `default_days`."""
    days = col("true_days_past_due").fill_null(0)
    return pl.when(col("true_state") == "default").then(days.clip(default_days)).otherwise(days)


def _still_filed(before: pl.DataFrame, rules: RegistryRules, default_days: int) -> pl.DataFrame:
    """The loans that were reset now, and those hidden earlier that have not finished their probation."""
    left_default = (col("state") == "default") & (col("to_state") != "default")
    is_reset = (~is_late(col("to_state")) | left_default) & ~col("paid") & col("can_be_told")
    hidden = _with_payments(before).filter(col("hidden_by").is_not_null() | is_reset)
    hidden = hidden.select(
        "row",
        days=_days_late(default_days) + _ageing(col("elapsed_days")) * ~col("paid"),
        hidden_by=col("hidden_by").fill_null("reset"),
        probation_days=(col("probation_days").fill_null(0) + col("elapsed_days")) * col("paid"),
    )
    return hidden.filter(col("probation_days") < rules.probation_months * DAYS_A_MONTH - _SHORT_MONTHS_DAYS)


def true_ages(
    paired: Paired, now: pl.DataFrame, vanished: pl.DataFrame, rules: RegistryRules, default_days: int
) -> pl.DataFrame:
    """`row, true_days_past_due, hidden_by, probation_days` of the loans of `now` that are later than they are filed.

    `vanished` are the late loans that vanished earlier. One that comes back owing no less has been reset.
    """
    rolled = paired.rollovers.join(paired.before.drop("row"), on="earlier_row").select(
        "row",
        days=_days_late(default_days) + _ageing(col("elapsed_days")),
        hidden_by=pl.lit("rolled_over"),
        probation_days=0.0,
    )
    returned = paired.new.join(vanished, on=["bank_id", "loan_id"], suffix="_then")
    returned = returned.filter(col("balance") >= col("balance_then")).select(
        "row", days="true_days_past_due", hidden_by=pl.lit("reset"), probation_days=0.0
    )
    hidden = pl.concat(
        [_still_filed(paired.before, rules, default_days), rolled, returned], how="vertical_relaxed"
    )
    hidden = hidden.sort("row", "days", "hidden_by").unique("row", keep="last", maintain_order=True)
    filed = now.select("state", "days_past_due")[hidden["row"]]
    # A lender's months of 30 days are no concealment.
    is_understated = col("days") > filed["days_past_due"].fill_null(0) + DAYS_A_MONTH / 2
    return hidden.filter(is_understated, filed["state"] != "default").rename({"days": "true_days_past_due"})


def with_concealment(before: pl.DataFrame, reporting: pl.Series, rules: RegistryRules) -> pl.DataFrame:
    """Mark as `concealed` the late loans that vanished, where there are too many for repayments and sales.

    Those take late loans no faster than current ones. With p the share of a bank's current loans that
    left, the balance that vanished must pass twice p of the late balance by three standard deviations.
    A bank that is not `reporting` write-offs is taken to have written off its oldest defaults.
    """
    is_old = col("days_past_due").fill_null(rules.write_off_days) >= rules.write_off_days
    is_presumed = (col("state") == "default") & is_old & ~col("bank_id").is_in(reporting.implode())
    at_issue = is_late(col("true_state")) & ~is_presumed & ~col("is_lost")
    has_vanished = col("to_state") == "vanished"
    before = before.with_columns(presumed=is_presumed & has_vanished & ~col("is_lost"), at_issue=at_issue)

    current = before.lazy().filter(col("true_state") == "current", ~col("is_lost"))
    exits = current.group_by("bank_id").agg(
        share=(col("row").is_null() & col("outcome").ne_missing("sold")).mean()
    )
    late = sum_by(
        before.filter("at_issue"),
        ["bank_id"],
        balance=col("balance"),
        squares=col("balance") ** 2,
        vanished=col("balance") * has_vanished,
    )
    share = col("share").fill_null(0)
    allowed = pl.min_horizontal(2 * share, (1 + share) / 2) * col("balance")
    deviation = (share * (1 - share) * col("squares")).sqrt()
    banks = late.join(exits.collect(), on="bank_id", how="left").filter(
        col("vanished") > allowed + 3 * deviation
    )
    return before.with_columns(
        concealed=col("at_issue") & has_vanished & col("bank_id").is_in(banks["bank_id"].implode())
    )


def newly_vanished(before: pl.DataFrame, default_days: int) -> pl.DataFrame:
    """The concealed loans, at the age that their arrears have reached."""
    return before.filter("concealed").select(
        col("bank_id", "loan_id", "terms_id", "segment", "balance", "lgd"),
        true_days_past_due=_days_late(default_days) + _ageing(col("elapsed_days")),
    )


def still_vanished(departed: pl.DataFrame, as_of: date, rules: RegistryRules) -> pl.DataFrame:
    """The loans that vanished in the last `vanished_months` and are not accounted for, with their arrears aged."""
    days_since = (as_of - col("as_of")).dt.total_days()
    is_recent = days_since < rules.vanished_months * DAYS_A_MONTH - _SHORT_MONTHS_DAYS
    latest = departed.filter(is_recent).unique(["bank_id", "loan_id"], keep="last", maintain_order=True)
    return latest.filter(fate="vanished").with_columns(col("true_days_past_due") + _ageing(days_since))


def vanished_arrears(vanished: pl.DataFrame, default_days: int) -> pl.DataFrame:
    """The rows of `hidden_arrears` for these loans. Each loses its LGD, times the PD of its arrears."""
    pd = assumed_arrears_pd(col("true_days_past_due"), default_days).clip(0, 1)
    return _hidden_sums(
        vanished.with_columns(kind=pl.lit("vanished"), expected_loss=col("balance") * pd * col("lgd"))
    )


def filed_hidden_arrears(loans: pl.DataFrame) -> pl.DataFrame:
    """The rows of `hidden_arrears` for the loans that are filed."""
    return _hidden_sums(loans.drop_nulls("hidden_by").rename({"hidden_by": "kind"}))


def _hidden_sums(loans: pl.DataFrame) -> pl.DataFrame:
    terms = {"loans": pl.lit(1), "balance": col("balance"), "expected_loss": col("expected_loss")}
    return sum_by(loans, ["bank_id", "segment", "kind"], **terms).cast({"loans": pl.Int64})


def evergreening(hidden: pl.DataFrame, banks: pl.DataFrame, rules: RegistryRules) -> pl.DataFrame:
    """The banks that hide a material `share` of their true arrears; `is_severe` if the loss is much of their equity.

    One or two loans may be a slip, and count only if they are severe. `banks` has `total_loans`,
    `arrears` (the balance that is truly 30 or more days late, of the loans filed) and `equity`.
    """
    by_kind = {kind: col("balance") * (col("kind") == kind) for kind in ("reset", "rolled_over", "vanished")}
    sums = sum_by(
        hidden, ["bank_id"], loans=col("loans"), hidden=col("balance"), loss=col("expected_loss"), **by_kind
    )
    sums = sums.join(banks, on="bank_id", maintain_order="left").with_columns(
        share=ratio(col("hidden"), col("arrears") + col("vanished")).clip(0, 1),
        is_severe=(col("loss") >= rules.evergreening_loss * col("equity")).fill_null(False),
    )
    is_material = (col("loans") >= _LEAST_LOANS) & (col("hidden") >= _LEAST_HIDDEN_SHARE * col("total_loans"))
    return sums.filter(col("share") >= rules.evergreening_share, is_material | col("is_severe"))
