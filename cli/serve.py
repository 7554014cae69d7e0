"""`serve`: the nightly flow on a schedule."""

import signal
import threading
from datetime import datetime

from ..warehouse.workspace import Workspace
from .kernel_cache import keep_kernels
from .options import HERE, WorkspaceOption
from .output import note
from .run import create


def serve(workspace: WorkspaceOption = HERE) -> None:
    """Run the flow on the schedule in the settings, with Prefect's UI, until interrupted."""
    from ..flows.environment import secret_file, users_server
    from ..flows.server import answers, prefect_api
    from ..schemas.settings.file import load_settings

    home = Workspace(workspace.resolve())
    stop = threading.Event()
    own_server = users_server() is None
    schedule = load_settings(home.settings_file).schedule
    home.version()
    create(home)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with home.serving(), prefect_api(home.private, schedule.port) as url:
        from ..flows import schedule as scheduling

        def log(text: str) -> None:
            note(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}")

        def server_lives() -> bool:
            return not own_server or answers(schedule.port)

        keep_kernels(home)  # for the processes of the runs
        sign_in = f". Its user:password is in {secret_file(home.private)}" if own_server else ""
        ui = url.removesuffix("/api") + sign_in
        scheduling.serve(url, ui, home.root, schedule, stop, log, server_lives)
    note("Stopped.")
