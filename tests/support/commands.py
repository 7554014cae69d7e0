"""Calling the command, in this process or in its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import polars as pl

from loanwatch.cli.main import invoke
from loanwatch.warehouse.clients.query import run_query
from loanwatch.warehouse.workspace import Workspace

# Root gives up its power to write in a folder that is read-only.
AS_A_USER = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)


def environment(own_server=False, **more):
    """For a child process. With `own_server` it knows nothing of the tests' Prefect server."""
    kept = {key: value for key, value in os.environ.items() if not (own_server and key.startswith("PREFECT"))}
    return kept | more


class Loanwatch:
    def __init__(self, root):
        self.root, self.inbox = root, root / "inbox"
        self.settings()

    def settings(self, text=""):
        self.root.mkdir(parents=True, exist_ok=True)
        (self.root / "loanwatch.toml").write_text(f"compute.settle_seconds = 0\n{text}\n")

    def put(self, name, content):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def __call__(self, *arguments, status=0):
        """Run a command, and insist on its exit status unless that is None."""
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            result = Result(
                invoke([*map(str, arguments), "-w", str(self.root)]), out.getvalue(), err.getvalue()
            )
        assert status in (None, result.status), result
        return result

    def command_line(self, *arguments):
        return [sys.executable, "-P", "-m", "loanwatch.cli", *map(str, arguments), "-w", str(self.root)]

    def process(self, *arguments, env=None, **options):
        done = subprocess.run(
            self.command_line(*arguments), capture_output=True, text=True, env=env, timeout=600, **options
        )
        assert "Traceback" not in done.stderr, done.stderr
        return Result(done.returncode, done.stdout, done.stderr)

    def sql(self, query):
        return run_query(Workspace(self.root), query).cast({pl.Decimal: pl.Float64})

    def value(self, query):
        return self.sql(query).item()

    def by_bank(self, column, view="bank_rankings"):
        return dict(self.sql(f"SELECT bank_id, {column} FROM {view}").rows())
