"""What a run restated, in words. No Prefect is needed."""

from typing import Any

from ...warehouse.database import Database
from ...warehouse.record.changes import restated_periods

_CAUSES = {
    "filings": "a change in the filings",
    "settings": "a change in the settings",
    "release": "an upgrade",
}
_MOST_PERIODS = 6


def _line(row: dict[str, Any]) -> str:
    if row["cause"] == "withdrawal":
        return f"Restated {row['as_of']}: the period is withdrawn, with the figures of run {row['earlier_run_id']}."
    return (
        f"Restated {row['as_of']}, from run {row['earlier_run_id']}, after {_CAUSES[row['cause']]}. Banks with "
        f"another rank: {row['ranks']:,}; status: {row['statuses']:,}; premium: {row['premiums']:,}."
    )


def restatement_lines(database: Database, run_id: int) -> list[str]:
    """A line for each of the last few periods that the run restated, and one on where to find the rest."""
    periods = restated_periods(database, run_id).filter(run_id=run_id)
    if periods.is_empty():
        return []
    lines = [_line(row) for row in periods.tail(_MOST_PERIODS).iter_rows(named=True)]
    earlier = len(periods) - len(lines)
    also = f"Earlier periods restated: {earlier:,}. " if earlier else ""
    return [*lines, f"{also}The view restatements has each bank, and --run N shows what run N published."]
