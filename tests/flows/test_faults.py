import os
import resource
import subprocess
import threading
import time
from functools import partial

import psutil
import pytest

from loanwatch.warehouse.workspace import Workspace
from support.commands import environment
from support.kills import kill_runs
from support.plain import banks, csv, loans
from support.results import published


@pytest.fixture
def night(lw):
    """A workspace with results, and a correction waiting."""
    lw.put("banks.csv", csv(banks(A=5000.0)))
    lw.put("a.csv", csv(loans(2, pd=0.02)))
    lw("run")
    lw.put("a.csv", csv(loans(3, pd=0.02)))
    return lw


def recovers(command):
    assert command.by_bank("total_loans") == {"A": 2000}
    command("run")
    assert command.by_bank("total_loans") == {"A": 3000}


def test_killed_runs_leave_whole_results(prefect, tmp_path):
    assert kill_runs(tmp_path, 3).total() == 3


@pytest.mark.parametrize("room", [100_000, None])
def test_a_full_disk(night, room):
    """No file may grow past the room: too little to copy the database, or just too little to add to the copy."""
    room = room or (night.root / "loanwatch.duckdb").stat().st_size
    result = night.process("run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert result.status == 1 and "the disk is full" in result.err
    assert "limit on its size" in night.value("SELECT message FROM runs WHERE status = 'failed'")
    recovers(night)


def test_a_limit_on_file_size_that_stops_our_own_server(offline):
    limited = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (100_000, 100_000))
    result = offline.process("run", env=environment(own_server=True), preexec_fn=limited)
    assert result.status == 1 and "limit on its size" in result.err
    assert offline("status", "--format", "json").rows["last_run"]["status"] == "failed"


def test_a_second_run_leaves_or_waits(night):
    with Workspace(night.root).locked():
        result = night.process("run")
        assert result.status == 1 and "another run is working" in result.err
    night.settings("compute.lock_wait_seconds = 300")
    runs = [subprocess.Popen(night.command_line("run"), stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert night.sql("SELECT periods_computed FROM runs ORDER BY run_id")["periods_computed"].to_list() == [
        1,
        1,
        0,
    ]


def test_a_prefect_server_that_goes_during_the_run(night):
    impatient = environment(own_server=True, PREFECT_CLIENT_MAX_RETRIES="0")
    with subprocess.Popen(night.command_line("run"), stderr=subprocess.PIPE, text=True, env=impatient) as run:
        while "read and validate" not in run.stderr.readline():
            assert run.poll() is None
        for server in psutil.Process(run.pid).children():
            server.kill()
        told = run.communicate(timeout=300)[1]
    assert run.returncode == 1 and "Prefect server" in told and "Traceback" not in told
    assert night.by_bank("total_loans")["A"] in (2000, 3000)
    night("run")
    assert night.by_bank("total_loans") == {"A": 3000}


def test_an_unreadable_file_leaves_the_last_filing_standing(night):
    before = published(night)["segment_risk"]
    (night.inbox / "a.csv").unlink()
    (night.inbox / "a.csv").symlink_to("nowhere")
    assert "Refused inbox/a.csv" in night("run", status=3).err
    assert published(night)["segment_risk"] == before
    assert night.value("SELECT rule FROM warnings WHERE rule LIKE 'refused%'") == "refused_correction"


def test_a_file_that_is_still_being_copied_waits_for_the_next_run(night):
    (night.root / "loanwatch.toml").write_text("compute.settle_seconds = 0.5")
    night.put("~$a.xlsx", "lock")
    copying = threading.Event()

    def copy():
        while not copying.wait(0.05):
            os.utime(night.inbox / "a.csv", (time.time(), time.time()))

    threading.Thread(target=copy).start()
    try:
        assert "Waiting inbox/a.csv" in night("run").err
    finally:
        copying.set()
    recovers(night)


def test_equity_in_other_units_is_caught(lw):
    books = {bank: loans(20, bank, reserve=30.0) for bank in "BCD"} | {
        "A": loans(20, balance=1e6, reserve=30.0)
    }
    lw.put("loans.csv", csv([row for rows in books.values() for row in rows]))
    lw.put("banks.csv", csv([*banks(A=2000.0, B=2000.0, D=2e6), banks(C=2e6)[0] | {"total_assets": 3e4}]))
    assert "other units" in lw("run", "--risk-free-pct", 5, status=3).err
    assert lw.by_bank("cause", "unranked_banks") == {"A": "units", "C": "units"}
    assert lw.by_bank("expected_loss")["B"] == pytest.approx(20 * 30)  # A is left out of the calibration
    assert lw.value("SELECT bank_id FROM warnings WHERE rule = 'doubtful_units'") == "D"


def test_a_lost_key_is_reported_and_never_made_anew(night):
    key = night.root / "loanwatch.key"
    kept = key.read_text()
    key.unlink()
    assert "hashing key" in night("run", status=1).err and not key.exists()
    key.write_text("00" * 32)
    assert "not this workspace's" in night("run", status=1).err
    key.write_text(kept)
    recovers(night)
