"""Running the nightly flow on a schedule.

Prefect's server holds the deployment and makes its runs. They are taken here one at a time, each in
a process of its own, so that none overlaps another and a crash ends only its own night.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.responses import FlowRunResponse
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.flow_engine import run_flow
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed, Pending
from prefect.types.entrypoint import EntrypointType

from ..schemas.errors import LoanwatchError, ServerError
from ..schemas.settings.operation import ScheduleSettings
from ..tasks.ingest.planning import fingerprint
from ..tasks.output.announcing import notify
from ..warehouse.record.journal import now
from ..warehouse.workspace import Workspace
from .cancelling import CANCELLED, is_cancelled
from .launch import refusal, require_server
from .nightly import SCHEDULED, nightly
from .server import flush_records
from .server_process import leave_with_parent

_POLL_SECONDS = 2
_WATCH_SECONDS = 0.5
_REGISTER_SECONDS = 120


def _due(client: SyncPrefectClient, deployment: UUID) -> list[FlowRunResponse]:
    return client.get_scheduled_flow_runs_for_deployments([deployment], scheduled_before=datetime.now(UTC))


def _next_due(client: SyncPrefectClient, deployment: UUID) -> FlowRunResponse | None:
    """The first of the runs that are due. One is cancelled only if the next after it has the same parameters."""
    due = sorted(_due(client, deployment), key=lambda run: run.expected_start_time or datetime.now(UTC))
    while len(due) > 1 and due[0].parameters == due[1].parameters:
        why = "A later run with the same parameters takes its place"
        client.set_flow_run_state(due.pop(0).id, Cancelled(message=why), force=True)
    return due[0] if due else None


def _night_is_due(client: SyncPrefectClient, deployment: UUID) -> bool:
    return any(SCHEDULED in run.tags for run in _due(client, deployment))


def _applied(deployment: RunnerDeployment) -> UUID:
    """A server that has just started may be too busy with its own database to take a deployment."""
    deadline = time.monotonic() + _REGISTER_SECONDS
    while True:
        try:
            return deployment.apply()  # type: ignore[return-value]
        except httpx.HTTPStatusError as error:
            status = error.response.status_code
            if status != httpx.codes.SERVICE_UNAVAILABLE or time.monotonic() > deadline:
                raise ServerError(
                    f"the Prefect server did not take the deployment (status {status})"
                ) from error
        time.sleep(_POLL_SECONDS)


def _register(client: SyncPrefectClient, root: Path, schedule: ScheduleSettings) -> UUID:
    """Register the deployment. That may drop overdue runs, so one new run is made in their place."""
    name = f"nightly-{fingerprint(str(root))[:8]}"
    missed = False
    with suppress(ObjectNotFound):
        missed = _night_is_due(client, client.read_deployment_by_name(f"{nightly.name}/{name}").id)
    try:
        deployment = RunnerDeployment.from_flow(
            nightly,
            name,
            schedule=Cron(schedule.cron, timezone=schedule.timezone),
            parameters={"workspace": str(root)},
            description="Reads the inbox, computes what changed, and publishes.",
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    except ValueError as error:
        raise LoanwatchError(f"schedule.cron: {schedule.cron!r} is not a cron line") from error
    registered = _applied(deployment)
    if missed and not _night_is_due(client, registered):
        client.create_flow_run_from_deployment(registered, tags=[SCHEDULED])
    return registered


def _was_cancelled(client: SyncPrefectClient, run_id: UUID) -> bool:
    """Whether a flow run was cancelled; false while the server does not answer."""
    with suppress(httpx.HTTPError):
        return is_cancelled(client, run_id)
    return False


def _work(client: SyncPrefectClient, run_id: UUID, stop: threading.Event) -> int:
    """Work on a run in a process of its own, until it ends or is cancelled. Returns the process's exit status."""
    command = [sys.executable, "-P", "-m", __name__, str(run_id)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        while process.poll() is None and not stop.wait(_WATCH_SECONDS) and not _was_cancelled(client, run_id):
            pass
        process.kill()
    return process.returncode


def _execute(
    client: SyncPrefectClient,
    run_id: UUID,
    home: Workspace,
    schedule: ScheduleSettings,
    stop: threading.Event,
) -> str:
    """Claim a scheduled run, execute it and record its final state. Returns that state in words."""
    if client.set_flow_run_state(run_id, Pending()).status.value != "ACCEPT":
        return "taken by another process"
    started_at = now()
    exit_status = _work(client, run_id, stop)
    if is_cancelled(client, run_id):
        for entry in home.journal.entries():
            if entry.status == "killed" and entry.started_at >= started_at:
                home.journal.amend(entry.run_id, status="cancelled", message=CANCELLED)
        with suppress(ObjectNotFound):
            client.set_flow_run_state(run_id, Cancelled(message=CANCELLED), force=True)
        return f"Cancelled: {CANCELLED}"
    state = client.read_flow_run(run_id).state
    if state is None or not state.is_final():
        cause = "serve was stopped" if stop.is_set() else f"its process ended with status {exit_status}"
        state = Crashed(message=f"{cause}. The last published results are whole")
        client.set_flow_run_state(run_id, state, force=True)
        if not stop.is_set():
            notify(schedule.notification_block, "the run failed", [cause])
    return f"{state.name}: {state.message}" if state.message else str(state.name)


def serve(
    url: str,
    ui: str,
    root: Path,
    schedule: ScheduleSettings,
    stop: threading.Event,
    log: Callable[[str], None],
    server_lives: Callable[[], bool],
) -> None:
    """Run what falls due until `stop` is set. Nights that were missed give one run."""
    require_server(url, "Start it, or unset PREFECT_API_URL")
    with get_client(sync_client=True) as client:
        deployment = _register(client, root, schedule)
        reachable = True
        log(f"Serving on {schedule.cron!r} ({schedule.timezone}). Prefect's UI is at {ui}")
        while not stop.is_set():
            try:
                if run := _next_due(client, deployment):
                    ending = _execute(client, run.id, Workspace(root), schedule, stop)
                    log(f"Run {run.name}: {ending}")
                reachable = True
            except httpx.HTTPError as error:
                if not server_lives():
                    raise LoanwatchError(
                        "Prefect's server has stopped. The last published results are whole"
                    ) from error
                if reachable:
                    log(
                        refusal(url, error) or f"The Prefect server does not answer ({error}). Waiting for it"
                    )
                reachable = False
            stop.wait(_POLL_SECONDS)


def _run(run_id: UUID) -> None:
    threading.Thread(target=leave_with_parent, daemon=True).start()
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(run_id)
    run_flow(nightly, flow_run=run, parameters=run.parameters, return_type="state")
    flush_records()
    os._exit(0)


if __name__ == "__main__":
    _run(UUID(sys.argv[1]))
