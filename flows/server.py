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
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from ..schemas.errors import NO_ROOM, LoanwatchError, ServerError, lacks_room
from . import environment
from .environment import LOOPBACK

_START_SECONDS = 300


def server_home(folder: Path, lasting: bool) -> Path:
    """Where our own server keeps its records."""
    return folder / ("prefect-serve" if lasting else "prefect")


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


def _had_no_room(log: Path) -> bool:
    """Whether the server ran out of disk: its log says so, or reached the limit on a file's size."""
    told = log.read_text(errors="replace")
    if lacks_room(told) or "disk I/O error" in told:  # SQLite's words for a file that cannot grow
        return True
    if sys.platform == "win32":
        return False
    import resource

    return 0 <= resource.getrlimit(resource.RLIMIT_FSIZE)[0] <= log.stat().st_size


@contextmanager
def _own_server(home: Path, port: int, lasting: bool) -> Iterator[None]:
    # A server that was killed while it built its database leaves one that cannot be trusted.
    # A temporary one's is never migrated, so another release of Prefect starts afresh.
    ready = home / "ready"
    if not ready.exists() or not (lasting or ready.read_text() == version("prefect")):
        shutil.rmtree(home, ignore_errors=True)
    home.mkdir(parents=True, exist_ok=True)
    home.chmod(0o700)  # its records hold the ranking
    command = [
        sys.executable,
        "-P",
        "-m",
        f"{__name__}_process",
        str(port),
        "lasting" if lasting else "temporary",
    ]
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment.of_own_server(os.environ, port, lasting),
            cwd=home,  # Prefect also takes settings from files in the current folder
            start_new_session=True,
        )
    try:
        import_module("..launch", __name__)
        import_module("...tasks.warming", __name__).warm_up(lambda: answers(port))

        deadline = time.monotonic() + _START_SECONDS
        while not answers(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise ServerError(f"Prefect's server did not start: see {log.name}")
            time.sleep(0.05)
        ready.write_text(version("prefect"))
        yield
    except ServerError as error:
        if _had_no_room(Path(log.name)):
            raise ServerError(f"Prefect's server could not write its records: {NO_ROOM}") from error
        raise
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            if not lasting:
                server.wait(timeout=5)  # it writes its last records as it stops
            server.communicate(timeout=5)
        server.kill()
        server.wait()


def flush_records() -> None:
    """Let Prefect deliver its logs and events, but do not wait long for a server that has gone."""
    for module, worker in (("logging.handlers", "APILogWorker"), ("events.worker", "EventsWorker")):
        with suppress(Exception):  # neither is in Prefect's public interface, and no result depends on them
            getattr(import_module(f"prefect.{module}"), worker).drain_all(timeout=5)


@contextmanager
def _with_environment(variables: dict[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextmanager
def prefect_api(folder: Path, lasting_port: int | None = None) -> Iterator[str]:
    """The address of the user's server, or else of one that keeps its records and its password under `folder`.

    With `lasting_port` the server is a whole one, with its scheduler and UI.
    """
    home = server_home(folder, bool(lasting_port))
    if url := environment.users_server():
        with _with_environment(environment.for_users_server(url, home)):
            yield url
        return
    port = _port(lasting_port or 0)
    url = f"http://{LOOPBACK}:{port}/api"
    password = environment.secret(folder)
    with (
        _with_environment(environment.for_own_server(url, home, password)),
        _own_server(home, port, bool(lasting_port)),
    ):
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        try:
            with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}):
                yield url
        finally:
            flush_records()
