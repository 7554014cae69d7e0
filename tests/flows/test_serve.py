import itertools
import json
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import psutil
import pytest

from support.commands import environment
from support.plain import banks, csv, loans


@pytest.fixture
def webhook():
    """A local stand-in for a chat service: its address, and what it receives."""
    received = queue.Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", received
        server.shutdown()


def saving_block(name, url):
    return f"""
from loanwatch import tasks
from prefect.blocks.notifications import CustomWebhookNotificationBlock as Block
Block(name="mock", url="{url}", json_data=dict(subject="{{{{subject}}}}", body="{{{{body}}}}")).save("{name}")
"""


@contextmanager
def serving(command):
    """`serve`, which must stop cleanly and leave no process behind."""
    with subprocess.Popen(
        command.command_line("serve"), stderr=subprocess.PIPE, text=True, env=environment(own_server=True)
    ) as process:
        try:
            assert "Serving on" in (line := process.stderr.readline()), line + process.stderr.read()
            yield process
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
            assert children and psutil.wait_procs(children, 5)[1] == []
        finally:
            process.kill()


def test_serve_publishes_on_schedule_notifies_and_catches_up_once(offline, webhook):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    api, (url, received) = f"http://127.0.0.1:{port}/api", webhook
    schedule = f'[schedule]\nport = {port}\nnotification_block = "custom-webhook/mock"\n'
    schedule += 'timezone = "America/Mexico_City"\n'
    offline.settings(schedule + 'cron = "* * * * * */5"')

    def records(kind, **options):
        return httpx.post(f"{api}/{kind}/filter", json=options, trust_env=False).json()

    with serving(offline) as process:
        subprocess.run(
            [sys.executable, "-P", "-c", saving_block("mock", url)],
            env=environment(own_server=True, PREFECT_API_URL=api, PREFECT_HOME=str(offline.root / "home")),
            check=True,
        )
        assert received.get(timeout=120) == {
            "subject": "loanwatch: the run failed",
            "body": "there are no files to read",
        }
        offline.put("banks.csv", csv(banks(A=-1.0)))
        offline.put("loans.csv", csv(loans(2, pd=0.1)))
        while "Bank A (A): Its equity is -1" not in received.get(timeout=180)["body"]:
            pass
        while "Completed" not in process.stderr.readline():
            pass
        assert offline.by_bank("rank") == {"A": 1}
        assert {"watchlist", "ranking", "data-quality"} <= {each["key"] for each in records("artifacts")}
        assert any("rank the banks" in each["message"] for each in records("logs", sort="TIMESTAMP_DESC"))
        assert "served already" in offline.process("serve").err
        started = sorted(
            (run["start_time"], run["end_time"])
            for run in records("flow_runs")
            if run["start_time"] and run["end_time"]
        )
        assert all(earlier[1] <= later[0] for earlier, later in itertools.pairwise(started))

    time.sleep(10)
    offline.settings(schedule + 'cron = "0 2 29 2 *"')
    runs = offline.value("SELECT count(*) FROM runs")
    with serving(offline) as process:
        assert "Completed" in process.stderr.readline()
        assert not [
            run
            for run in records("flow_runs")
            if run["state_type"] == "SCHEDULED" and run["expected_start_time"] < datetime.now(UTC).isoformat()
        ]
    assert offline.value("SELECT count(*) FROM runs") == runs + 1
    assert received.empty()  # a warning is sent once
