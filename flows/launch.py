"""Calling the nightly flow from the command line, so that a Prefect server that has gone is told plainly."""

import logging
from collections.abc import Callable
from typing import Any

import httpx
from prefect.client.orchestration import get_client

from ..schemas.errors import LoanwatchError
from ..tasks.output.publishing import Summary
from .nightly import NothingPublishedError, nightly
from .steps import on_progress


def require_server(url: str, consequence: str) -> None:
    """Raise a LoanwatchError that ends in `consequence`, unless the Prefect server answers."""
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        raise LoanwatchError(
            f"the Prefect server at {url} does not answer ({error}). {consequence}"
        ) from error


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
    except Exception:
        require_server(url, "It went away during the run. The last published results are whole; run again")
        raise
    finally:
        on_progress.reset(token)
