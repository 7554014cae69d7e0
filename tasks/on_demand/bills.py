"""Issuing bills. A month is billed once; what changes afterwards comes as a correction on the next bill."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from ...risk.insurance.billing import billing_period, corrections, with_amounts
from ...schemas.errors import UsageError
from ...schemas.inputs.decisions import ENDINGS
from ...schemas.messages import as_messages
from ...schemas.views.bills import BillLines
from ...warehouse.database import Database
from ...warehouse.record.journal import now

_OF_AN_ASSESSMENT = (
    "bank_id",
    "bank_name",
    "rule",
    "category",
    "base",
    "base_sum",
    "rate",
    "as_of",
    "run_id",
)

col = pl.col


def yearly_lines(database: Database, as_of: date) -> pl.DataFrame:
    """A line for each member that has a base: a whole year on one period's figures."""
    assessed = database.frame(
        "FROM assessments WHERE as_of = $as_of AND base IS NOT NULL ORDER BY bank_id", as_of=as_of
    )
    lines = as_messages(assessed).select(*_OF_AN_ASSESSMENT, month="as_of", kind=pl.lit("premium"), months=12)
    return with_amounts(lines)


def _periods(database: Database, months: Sequence[date]) -> dict[date, date | None]:
    assessed = database.frame("SELECT DISTINCT as_of FROM assessments")["as_of"].to_list()
    return {month: billing_period(month, assessed) for month in months}


def _due(database: Database, periods: dict[date, date | None]) -> pl.DataFrame:
    """Today's line for each member and month. A month that is billed in advance leaves out those that have ended."""
    months = pl.DataFrame(
        {"month": list(periods), "as_of": list(periods.values())}, dict.fromkeys(("month", "as_of"), pl.Date)
    )
    with database.seeing("months", months):
        assessed = database.frame(
            """FROM assessments AS a JOIN months USING (as_of) WHERE base IS NOT NULL AND NOT EXISTS (
                FROM decisions AS d WHERE d.bank_id = a.bank_id AND list_contains($endings, action) AND known
                    AND d."from" > last_day(as_of) AND d."from" <= month)
            ORDER BY bank_id, month""",
            endings=list(ENDINGS),
        )
    lines = as_messages(assessed).select(*_OF_AN_ASSESSMENT, "month", kind=pl.lit("premium"), months=1)
    return with_amounts(lines)


def issue_bill(draft: Database, first: date, last: date) -> None:
    """Put on record a bill for those of these months that have none, with the corrections to earlier bills."""
    billed = as_messages(draft.frame("FROM ledger.bill_lines ORDER BY rowid"))
    billed_months = set(billed["month"])
    months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).dt.month_end()
    periods = _periods(draft, [month for month in months if month not in billed_months])
    if not periods:
        return
    if lacking := [month for month, as_of in periods.items() if as_of is None]:
        raise UsageError(f"{lacking[0]:%Y-%m} cannot be billed: no period within a year of it has premiums")
    earlier = {month: as_of for month, as_of in _periods(draft, sorted(billed_months)).items() if as_of}
    corrected = corrections(billed.filter(col("month").is_in(list(earlier))), _due(draft, dict(earlier)))
    lines = pl.concat(
        [
            _due(draft, periods).with_columns(billed_with="month"),
            corrected.with_columns(billed_with=min(periods)),
        ]
    )
    bill_id = draft.value("SELECT coalesce(max(bill_id), 0) + 1 FROM ledger.bill_lines")
    draft.insert("ledger.bill_lines", BillLines.checked(lines.with_columns(bill_id=bill_id, issued_at=now())))


def billed_lines(database: Database, first: date, last: date) -> pl.DataFrame:
    """The lines that were issued for these months, with the corrections that came with them."""
    query = """FROM ledger.bill_lines WHERE billed_with BETWEEN $first AND last_day($last)
        ORDER BY bank_id, kind <> 'premium', month, rowid"""
    return as_messages(database.frame(query, first=first, last=last))
