"""A decisions file. One bad row refuses it whole, so that a slip can never lift a decision that was in force."""

from collections.abc import Mapping

import polars as pl

from ...schemas.filed import FileProblems, Filings
from ...schemas.inputs.decisions import ADJUSTMENTS, ENDINGS
from ...schemas.messages import joined, message
from ...schemas.views.watchlist import STATUSES
from ..cells.ids import bank_id
from ..cells.values import Field
from ..layouts.fields import declared_fields
from ..layouts.kinds import TableLayout
from ..tables.headers import Header
from ..tables.reading import Account, Context, Reading, first_fault
from ..tables.rows import Rows

col = pl.col

_IS_ADJUSTMENT = col("action").is_in(ADJUSTMENTS)
_IS_ENDING = col("action").is_in(ENDINGS)


def _parse(rows: Rows, fields: Mapping[str, Field], scale: float) -> None:
    """`value` is an amount for some actions, a status for one, and an id for another."""
    absent = [name for name in ("until", "value") if name not in rows.frame.columns]
    rows.set(**{name: pl.lit(None, pl.String) for name in absent})
    rows.parse(fields)
    rows.set(word=col("value"))
    takes_amount = _IS_ADJUSTMENT | (col("action") == "failed")
    rows.set(value=pl.when(takes_amount).then("value"))
    rows.parse({"value": Field("number", is_money=True, scale=scale)})
    rows.set(amount=col("value"), value=pl.when(~takes_amount).then("word"))

    is_merger = col("action") == "merged_into"
    successors = {word: bank_id(word) for word in rows.frame.filter(is_merger)["value"].drop_nulls()}
    rows.set(
        value=pl.when(is_merger)
        .then(col("value").replace(successors))
        .otherwise(col("value").str.to_lowercase())
    )


def _check(rows: Rows) -> None:
    action = col("action")
    is_status = col("value").is_in(STATUSES).fill_null(False)
    is_other_bank = (col("value") != col("bank_id")).fill_null(False)
    rules = {
        "no_status": ("value", (action == "status") & ~is_status),
        "no_amount": ("value", _IS_ADJUSTMENT & ~(col("amount") > 0).fill_null(False)),
        "no_successor": ("value", (action == "merged_into") & ~is_other_bank),
        "takes_no_value": ("value", (action == "closed") & col("value").is_not_null()),
        "ends_for_good": ("until", _IS_ENDING & col("until").is_not_null()),
        "ends_before_start": ("until", col("until").dt.month_end() < col("from")),
    }
    for rule, (field, is_broken) in rules.items():
        rows.reject(is_broken, field, rule, message(f"decision.{rule}"))
    # A bank has one end, and one status from any month. Findings add up, unless a row is repeated.
    month = col("from").dt.month_end()
    finding = pl.struct(action, month, "amount", "reason").struct.json_encode()
    identity = (
        pl.when(_IS_ENDING).then(pl.lit("end")).when(_IS_ADJUSTMENT).then(finding).otherwise(month.cast(str))
    )
    rows.set(decision=identity)
    rows.reject_duplicates(["bank_id", "decision"], message("decision.record"))


def read_decisions(file: str, header: Header, layout: TableLayout, context: Context) -> Reading:
    """The decisions of a file. One with a header alone lifts all that its earlier version held."""
    rows = header.rows(header.positions(layout.columns), context.settings.reading, layout.formats)
    rows.skip(col("first").is_null())
    rows.reject_ragged()
    _parse(rows, declared_fields("decisions"), layout.units.amounts)
    _check(rows)
    problems = rows.problems()
    rejected = problems.filter(action="rejected")
    refusal = joined([message("decision.refused"), first_fault(rejected)]) if len(rejected) else None
    decisions = rows.frame.select(
        "line", "bank_id", "from", "until", "action", "value", "amount", "reason", "by"
    )
    if refusal:
        decisions = decisions.clear()
    left_out = rows.read - rows.skipped - len(decisions)
    status = "refused" if refusal else "loaded"
    notes = joined([refusal, *rows.notes])
    filing = {
        "kind": "decisions",
        "rows_accepted": len(decisions),
        "rows_rejected": left_out,
        "refusal": refusal,
    }
    return Reading(
        [Account(file, status, layout.name, rows.lines, len(decisions), left_out, rows.skipped, notes)],
        {"decisions": decisions},
        Filings.conformed(pl.DataFrame([filing])),
        FileProblems.conformed(problems.with_columns(file=pl.lit(file))),
    )
