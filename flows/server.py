"""A Prefect server on loopback, for one run or for `serve`.

The server is a child process that ends when its parent does, even one that was killed. It starts
before the parent imports Prefect, so that the two slow imports overlap.
"""

import http.client
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..schemas.errors import LoanwatchError

LOOPBACK = "127.0.0.1"
_START_SECONDS = 300

_QUIET = {
    # Our own messages say what went wrong. A level must be a name: with a number Prefect sets up no logging.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_CLIENT_MAX_RETRIES": "2",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "0.5",
}


def _port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError as error:
            raise LoanwatchError(
                f"port {wanted} cannot be used ({error.strerror}): set schedule.port"
            ) from error
        return int(probe.getsockname()[1])


def answers(port: int) -> bool:
    """Whether a Prefect server on this loopback port says that it is healthy."""
    connection = http.client.HTTPConnection(LOOPBACK, port, timeout=5)
    try:
        connection.request("GET", "/api/health")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


@contextmanager
def _own_server(home: Path, port: int, lasting: bool) -> Iterator[None]:
    # A server that was killed while it built its database leaves one that cannot be trusted.
    ready = home / "ready"
    if not ready.exists():
        shutil.rmtree(home, ignore_errors=True)
    home.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", __name__, str(port), "lasting" if lasting else "temporary"]
    environment = os.environ | {"PREFECT_HOME": str(home)}
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True
        )
    try:
        import prefect.flow_engine  # noqa: F401

        deadline = time.monotonic() + _START_SECONDS
        while not answers(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise LoanwatchError(f"Prefect's server did not start: see {log.name}")
            time.sleep(0.05)
        ready.touch()
        yield
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.communicate(timeout=5)
        server.kill()
        server.wait()


def flush_records() -> None:
    """Let Prefect deliver its logs and events, but do not wait long for a server that has gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        with suppress(Exception):
            worker.drain_all(timeout=5)


@contextmanager
def prefect_api(folder: Path, lasting_port: int | None = None) -> Iterator[str]:
    """The address of the user's `PREFECT_API_URL`, or else of a server that keeps its records under `folder`.

    With `lasting_port` the server is a whole one, with its scheduler and UI.
    """
    home = folder / ("prefect-serve" if lasting_port else "prefect")
    users_url = os.environ.get("PREFECT_API_URL")
    before = dict(os.environ)
    os.environ.update(_QUIET | before)
    try:
        if users_url:
            os.environ.setdefault("PREFECT_HOME", str(home))
            yield users_url
            return
        port = _port(lasting_port or 0)
        url = f"http://{LOOPBACK}:{port}/api"
        unproxied = before.get("no_proxy") or before.get("NO_PROXY", "")
        os.environ.update(
            PREFECT_HOME=str(home), PREFECT_API_URL=url, no_proxy=f"{unproxied},{LOOPBACK}".strip(",")
        )
        with _own_server(home, port, bool(lasting_port)):
            from prefect.settings import PREFECT_API_URL, temporary_settings

            try:
                with temporary_settings({PREFECT_API_URL: url}):
                    yield url
            finally:
                flush_records()
    finally:
        os.environ.clear()
        os.environ.update(before)


def leave_with_parent() -> None:
    """End this process when its standard input closes, as it does when the parent ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


def _serve(port: int, lasting: bool) -> None:
    threading.Thread(target=leave_with_parent, daemon=True).start()
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "WARNING"
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(Path(os.environ["PREFECT_HOME"], "ui")))
    if not lasting:
        os.environ.update(PREFECT_SERVER_UI_ENABLED="false", PREFECT_API_BLOCKS_REGISTER_ON_START="false")
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(ephemeral=not lasting, final=True), host=LOOPBACK, port=port, log_level="error")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
