"""A real PostgreSQL of the tests' own, in a temporary folder and on loopback."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

PASSWORD = "s3cret: p@ss/w?rd'"


def _programs():
    """Debian keeps them off the path."""
    found = [
        *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")),
        *filter(None, [shutil.which("initdb")]),
    ]
    return Path(found[-1]).resolve().parent if found else None


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Database:
    variable, password = "TEST_DATABASE_PASSWORD", PASSWORD

    def __init__(self, port, name):
        import psycopg

        self.port, self.name = port, name
        self.url = self.url_at(port)
        self.connection = psycopg.connect(self.url, password=PASSWORD, autocommit=True)

    def url_at(self, port):
        return f"postgresql://office@127.0.0.1:{port}/{self.name}"

    def __call__(self, sql):
        cursor = self.connection.execute(sql)
        return cursor.fetchall() if cursor.description else None

    @contextmanager
    def dropping_after(self, limit):
        """The URL of a relay to this database, which cuts the line once so many bytes have passed either way."""

        def relay(one, other):
            passed = 0
            with suppress(OSError):
                while passed < limit and (data := one.recv(4096)):
                    other.sendall(data)
                    passed += len(data)
            for end in (one, other):
                with suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)

        def serve():
            client, _ = listener.accept()
            with client, socket.create_connection(("127.0.0.1", self.port)) as server:
                threading.Thread(target=relay, args=(server, client), daemon=True).start()
                relay(client, server)

        with socket.create_server(("127.0.0.1", 0)) as listener:
            threading.Thread(target=serve, daemon=True).start()
            yield self.url_at(listener.getsockname()[1])


class Server:
    def __init__(self, port):
        self.port, self.numbers = port, itertools.count()
        self.administration = Database(port, "postgres")

    @contextmanager
    def new_database(self):
        name = f"test_{next(self.numbers)}"
        self.administration(f"CREATE DATABASE {name}")
        database = Database(self.port, name)
        yield database
        database.connection.close()
        self.administration(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def running_server():
    """PostgreSQL refuses to run as root, so root runs it as `nobody`."""
    psycopg = pytest.importorskip("psycopg")
    if (programs := _programs()) is None:
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory(prefix="loanwatch-postgres-") as folder:
        as_user = {"cwd": folder, "env": {"PATH": os.defpath, "LC_ALL": "C"}}
        Path(folder, "password").write_text(PASSWORD)
        if os.geteuid() == 0:
            as_user |= {"user": "nobody", "extra_groups": []}
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, "nobody")
        options = [
            "--username=office",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--encoding=UTF8",
            "--no-sync",
        ]
        subprocess.run(
            [programs / "initdb", *options, "data"], check=True, stdout=subprocess.DEVNULL, **as_user
        )
        port = _free_port()
        settings = ["listen_addresses=127.0.0.1", f"port={port}", "unix_socket_directories=", "fsync=off"]
        settings += [
            "wal_level=minimal",
            "max_wal_senders=0",
            "autovacuum=off",
            "jit=off",
            "log_min_messages=fatal",
        ]
        command = [programs / "postgres", "-D", "data", *(f"--{each}" for each in settings)]
        with subprocess.Popen(command, **as_user) as process:
            try:
                deadline = time.monotonic() + 60
                while True:
                    try:
                        server = Server(port)
                        break
                    except psycopg.OperationalError:
                        assert process.poll() is None and time.monotonic() < deadline, (
                            "PostgreSQL did not start"
                        )
                        time.sleep(0.1)
                yield server
                server.administration.connection.close()
            finally:
                process.send_signal(3)  # its immediate shutdown
