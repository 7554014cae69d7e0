"""Tables that a command takes, and that a run does not store: failures, applications and past loans."""

from collections.abc import Mapping

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.filed import FileProblems, Filings
from ...schemas.messages import joined, message
from ..cells.ids import LINE_ID
from ..cells.values import Field
from ..layouts.fields import declared_fields
from ..layouts.kinds import TableLayout
from ..tables.headers import Header
from ..tables.reading import Account, Context, Reading, first_fault
from ..tables.rows import Rows
from .plain import open_rows, parse_with_rates

# Each kind, and the command that takes it.
LISTS = {"failures": "backtest", "applications": "select", "past_loans": "price --past-loans"}

col = pl.col


def _parse(rows: Rows, fields: Mapping[str, Field], layout: TableLayout, context: Context) -> None:
    given = set(rows.frame.columns)
    if "resolution" in given:  # an insurer may list the banks that it assisted too
        rows.skip(col("resolution").str.to_uppercase() == "ASSISTANCE")
    parse_with_rates(rows, fields, layout, context)
    if "certificate" in given:
        rows.set(certificate=col("certificate").cast(pl.Int64).cast(pl.String))
    if layout.kind == "failures":
        ids = [name for name in ("bank_id", "certificate") if name in given]
        unnamed = rows.frame.filter(pl.all_horizontal(col(ids).is_null()))["line"]
        if len(unnamed):
            rows.notes.append(message("unnamed_failures", count=len(unnamed), line=unnamed[0]))
    if "id" in given:
        rows.set(id=col("id").fill_null(pl.format(LINE_ID, "line")))
        rows.reject_duplicates(["id"], message("records.application"))
    if "amount" in given:
        rows.reject(col("amount") == 0, "amount", "below_range", message("zero_amount"))


def read_list(file: str, header: Header, layout: TableLayout, context: Context) -> Reading:
    """A list of failures, applications or past loans. The good rows are in the reading's `listed`."""
    rows, fields = open_rows(header, layout, context)
    rows.refuse_if_cut_off()
    given = set(rows.frame.columns)
    _parse(rows, fields, layout, context)
    good = rows.frame
    problems = rows.problems()
    rejected = problems.filter(action="rejected")
    if len(rejected) > context.settings.reading.max_rejected_share * (len(good) + len(rejected)):
        share = message("list_rejected", count=len(rejected), total=len(good) + len(rejected))
        raise RefusedError(message("joined", parts=[share, first_fault(rejected)]))
    if good.is_empty():
        raise RefusedError(message("empty_list", what=message(f"lists.{layout.kind}")))
    listed = good.select("line", *(name for name in declared_fields(layout.kind) if name in given))
    filing: dict[str, object] = {
        "kind": layout.kind,
        "rows_accepted": len(good),
        "rows_rejected": len(rejected),
    }
    filing |= {"balance": good["amount"].sum()} if "amount" in given else {"as_of": good["failed_on"].max()}
    notes = joined([*rows.notes, *rows.doubts])
    return Reading(
        [Account(file, "loaded", layout.name, rows.lines, len(good), len(rejected), rows.skipped, notes)],
        filings=Filings.conformed(pl.DataFrame([filing])),
        problems=FileProblems.conformed(problems.with_columns(file=pl.lit(file))),
        listed=listed,
    )
