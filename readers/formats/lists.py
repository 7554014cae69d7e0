"""Tables that a command takes, and that a run does not store: failures, applications and past loans."""

import polars as pl

from ...schemas.errors import RefusedError
from ...schemas.filed import FileProblems, Filings
from ..layout import TableLayout
from ..tables.fields import FIELDS
from ..tables.headers import Header
from ..tables.rate_units import settle_rates
from ..tables.reading import Account, Context, Reading
from .plain import fields_of, open_rows

# Each kind, and the command that takes it.
LISTS = {"failures": "backtest", "applications": "select", "past_loans": "price --past-loans"}

col = pl.col


def read_list(file: str, header: Header, layout: TableLayout, context: Context) -> Reading:
    """The good rows are in the reading's `listed`."""
    rows = open_rows(header, layout, context.settings.reading)
    given = set(rows.frame.columns)
    signed = "rate_pct" in given and rows.frame["rate_pct"].str.contains("%", literal=True).any()
    if "resolution" in given:  # the FDIC lists the banks that it assisted too
        rows.skip(col("resolution").str.to_uppercase() == "ASSISTANCE")
    rows.parse(fields_of(layout, context))
    if "certificate" in given:
        rows.set(certificate=col("certificate").cast(pl.Int64).cast(pl.String))
    if "rate_pct" in given and layout.units.rate == "auto" and not signed:
        settle_rates(rows, context.settings.reading.rate_unit)
    if "id" in given:
        rows.set(id=col("id").fill_null(pl.format("line {}", "line")))
        rows.reject_duplicates(["id"], "application")
    if "amount" in given:
        rows.reject(col("amount") == 0, "amount", "below_range", "the amount is zero")
    problems, good = rows.problems(), rows.frame
    rejected = problems.filter(action="rejected")
    if len(rejected) > context.settings.reading.max_rejected_share * (len(good) + len(rejected)):
        line, field, message = rejected.select("line", "field", "message").row(0)
        share = f"{len(rejected)} of {len(good) + len(rejected)} rows were rejected"
        raise RefusedError(f"{share}; first on line {line}, {field}: {message}")
    if good.is_empty():
        raise RefusedError(f"it lists no {layout.kind.replace('_', ' ')}")
    listed = good.select("line", *(name for name in FIELDS[layout.kind] if name in given))
    filing: dict[str, object] = {
        "kind": layout.kind,
        "rows_accepted": len(good),
        "rows_rejected": len(rejected),
    }
    filing |= {"balance": good["amount"].sum()} if "amount" in given else {"as_of": good["failed_on"].max()}
    return Reading(
        [Account(file, "loaded", layout.name, rows.lines, len(good), len(rejected), rows.skipped)],
        filings=Filings.conformed(pl.DataFrame([filing])),
        problems=FileProblems.conformed(problems.with_columns(file=pl.lit(file))),
        listed=listed,
    )
