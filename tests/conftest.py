import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from loanwatch.flows.server import prefect_api
from support.commands import Loanwatch
from support.postgres import running_server

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the command does


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    """One real Prefect server on loopback, for every flow that this process runs."""
    os.environ.pop("PREFECT_API_URL", None)
    with prefect_api(tmp_path_factory.mktemp("prefect")) as url:
        yield url


@pytest.fixture
def lw(prefect, tmp_path):
    """The command, on a new workspace."""
    return Loanwatch(tmp_path / "workspace")


@pytest.fixture
def offline(tmp_path):
    """The command, for what needs no Prefect."""
    return Loanwatch(tmp_path / "workspace")


@pytest.fixture(scope="session")
def demo(prefect, tmp_path_factory):
    """A small demo, which tests must leave as it is."""
    command = Loanwatch(tmp_path_factory.mktemp("demo") / "workspace")
    command.demo = command("demo", "--institutions", 10, "--loans", 16_000)
    return command


@pytest.fixture(scope="session")
def postgres_server():
    with running_server() as server:
        yield server


@pytest.fixture
def postgres(postgres_server, monkeypatch):
    """An empty database on a real PostgreSQL, whose password is in the environment."""
    with postgres_server.new_database() as database:
        monkeypatch.setenv(database.variable, database.password)
        yield database


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("LOANWATCH_DATA"):
        pytest.skip("LOANWATCH_DATA does not name a folder of public filings")
    return Path(os.environ["LOANWATCH_DATA"])
