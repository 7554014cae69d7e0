"""Watching, from inside each Python process, where it would connect."""

import os

# It records each address that the process binds, looks up or sends to, and stops any but loopback before it is used.
_WATCHER = """
import os, sys

sys.modules["uvloop"] = None  # whose sockets would not be seen

def record(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        address = arguments[0] if event.startswith("socket.get") else arguments[1]
        host = address[0] if isinstance(address, tuple) else address
        host = host.decode() if isinstance(host, bytes) else host
        with open(os.environ["ADDRESSES"], "a") as log:
            print(os.getpid(), event, host, file=log)
        if host not in ("127.0.0.1", "::1"):
            raise OSError("the tests stay on this machine")

sys.addaudithook(record)
"""


def watching(folder):
    """The variables of a process that is watched, with its children. No proxy may take a request for it."""
    (folder / "sitecustomize.py").write_text(_WATCHER)
    proxies = {name: "" for name in os.environ if name.lower().endswith("_proxy")}
    return proxies | {"PYTHONPATH": str(folder), "ADDRESSES": str(folder / "addresses")}


def check_only_loopback(folder):
    records = [line.split() for line in (folder / "addresses").read_text().splitlines()]
    assert len({process for process, _, _ in records}) >= 2  # the command and its Prefect server
    assert {address for _, _, address in records} <= {"127.0.0.1", "::1"}
