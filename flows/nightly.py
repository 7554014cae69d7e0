"""The nightly flow."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import Task, flow

from ..schemas.errors import LoanwatchError
from ..schemas.settings.file import load_settings
from ..tasks.context import Period, Run
from ..tasks.ingest import arrivals, intake, planning
from ..tasks.output import announcing as telling
from ..tasks.output import publishing
from ..tasks.output.publishing import Summary
from ..tasks.stages import capital as tail
from ..tasks.stages import hazards, insurance, pricing, ranking
from ..tasks.stages import warnings as watch
from ..warehouse.workspace import Workspace
from .steps import Steps, steps_on


class NothingPublishedError(LoanwatchError):
    """The run is on record, but gave no results. It is raised so that Prefect shows the run as failed."""

    def __init__(self, summary: Summary) -> None:
        super().__init__("; ".join(summary.errors))
        self.summary = summary


def _compute(steps: Steps, period: Period) -> None:
    def in_batches(task: Task[..., Any]) -> None:
        steps.many(task, [{"period": period, "batch": batch} for batch in range(period.batches)])

    if period.batches:
        in_batches(hazards.imply_hazards)
        steps.one(hazards.calibrate, period)
        in_batches(hazards.expect_losses)
    steps.one(ranking.rank, period)
    if period.batches:
        steps.one(tail.joint_default, period)
        in_batches(tail.simulate)
        steps.one(tail.rank_under_stress, period)
        steps.one(insurance.price_loan_insurance, period)
        steps.one(insurance.insure_deposits, period)
        steps.one(pricing.least_safe_rates, period)
    steps.one(publishing.store_results, period)


def _read_and_publish(steps: Steps, run: Run, request: arrivals.Request) -> Summary:
    started_at, found = publishing.now(), steps.one(arrivals.find_arrivals, run, request)
    outcomes = steps.many(
        intake.read_files, [{"run": run, "batch": intake.Batch(each)} for each in found.batches]
    )
    files_read = steps.one(intake.record_files, run, outcomes)
    plan = steps.one(planning.plan_periods, run, request, found)
    for period in plan.periods:
        _compute(steps, period)
    steps.one(watch.watch, run)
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
                summary.reports = steps.one(telling.report, home.root)
            summary.errors += steps.one(telling.announce, home.root, summary)
    except Exception as error:
        cause = str(error) if isinstance(error, LoanwatchError | OSError) else type(error).__name__
        telling.notify(settings.schedule.notification_block, "the run failed", [cause])
        raise
    if summary.status == "failed":
        raise NothingPublishedError(summary)
    return summary
