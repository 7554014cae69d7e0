"""Which decisions hold in a period, what is to be said of them, and the figures that they adjust."""

from datetime import date
from typing import NamedTuple

import polars as pl

from ...risk.monitoring.findings import with_extra_losses
from ...schemas.inputs.decisions import ADJUSTMENTS, ENDINGS
from ...schemas.messages import message, messages
from ...schemas.views.decisions import PeriodDecisions

_SOON_DAYS = 62  # a decision that has this period and at most two more months to run

col = pl.col


class Decided(NamedTuple):
    """A period's decisions, as rows of `PeriodDecisions`, and the notes on them."""

    in_force: pl.DataFrame
    notes: pl.DataFrame

    @property
    def ended(self) -> pl.DataFrame:
        """The decisions by which a bank has merged, been closed or failed."""
        return self.in_force.filter(col("action").is_in(ENDINGS))


def _in_words() -> pl.Expr:
    what = pl.coalesce(
        pl.when(action="status").then(messages("decision.status", status=col("value"))),
        pl.when(action="extra_loss").then(messages("decision.extra_loss", amount=col("amount"))),
        pl.when(action="reclassify").then(messages("decision.reclassify", amount=col("amount"))),
        pl.when(action="merged_into").then(messages("decision.merged_into", successor=col("value"))),
        pl.when(action="closed").then(pl.lit(message("decision.closed"))),
        pl.lit(message("decision.failed")),
    )
    first = col("from").dt.strftime("%Y-%m")
    last = col("until").dt.strftime("%Y-%m")
    told = {"what": what, "first": first, "by": col("by"), "reason": col("reason")}
    open_ended = messages("decision.carries_on", **told)
    return pl.when(last.is_null()).then(open_ended).otherwise(messages("decision.until", last=last, **told))


def _notes(decisions: pl.DataFrame, code: str) -> pl.DataFrame:
    text = messages(code, decision=col("message"), file=col("file"), line=col("line"), bank=col("bank_id"))
    return decisions.with_columns(topic=pl.lit("decision"), message=text).select(
        "bank_id", "topic", "message"
    )


def decisions_of(decisions: pl.DataFrame, as_of: date, previous: date | None) -> Decided:
    """From the view `decisions`: those that hold from this period's month or earlier, until it or later."""
    month = pl.lit(as_of).dt.month_end()
    last = col("until").dt.month_end()
    begun = decisions.filter(col("from") <= month).with_columns(message=_in_words())
    holding = begun.filter((last >= month).fill_null(True))
    in_force = holding.filter("known")
    unknown = _notes(holding.filter(~col("known")), "decision.unknown_bank").with_columns(
        bank_id=pl.lit(None, pl.String)
    )
    expiring = in_force.filter((last - month).dt.total_days() <= _SOON_DAYS)
    expired = begun.filter("known", last < month, last >= (previous or as_of))
    notes = [unknown, _notes(expiring, "decision.expires"), _notes(expired, "decision.expired")]
    return Decided(in_force.select(list(PeriodDecisions.dtypes())), pl.concat(notes))


def applied(
    decided: Decided, figures: pl.DataFrame, loan_filings: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The banks' figures after the decisions, and notes on what these left out or could not change.

    A bank that has ended is left out, whatever it still files. `loan_filings` are all of the period's.
    """
    ended = decided.ended
    lenders = loan_filings.select("bank_id")
    adjustments = decided.in_force.filter(col("action").is_in(ADJUSTMENTS))
    notes = [
        (ended.join(lenders, on="bank_id", how="semi", maintain_order="left"), "decision.still_files"),
        (adjustments.join(lenders, on="bank_id", how="anti", maintain_order="left"), "decision.no_effect"),
    ]
    figures = figures.join(ended, on="bank_id", how="anti", maintain_order="left")
    return (
        with_extra_losses(figures, decided.in_force),
        pl.concat(_notes(rows.with_columns(line=0), code) for rows, code in notes),
    )
