"""`serve`: the nightly flow on a schedule."""

import os
import signal
import threading
from datetime import datetime

from ..warehouse.workspace import Workspace
from .options import HERE, WorkspaceOption
from .output import note
from .run import create


def serve(workspace: WorkspaceOption = HERE) -> None:
    """Run the flow on the schedule in the settings, with Prefect's UI, until interrupted."""
    from ..flows.server import answers, prefect_api
    from ..schemas.settings.file import load_settings

    home = Workspace(workspace.resolve())
    stop = threading.Event()
    users_server = "PREFECT_API_URL" in os.environ
    schedule = load_settings(home.settings_file).schedule
    home.version()
    create(home)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with home.serving(), prefect_api(home.private, schedule.port) as url:
        from ..flows import schedule as scheduling

        def log(text: str) -> None:
            note(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}")

        scheduling.serve(url, home.root, schedule, stop, log, lambda: users_server or answers(schedule.port))
    note("Stopped.")
