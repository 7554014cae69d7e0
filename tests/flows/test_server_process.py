"""The database of a temporary Prefect server."""

import sqlite3
import subprocess
import sys
from contextlib import closing

from loanwatch.flows import environment

PROGRAM = """
import pathlib, sys
from loanwatch.flows.server_process import create_database
sys.modules["prefect.server.database.orm_models"] = None  # as if Prefect had moved it
create_database(pathlib.Path("prefect.db"))
"""


def test_prefects_own_command_makes_it_when_its_models_cannot_be_used(tmp_path):
    client = environment.for_own_server("", tmp_path, "user:password")
    variables = environment.of_own_server(client, 0, lasting=False)
    subprocess.run([sys.executable, "-P", "-c", PROGRAM], cwd=tmp_path, env=variables, check=True)
    with closing(sqlite3.connect(tmp_path / "prefect.db")) as records:
        tables = {name for (name,) in records.execute("SELECT name FROM sqlite_master")}
    assert {"alembic_version", "flow_run", "artifact"} <= tables
