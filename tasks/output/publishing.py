"""Opening a run, storing its results in the draft, and publishing the draft."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

import polars as pl

from ...schemas.settings.file import load_settings
from ...warehouse import ledger
from ...warehouse.database import Database, connect
from ...warehouse.workspace import Workspace
from ..context import Access, Period, Run, store_rows
from ..ingest.arrivals import Arrivals
from ..ingest.planning import PeriodPlan
from ..stages.order import results_of
from ..task import task

EXIT_STATUS = {"published": 0, "partial": 3, "failed": 1}


@dataclass
class Summary:
    """How a run ended."""

    run_id: int
    status: str
    periods_computed: list[date]
    files_read: int
    sources: list[str]  # the names of all that the run looked at
    errors: list[str]
    reports: list[Path] = field(default_factory=list)

    @property
    def exit_status(self) -> int:
        """The command's exit status for a run that ended so."""
        return EXIT_STATUS[self.status]


def now() -> datetime:
    """The time in UTC, as the ledger keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


@contextmanager
def opened_run(root: Path) -> Iterator[Run]:
    """A run that holds the workspace's lock and has a draft of its database."""
    workspace = Workspace(root)
    settings = load_settings(workspace.settings_file)
    with workspace.locked(settings.compute.lock_wait_seconds), workspace.drafting():
        with connect(workspace.draft, writable=True) as database:
            workspace.ensure_key(database)
            workspace.clear_unused(database)
            run_id = database.value("SELECT coalesce(max(run_id), 0) + 1 FROM ledger.runs")
        yield Run(root, run_id)


@task("store the results", retries=0)
def store_results(period: Period) -> None:
    """Move what the period's stages wrote from the scratch folder into the draft."""
    results = results_of(period)
    period = replace(period, access=Access("store the results", reads=results))
    with period.run.draft() as database:
        for table in results:
            store_rows(database, table, period.read(table), period.as_of, period.run.run_id)
    shutil.rmtree(period.folder)


def _verdict(database: Database, plan: PeriodPlan, sources: pl.DataFrame) -> tuple[str, list[str]]:
    """The run's status, and the errors that kept results from being published."""
    computed = [period.as_of for period in plan.periods]
    periods = database.frame(
        """SELECT as_of, error, as_of IN (SELECT as_of FROM bank_filings) AS has_loans,
            as_of IN (SELECT as_of FROM unranked_banks WHERE cause NOT IN ('no_loans', 'not_filed')) AS has_gaps
        FROM periods ORDER BY as_of"""
    ).with_columns(sound=pl.col("has_loans") & pl.col("error").is_null())
    ours = periods.filter(pl.col("as_of").is_in([*computed, *plan.named]))
    errors: list[str] = ours["error"].drop_nulls().to_list()
    deciding = ours.filter(pl.col("as_of").is_in(computed)) if computed else ours
    if errors and not deciding["sound"].any():
        return "failed", errors
    some_refused = sources["refused"].any()
    if not periods["sound"].any() or (some_refused and not sources["usable"].any()):
        return "failed", ["no loans could be read" if len(sources) else "there are no files to read"]
    status = "partial" if some_refused or ours["has_gaps"].any() else "published"
    return status, errors


@task("publish", retries=0)
def publish(
    run: Run,
    arrivals: Arrivals,
    plan: PeriodPlan,
    files_read: int,
    started_at: datetime,
    seconds: dict[str, float],
) -> Summary:
    """Put the run on record, with the seconds that each step took, and swap the draft in."""
    with run.draft() as database:
        sources = ledger.known_sources(database).filter(pl.col("name").is_in(arrivals.names))
        status, errors = _verdict(database, plan, sources)
        defaults = database.value("SELECT defaults FROM periods ORDER BY as_of DESC")
        settings = load_settings(run.workspace.settings_file, defaults)
        computed = [period.as_of for period in plan.periods if period.batches]
        record = {
            "run_id": run.run_id,
            "started_at": started_at,
            "finished_at": now(),
            "status": status,
            "version": version("loanwatch"),
            "seed": settings.seed,
            "settings": settings.model_dump_json(),
            "inputs": json.dumps(dict(sources.select("name", "content_hash").rows())),
            "files_read": files_read,
            "periods_computed": len(computed),
        }
        database.insert("ledger.runs", pl.DataFrame([record]))
        database.insert(
            "ledger.run_stages",
            pl.DataFrame({"stage": list(seconds), "seconds": list(seconds.values()), "run_id": run.run_id}),
        )
    run.workspace.publish()
    return Summary(run.run_id, status, computed, files_read, arrivals.names, errors)
