from support.commands import environment

# Every Python process of the run loads this, and records each address that it binds, looks up or sends to.
WATCHER = """
import os, sys

def record(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments[0] if event.startswith("socket.get") else arguments[1]
        with open(os.environ["ADDRESSES"], "a") as log:
            print(os.getpid(), event, address[0] if isinstance(address, tuple) else address, file=log)

sys.addaudithook(record)
"""


def test_the_demo_connects_to_nothing_but_loopback(offline, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    watched = environment(own_server=True, PYTHONPATH=str(tmp_path), ADDRESSES=str(tmp_path / "addresses"))
    watched.pop("DO_NOT_TRACK", None)
    assert (
        offline.process("demo", "--institutions", 4, "--loans", 400, "--months", 1, env=watched).status == 0
    )
    records = [line.split() for line in (tmp_path / "addresses").read_text().splitlines()]
    assert len({process for process, _, _ in records}) >= 2  # the command and its Prefect server
    assert {address for _, _, address in records} <= {"127.0.0.1", "::1"}
