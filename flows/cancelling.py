"""Whether a run was cancelled in Prefect. The server only records that; stopping the work is left to us."""

from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound

from ..schemas.errors import CancelledRunError

CANCELLED = "it was cancelled in Prefect"


def is_cancelled(client: SyncPrefectClient, run_id: UUID) -> bool:
    """Whether a flow run was cancelled in Prefect, or deleted."""
    try:
        state = client.read_flow_run(run_id).state
    except ObjectNotFound:
        return True
    return state is not None and (state.is_cancelling() or state.is_cancelled())


def stop_if_cancelled() -> None:
    """Raise CancelledRunError if the flow run that calls this was cancelled."""
    context = FlowRunContext.get()
    if context and context.flow_run:
        assert isinstance(context.client, SyncPrefectClient)
        if is_cancelled(context.client, context.flow_run.id):
            raise CancelledRunError(f"{CANCELLED}, and published nothing")
