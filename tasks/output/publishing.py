"""Opening a run, storing its results in the draft, and publishing the draft."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import polars as pl

from ...schemas.settings.file import load_settings
from ...warehouse.clients.health import held_files
from ...warehouse.database import Database, connect
from ...warehouse.record import changes, journal, ledger, restores, store
from ...warehouse.record.journal import now
from ...warehouse.workspace import Workspace
from ..context import Access, Period, Run, store_rows
from ..ingest import repair
from ..ingest.arrivals import Arrivals
from ..ingest.planning import PeriodPlan
from ..ingest.sources import PREFIX
from ..stages.order import results_of
from ..task import task
from .summary import Repeat, Summary, Verdict

_NAMED = 3


@contextmanager
def opened_run(root: Path, dry_run: bool = False) -> Iterator[Run]:
    """A run that holds the workspace's lock and has a draft of its database."""
    workspace = Workspace(root)
    settings = load_settings(workspace.settings_file)
    with workspace.attempt(settings.compute.lock_wait_seconds, dry_run) as attempt, workspace.drafting():
        with connect(workspace.draft, writable=True) as database:
            workspace.ensure_key(database)
            if not dry_run:
                workspace.clear_unused(database)
        yield Run(root, attempt.run_id, attempt.started_at)


@task("store the results", retries=0)
def store_results(period: Period) -> None:
    """Move what the period's stages wrote from the scratch folder into the draft."""
    results = results_of(period)
    period = replace(period, access=Access("store the results", reads=results))
    with period.run.draft() as database:
        for table in results:
            store_rows(database, table, period.read(table), period.as_of, period.run.run_id)
    shutil.rmtree(period.folder)


def _gaps(sources: pl.DataFrame, periods: pl.DataFrame) -> str | None:
    """Why a run that published is only partial; None if it is not."""
    gaps = []
    for label, usable in (("refused", False), ("partly refused", True)):
        refused = sources.filter("refused", usable=usable)["name"]
        more = f" and {len(refused) - _NAMED:,} more" if len(refused) > _NAMED else ""
        gaps += [f"{label}: {', '.join(refused.head(_NAMED))}{more}"] if len(refused) else []
    if len(unranked := periods.filter("has_gaps")["as_of"]):
        gaps.append(f"banks with loans are unranked at {', '.join(map(str, unranked.tail(_NAMED)))}")
    return "; ".join(gaps) or None


def _periods(database: Database) -> pl.DataFrame:
    return database.frame(
        """SELECT as_of, error, as_of IN (SELECT as_of FROM bank_filings) AS has_loans,
            as_of IN (SELECT as_of FROM unranked_banks WHERE cause NOT IN ('no_loans', 'not_filed')) AS has_gaps
        FROM periods ORDER BY as_of"""
    ).with_columns(sound=pl.col("has_loans") & pl.col("error").is_null())


def _verdict(periods: pl.DataFrame, plan: PeriodPlan, sources: pl.DataFrame) -> Verdict:
    computed = [period.as_of for period in plan.periods]
    ours = periods.filter(pl.col("as_of").is_in([*computed, *plan.named]))
    errors: list[str] = ours["error"].drop_nulls().to_list()
    deciding = ours.filter(pl.col("as_of").is_in(computed)) if computed else ours
    if errors and not deciding["sound"].any():
        return Verdict("failed", errors, "; ".join(errors))
    if not periods["sound"].any() or (sources["refused"].any() and not sources["usable"].any()):
        error = "no loans could be read" if len(sources) else "there are no files to read"
        return Verdict("failed", [error], error)
    gaps = _gaps(sources, ours)
    return Verdict("partial" if gaps else "published", errors, gaps)


def _repeat(
    periods: pl.DataFrame, plan: PeriodPlan, known: pl.DataFrame, sources: pl.DataFrame
) -> Repeat | None:
    """A file that is waiting, or could not be opened, has no hash, and every run tries it again."""
    if (sources["content_hash"] == "").any():
        return None
    layouts = [name for name in known["option_layout"].drop_nulls().unique() if Path(name).is_absolute()]
    verdict = _verdict(periods, replace(plan, periods=[]), sources)
    unusable_files = known.filter(~pl.col("usable"), ~pl.col("name").str.starts_with(PREFIX))
    return Repeat(verdict, [*layouts, *unusable_files["path"]])


def _record_run(
    run: Run, database: Database, summary: Summary, sources: pl.DataFrame, seconds: dict[str, float]
) -> None:
    latest = database.frame("SELECT defaults, as_of FROM periods ORDER BY as_of DESC LIMIT 1")
    settings = load_settings(run.workspace.settings_file, *next(latest.iter_rows(), ()))
    record = {
        "run_id": run.run_id,
        "started_at": run.started_at,
        "finished_at": now(),
        "status": summary.status,
        "version": version("loanwatch"),
        "seed": settings.seed,
        "settings": settings.model_dump_json(),
        "inputs": json.dumps(dict(sources.select("name", "content_hash").rows())),
        "files_read": summary.files_read,
        "periods_computed": len(summary.periods_computed),
        "message": summary.message,
        "started_by": run.workspace.attempt_in_hand.started_by,
    }
    database.insert("ledger.runs", pl.DataFrame([record]))
    stages = pl.DataFrame({"stage": list(seconds), "seconds": list(seconds.values()), "run_id": run.run_id})
    database.insert("ledger.run_stages", stages)


def _record_lost_runs(run: Run, database: Database) -> list[str]:
    """Enter the runs that a restored database lacks. Returns what the operator should be told."""
    lost = run.workspace.lost_runs(database, restores.traces(run.root))
    journal.enter(database, lost)
    return [restores.in_words(lost)] if lost else []


@task("put the run on record", retries=0)
def record_run(
    run: Run, arrivals: Arrivals, plan: PeriodPlan, files_read: int, seconds: dict[str, float]
) -> Summary:
    """Enter the run in its draft, with what it changed and the seconds that each step took."""
    with run.draft() as database:
        known = ledger.known_sources(database)
        sources = known.filter(pl.col("name").is_in(arrivals.names))
        periods = _periods(database)
        verdict = _verdict(periods, plan, sources)
        repairs = repair.account(database, run.run_id, arrivals.damage)
        repairs += _record_lost_runs(run, database)
        summary = Summary(
            run_id=run.run_id,
            status=verdict.status,
            periods_computed=[period.as_of for period in plan.periods if period.batches],
            files_read=files_read,
            sources=arrivals.names,
            errors=verdict.errors,
            message="; ".join(filter(None, [verdict.message, *repairs])) or None,
            withdrawn=arrivals.withdrawn,
            remarks=repairs,
            repeat=_repeat(periods, plan, known, sources),
        )
        _record_run(run, database, summary, sources, seconds)
        changes.record_changes(database, run.run_id)
        store.enlist(run.root, database, run.run_id)
    return summary


@task("compare with what is published", retries=0)
def compare(run: Run, summary: Summary) -> Summary:
    """The summary of a dry run, with the banks that would move and the files that would be refused or held."""
    with run.draft() as database:
        refused = database.frame(
            "SELECT file, message FROM files WHERE run_id = $run_id AND status LIKE '%refused'",
            run_id=run.run_id,
        )
        remarks = [f"{row['file']}: {row['message']}" for row in [*refused.to_dicts(), *held_files(database)]]
        moves = changes.moves(database, run.run_id)
    return replace(summary, moves=moves, remarks=summary.remarks + remarks)


@task("publish", retries=0)
def publish(run: Run) -> list[str]:
    """Swap the draft in. Returns what the operator should be told."""
    return run.workspace.publish()
