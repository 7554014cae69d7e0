"""The nightly flow."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import cast

from prefect import flow
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Completed

from ..schemas.errors import CancelledRunError, LoanwatchError, cause_of
from ..schemas.settings.file import load_settings
from ..tasks.context import Period, Run
from ..tasks.ingest import arrivals, intake, planning, recording, sources
from ..tasks.output import announcing, exporting, no_change, publishing
from ..tasks.output.summary import Summary
from ..tasks.stages import order
from ..tasks.stages.stage import Scope
from ..tasks.task import task
from ..warehouse.workspace import Attempt, Workspace
from .cancelling import stop_if_cancelled
from .steps import Steps, steps_on

SCHEDULED = "auto-scheduled"  # the tag that Prefect gives to the runs of a schedule


class NothingPublishedError(LoanwatchError):
    """The run is on record, but gave no results. It is raised so that Prefect shows the run as failed."""

    def __init__(self, summary: Summary) -> None:
        super().__init__("; ".join(summary.errors))
        self.summary = summary


def _started_by() -> str | None:
    """Who asked for a deployment's run. None for a flow that was simply called, by the user of this process."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if run is None or run.deployment_id is None:
        return None
    if SCHEDULED in run.tags:
        return "schedule"
    name = run.created_by.display_value if run.created_by else None  # only a server with accounts knows it
    return f"{name} in Prefect" if name else "Prefect"


def _compute(steps: Steps, period: Period) -> None:
    steps.one(task("look back")(order.look_back), period)
    for stage in order.stages_of(period):
        stage_task = task(stage.name)(order.run_on_period)
        if stage.scope == Scope.BATCH:
            calls = [{"name": stage.name, "period": period, "batch": each} for each in range(period.batches)]
            steps.many(stage_task, calls)
        else:
            steps.one(stage_task, stage.name, period)
    steps.one(publishing.store_results, period)


def _read_and_publish(steps: Steps, run: Run, request: arrivals.Request) -> Summary:
    found = steps.one(arrivals.find_arrivals, run, request)
    outcomes = steps.many(
        intake.read_files, [{"run": run, "batch": intake.Batch(each)} for each in found.batches]
    )
    files_read = steps.one(recording.record_files, run, outcomes)
    if request.fetched and request.fetched.pieces:
        steps.one(sources.replace_vanished, run, request.fetched)
    plan = steps.one(planning.plan_periods, run, request, found)
    for period in plan.periods:
        _compute(steps, period)
    for stage in order.stages_across_periods():
        steps.one(task(stage.name, retries=0)(order.run_on_history), stage.name, run)
    summary = steps.one(publishing.record_run, run, found, plan, files_read, dict(steps.seconds))
    if request.dry_run:
        return steps.one(publishing.compare, run, summary)
    stop_if_cancelled()
    summary.remarks += steps.one(publishing.publish, run)
    return summary


def _with_sources(steps: Steps, home: Workspace, request: arrivals.Request) -> arrivals.Request:
    """The request, with what the sources give. Like the inbox, they are read only if no paths are given."""
    if request.paths != (home.inbox,):
        return request
    has_sources = bool(load_settings(home.settings_file).sources)
    return replace(
        request, fetched=steps.one(sources.fetch, home.root) if has_sources else sources.Fetched([])
    )


def _night(
    steps: Steps, home: Workspace, attempt: Attempt, request: arrivals.Request, inputs: str
) -> Summary:
    request = _with_sources(steps, home, request)
    inputs += request.fetched.signature if request.fetched else ""
    if request.dry_run:
        with publishing.opened_run(home.root, dry_run=True) as run:
            return _read_and_publish(steps, run, request)
    summary = (
        None if request.withdraw or request.restate else no_change.repeat_last_run(home, attempt, inputs)
    )
    if summary is None:
        with publishing.opened_run(home.root) as run:
            summary = _read_and_publish(steps, run, request)
        summary = steps.one(announcing.report, home.root, summary)
        no_change.remember(home, inputs, summary)
    if load_settings(home.settings_file).export.target:
        summary = steps.one(exporting.export, home.root, summary)
    summary.errors += steps.one(announcing.announce, home.root, summary)
    return summary


def _ending(summary: Summary) -> Summary:
    """A partial run gets a state of its own in Prefect. A caller of the flow is handed the summary in either case."""
    if summary.status == "failed":
        raise NothingPublishedError(summary)
    if summary.status == "partial":
        return cast(Summary, Completed(name="Partial", message=summary.message, data=summary))
    return summary


@flow(name="loanwatch", persist_result=False)
def nightly(
    workspace: str = ".",
    paths: list[str] | None = None,
    bank: str | None = None,
    as_of: date | None = None,
    layout: str | None = None,
    risk_free_pct: float | None = None,
    withdraw: list[str] | None = None,
    restate: list[date] | None = None,
    dry_run: bool = False,
) -> Summary:
    """Read the new filings, compute the periods that they change, publish all at once, and report.

    Closed periods are computed only if `restate` names them. A `dry_run` publishes and records nothing.
    """
    home = Workspace(Path(workspace).resolve())
    request = arrivals.request(
        home, paths or [], bank, as_of, layout, risk_free_pct, withdraw or [], restate or [], dry_run
    )
    started_by = _started_by()
    with home.failing_on_record(dry_run, started_by):
        settings = load_settings(home.settings_file)
    try:
        with home.attempt(settings.compute.lock_wait_seconds, dry_run, started_by) as attempt:
            inputs = no_change.inputs_seen(home, paths, bank, as_of, layout, risk_free_pct)
            with (
                sources.clearing_up(home),
                steps_on(
                    settings.compute.dask_scheduler, partial(home.journal.amend, attempt.run_id)
                ) as steps,
            ):
                summary = _night(steps, home, attempt, request, inputs)
    except CancelledRunError as error:
        return cast(Summary, Cancelled(message=str(error), data=error))
    except Exception as error:
        cause = cause_of(error) or type(error).__name__
        if not dry_run:
            announcing.notify(settings.schedule.notification_block, "the run failed", [cause])
        raise
    return _ending(summary)
