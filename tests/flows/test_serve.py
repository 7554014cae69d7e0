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
from support.network import check_only_loopback, watching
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
def serving(command, **variables):
    """`serve`, which must stop cleanly and leave no process behind."""
    with subprocess.Popen(
        command.command_line("serve"),
        stderr=subprocess.PIPE,
        text=True,
        env=environment(own_server=True, **variables),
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


def check_that_it_is_closed(api, secret):
    assert secret.stat().st_mode & 0o077 == secret.with_name("prefect-serve").stat().st_mode & 0o077 == 0
    with httpx.Client(trust_env=False) as client:
        for auth in (None, ("loanwatch", "a guess")):
            assert client.post(f"{api}/artifacts/filter", json={}, auth=auth).status_code == 401
        own = api.removesuffix("/api")
        for origin, allowed in ((own, own), ("http://example.org", None)):
            asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
            answer = client.options(f"{api}/artifacts/filter", headers=asking)
            assert answer.headers.get("Access-Control-Allow-Origin") == allowed
        assert client.get(f"{own}/ui-settings").json()["auth"] == "BASIC"  # so the UI asks for the password


def check_collections(api, secret):
    """Prefect's UI asks for these, and Prefect's server would pass the question on to the internet."""
    with httpx.Client(trust_env=False, auth=tuple(secret.read_text().strip().split(":"))) as client:
        assert "process" in client.get(f"{api}/collections/views/aggregate-worker-metadata").json()["prefect"]
        assert client.get(f"{api}/collections/views/aggregate-block-metadata").status_code == 404


def check_queueing(command, process, ask):
    """A withdrawal and two plain runs fall due together."""
    (deployment,) = ask("deployments/filter")
    process.send_signal(signal.SIGSTOP)  # its server works on
    queued = [
        ask(f"deployments/{deployment['id']}/create_flow_run", state={"type": "SCHEDULED"}, parameters=each)
        for each in ({"withdraw": [str(command.inbox / "junk.csv")]}, {}, {})
    ]
    process.send_signal(signal.SIGCONT)
    assert "Completed" in process.stderr.readline() and "Completed" in process.stderr.readline()
    states = {run["id"]: run["state_type"] for run in ask("flow_runs/filter")}
    assert [states[run["id"]] for run in queued] == ["COMPLETED", "CANCELLED", "COMPLETED"]
    assert command.value("SELECT status FROM files WHERE file LIKE '%junk.csv'") == "withdrawn"
    assert command("status", "--format", "json").rows["last_run"]["started_by"] == "Prefect"


def check_cancelling(command, process, ask):
    """The run is cancelled while it waits for a new file to stay still."""
    settings = (command.root / "loanwatch.toml").read_text()
    (command.root / "loanwatch.toml").write_text(
        settings.replace("settle_seconds = 0", "settle_seconds = 600")
    )
    command.put("loans.csv", csv(loans(3, pd=0.1)))
    (deployment,) = ask("deployments/filter")
    run = ask(f"deployments/{deployment['id']}/create_flow_run", state={"type": "SCHEDULED"})
    deadline = time.monotonic() + 300
    while (command("status", "--format", "json").rows["running"] or {}).get("step") != "find new files":
        assert time.monotonic() < deadline
        time.sleep(0.5)
    ask(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
    assert "Cancelled" in process.stderr.readline()
    assert ask("flow_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})[0]["state_type"] == "CANCELLED"
    assert command("status", "--format", "json").rows["last_run"]["status"] == "cancelled"
    assert command.by_bank("total_loans") == {"A": 2000}


def test_serve_publishes_on_schedule_notifies_and_catches_up_once(offline, webhook, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    api, (url, received) = f"http://127.0.0.1:{port}/api", webhook
    schedule = f'[schedule]\nport = {port}\nnotification_block = "custom-webhook/mock"\n'
    schedule += 'timezone = "America/Mexico_City"\n'
    offline.settings(schedule + 'cron = "* * * * * */5"')

    secret = offline.root / ".loanwatch/prefect.secret"

    def ask(path, **options):
        auth = tuple(secret.read_text().strip().split(":"))
        for _ in range(20):  # a busy server says to try again
            answer = httpx.post(f"{api}/{path}", json=options, auth=auth, trust_env=False, timeout=60)
            if answer.status_code != 503:
                break
        assert answer.is_success, answer.text
        return answer.json()

    def records(kind, **options):
        return ask(f"{kind}/filter", **options)

    outside = offline.root / "outside.db"
    with serving(offline, PREFECT_API_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{outside}") as process:
        check_that_it_is_closed(api, secret)
        subprocess.run(
            [sys.executable, "-P", "-c", saving_block("mock", url)],
            env=environment(
                own_server=True,
                PREFECT_API_URL=api,
                PREFECT_API_AUTH_STRING=secret.read_text().strip(),
                PREFECT_HOME=str(offline.root / "home"),
            ),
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

    assert not outside.exists()

    time.sleep(10)
    offline.settings(schedule + 'cron = "0 2 29 2 *"')
    offline.put("junk.csv", "no,table\nhere,at all\n")
    runs = offline.value("SELECT count(*) FROM runs")
    with serving(offline, **watching(tmp_path)) as process:
        assert "Partial: refused: inbox/junk.csv" in process.stderr.readline()
        assert "Partial" in {run["state_name"] for run in records("flow_runs")}
        assert not [
            run
            for run in records("flow_runs")
            if run["state_type"] == "SCHEDULED" and run["expected_start_time"] < datetime.now(UTC).isoformat()
        ]
        assert offline.value("SELECT count(*) FROM runs") == runs + 1
        assert "Bank A" not in received.get_nowait()["body"] and received.empty()  # a warning is sent once
        assert offline.sql("SELECT DISTINCT started_by FROM runs")["started_by"].to_list() == ["schedule"]
        check_collections(api, secret)
        check_only_loopback(tmp_path)
        check_queueing(offline, process, ask)
        check_cancelling(offline, process, ask)

        assert "0 runs in Prefect" in offline("prune").out and records("task_runs")
        offline("prune", "--keep-days", 0)
        assert {run["state_type"] for run in records("flow_runs")} <= {"SCHEDULED"}
        assert records("task_runs") == records("logs") == [] and records("block_documents")
