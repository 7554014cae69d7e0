"""The nightly flow."""

from datetime import date
from pathlib import Path

from prefect import flow

from ..schemas.errors import LoanwatchError
from ..schemas.settings.file import load_settings
from ..tasks.context import Period, Run
from ..tasks.ingest import arrivals, intake, planning, recording
from ..tasks.output import announcing, publishing
from ..tasks.output.publishing import Summary
from ..tasks.stages import order
from ..tasks.stages.stage import Scope
from ..tasks.task import task
from ..warehouse.workspace import Workspace
from .steps import Steps, steps_on


class NothingPublishedError(LoanwatchError):
    """The run is on record, but gave no results. It is raised so that Prefect shows the run as failed."""

    def __init__(self, summary: Summary) -> None:
        super().__init__("; ".join(summary.errors))
        self.summary = summary


def _compute(steps: Steps, period: Period) -> None:
    for stage in order.stages_of(period):
        stage_task = task(stage.name)(order.run_on_period)
        if stage.scope == Scope.BATCH:
            calls = [{"name": stage.name, "period": period, "batch": each} for each in range(period.batches)]
            steps.many(stage_task, calls)
        else:
            steps.one(stage_task, stage.name, period)
    steps.one(publishing.store_results, period)


def _read_and_publish(steps: Steps, run: Run, request: arrivals.Request) -> Summary:
    started_at = publishing.now()
    found = steps.one(arrivals.find_arrivals, run, request)
    outcomes = steps.many(
        intake.read_files, [{"run": run, "batch": intake.Batch(each)} for each in found.batches]
    )
    files_read = steps.one(recording.record_files, run, outcomes)
    plan = steps.one(planning.plan_periods, run, request, found)
    for period in plan.periods:
        _compute(steps, period)
    for stage in order.stages_across_periods():
        steps.one(task(stage.name, retries=0)(order.run_on_history), stage.name, run)
    return steps.one(publishing.publish, run, found, plan, files_read, started_at, dict(steps.seconds))


@flow(name="loanwatch", persist_result=False)
def nightly(
    workspace: str = ".",
    paths: list[str] | None = None,
    bank: str | None = None,
    as_of: date | None = None,
    layout: str | None = None,
    risk_free_pct: float | None = None,
    withdraw: list[str] | None = None,
) -> Summary:
    """Read the new filings, compute the periods that they change, publish all at once, and report."""
    home = Workspace(Path(workspace).resolve())
    request = arrivals.request(home, paths or [], bank, as_of, layout, risk_free_pct, withdraw or [])
    settings = load_settings(home.settings_file)
    try:
        with publishing.opened_run(home.root) as run, steps_on(settings.compute.dask_scheduler) as steps:
            summary = _read_and_publish(steps, run, request)
            if summary.status != "failed":
                summary.reports = steps.one(announcing.report, home.root)
            summary.errors += steps.one(announcing.announce, home.root, summary)
    except Exception as error:
        cause = str(error) if isinstance(error, LoanwatchError | OSError) else type(error).__name__
        announcing.notify(settings.schedule.notification_block, "the run failed", [cause])
        raise
    if summary.status == "failed":
        raise NothingPublishedError(summary)
    return summary
