"""Telling people how a run went: the reports, Prefect's artifacts and log, and a notification."""

from dataclasses import replace
from pathlib import Path

import polars as pl
from prefect.artifacts import create_table_artifact
from prefect.blocks.core import Block
from prefect.logging import get_run_logger

from ...reports.write import write_reports
from ...schemas.settings.file import load_settings
from ...warehouse.clients.query import latest_period
from ...warehouse.database import Database
from ...warehouse.record import closing
from ...warehouse.workspace import Workspace
from ..on_demand.report_figures import derived_figures
from ..task import task
from . import archive
from .restated import restatement_lines
from .summary import Summary

_LISTED = 25


@task("write the reports")
def report(root: Path, summary: Summary) -> Summary:
    """The summary, with the reports written: the latest period's, and any that was out of date.

    A closed period's are left as they are. Replaced ones are kept, and a withdrawn period's are set aside.
    """
    workspace = Workspace(root)
    for leftover in workspace.reports.glob(".*.partial"):
        leftover.unlink(missing_ok=True)
    paths = []
    with workspace.reading() as database:
        moved = archive.set_aside(workspace, database)
        periods = {each.as_of for each in moved.restated if each.path.name.startswith("loanwatch-")}
        if summary.status != "failed" and (latest := latest_period(database)):
            is_frozen = latest in closing.frozen_periods(database, summary.run_id)
            if not (is_frozen and any(workspace.reports.glob(f"loanwatch-{latest}*.html"))):
                periods.add(latest)
        for as_of in sorted(periods):
            settings = load_settings(workspace.settings_file, as_of=as_of).report
            written = write_reports(workspace.reports, database, as_of, settings, derived_figures)
            archive.keep(workspace, written, summary.run_id)
            paths += written
    withdrawn = sorted({each.as_of for each in moved.withdrawn})
    remarks = [f"the reports of {as_of} were moved to {workspace.withdrawn_reports}" for as_of in withdrawn]
    return replace(summary, reports=paths, remarks=summary.remarks + remarks)


def _artifact(key: str, description: str, rows: pl.DataFrame) -> None:
    """Prefect's UI reads a table's cells as Markdown, so text from filings goes in as code."""
    text = pl.col(pl.String)
    quoted = rows.with_columns(("`` " + text.str.replace_all(r"[`\x00-\x1f]", "'") + " ``").name.keep())
    create_table_artifact(quoted.to_dicts(), key, description)


def _create_artifacts(database: Database) -> None:
    latest = latest_period(database)
    ranking = database.frame(
        """SELECT rank, bank_id, bank_name, round(el_to_equity, 4) AS el_to_equity,
            round(failure_probability, 4) AS failure_probability
        FROM bank_rankings JOIN premiums USING (as_of, bank_id) WHERE as_of = $as_of ORDER BY rank LIMIT $most""",
        as_of=latest,
        most=_LISTED,
    )
    listed = database.frame(
        """SELECT position, status, bank_id, bank_name, round(failure_probability, 4) AS failure_probability,
            round(credit_probability, 4) AS credit_probability, round(run_probability, 4) AS run_probability,
            round(expected_cost) AS expected_cost, reasons
        FROM watchlist WHERE as_of = $as_of AND status <> 'clear' ORDER BY position LIMIT $most""",
        as_of=latest,
        most=_LISTED,
    )
    quality = database.frame(
        """SELECT status, count(*) AS files, sum(rows_loaded)::BIGINT AS rows_loaded,
            sum(rows_rejected)::BIGINT AS rows_rejected
        FROM files WHERE status NOT IN ('replaced', 'withdrawn') GROUP BY status ORDER BY status"""
    )
    _artifact("watchlist", f"The watch list at {latest}, up to its first {_LISTED} banks", listed)
    _artifact("ranking", f"The riskiest banks at {latest}", ranking)
    _artifact("data-quality", "The files that stand, by status", quality)


def _news(database: Database, run_id: int) -> list[str]:
    """This run's refused and held files, and the latest period's severe warnings that no earlier run raised."""
    return database.frame(
        """SELECT 'Refused ' || file || ': ' || message AS line FROM files
        WHERE run_id = $run AND status LIKE '%refused'
        UNION ALL
        SELECT 'Held, since ' || as_of || ' is closed: ' || file FROM held_files WHERE run_id = $run
        UNION ALL
        SELECT coalesce(bank_name, w.bank_id) || ' (' || w.bank_id || '): ' || message
        FROM warnings AS w LEFT JOIN bank_rankings USING (as_of, bank_id)
        WHERE w.run_id = $run AND severity = 'severe' AND as_of >= $latest AND NOT EXISTS (
            SELECT 1 FROM history.warnings AS old
            WHERE old.run_id < $run AND old.bank_id = w.bank_id AND old.rule = w.rule AND old.severity = 'severe'
                AND old.as_of >= (SELECT coalesce(max(as_of), $latest) FROM periods WHERE as_of < $latest))""",
        run=run_id,
        latest=latest_period(database),
    )["line"].to_list()


def notify(block: str | None, subject: str, lines: list[str]) -> str | None:
    """Send to the Prefect notification block, if one is set. Returns what went wrong, which must not fail a run."""
    if block is None or not lines:
        return None
    body = "\n".join(lines[:_LISTED])
    if len(lines) > _LISTED:
        body += f"\n... and {len(lines) - _LISTED} more"
    try:
        Block.load(block).notify(body, subject=f"loanwatch: {subject}")  # type: ignore[union-attr]
    except Exception as error:
        return f"the notification to {block} was not sent ({type(error).__name__})"
    return None


@task("artifacts and notification", retries=0)
def announce(root: Path, summary: Summary) -> list[str]:
    """Give Prefect the watch list, the ranking and the news of the run, and notify. Returns what went wrong."""
    workspace = Workspace(root)
    logger = get_run_logger()
    with workspace.reading() as database:
        restated = restatement_lines(database, summary.run_id)
        news = summary.errors + summary.remarks + restated + _news(database, summary.run_id)
        _create_artifacts(database)
    logger.info(
        "Run %s: %s. Files read: %s. Periods computed: %s.",
        summary.run_id,
        summary.status,
        summary.files_read,
        len(summary.periods_computed),
    )
    for line in news[:_LISTED]:
        logger.warning("%s", line)
    subject = "the run failed" if summary.status == "failed" else f"run {summary.run_id} needs attention"
    fault = notify(load_settings(workspace.settings_file).schedule.notification_block, subject, news)
    if fault:
        logger.error("%s", fault)
    return [fault] if fault else []
