"""Calling the nightly flow from the command line, so that a Prefect server that has gone is told plainly."""

import logging
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

import httpx
from prefect.client.orchestration import get_client

from ..schemas.errors import LoanwatchError, ServerError
from ..tasks.output.summary import Summary
from .nightly import NothingPublishedError, nightly
from .steps import on_progress


def refusal(url: str, error: Exception) -> str | None:
    """What to say if the server answered, and would not let us in."""
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    if status not in (401, 403):
        return None
    return (
        f"the Prefect server at {url} refuses the credentials ({status} {HTTPStatus(status).phrase}). "
        "Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY, in the environment or in your Prefect profile"
    )


def require_server(url: str, consequence: str) -> None:
    """Raise a LoanwatchError unless the Prefect server lets us in. `consequence` is told if it is silent."""
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        silence = f"the Prefect server at {url} does not answer ({error}). {consequence}"
        raise ServerError(refusal(url, error) or silence) from error


def run_nightly(url: str, progress: Callable[[str, int, int], None], **parameters: Any) -> Summary:
    """Run the flow, and return its summary even if it published nothing. `progress` is told of each step."""
    require_server(url, "Nothing was changed. Start it, or unset PREFECT_API_URL to use a temporary one")
    logging.raiseExceptions = False  # or each log that cannot be delivered is reported on the terminal
    token = on_progress.set(progress)
    try:
        summary: Summary = nightly(**parameters)
        return summary
    except NothingPublishedError as failure:
        return failure.summary
    except LoanwatchError:
        raise
    except Exception as error:
        require_server(url, "It went away during the run. The last published results are whole; run again")
        if isinstance(error, httpx.HTTPError):
            cause = str(error).partition("\n")[0]
            raise ServerError(
                f"the Prefect server at {url} failed a request ({cause}). The last published results are whole"
            ) from error
        raise
    finally:
        on_progress.reset(token)
