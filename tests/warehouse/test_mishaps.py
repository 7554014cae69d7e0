"""A database that was restored alone, a clock that was set back, a client that died, and a read-only workspace."""

import os
import shutil
import subprocess
import sys
import zipfile
from datetime import timedelta
from pathlib import Path

import pytest

from loanwatch.schemas import VIEWS
from loanwatch.tasks.output import publishing
from loanwatch.warehouse.database import connect
from loanwatch.warehouse.record import journal
from support.commands import AS_A_USER
from support.ingest import Desk
from support.plain import banks, csv, loans

QUICK = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("mishaps") / "workspace")
    desk.settings(QUICK)
    desk.put("banks.csv", csv([row | {"deposits": 15_000.0} for row in banks(A=5000.0)]))
    desk.put("a.csv", csv(loans(2, pd=0.02)))
    desk.run_and_report()
    return desk


@pytest.fixture
def desk(first_run, tmp_path):
    copy = Desk(shutil.copytree(first_run.root, tmp_path / "copy"))
    copy.settings(QUICK)
    copy.clock = first_run.clock
    return copy


def correct(desk, count):
    desk.put("a.csv", csv(loans(count, pd=0.02 * count)))
    return desk


def damage(desk):
    return desk("status", "--verify", "--format", "json").rows["damaged_files"]


@pytest.mark.parametrize("lost_too", [".loanwatch", "reports"])
def test_a_database_restored_alone_is_noticed_and_no_run_number_is_given_twice(desk, first_run, lost_too):
    correct(desk, 3).run_and_report()
    notice = Path(desk("notices", "--bank", "A").out.strip())
    billed = notice.read_bytes()
    shutil.copy(first_run.root / "loanwatch.duckdb", desk.root)
    shutil.rmtree(desk.root / lost_too)
    desk("status", "--check", status=1)
    assert "lacks run 2" in damage(desk)[0]["message"]

    summary = correct(desk, 4).run_and_report()
    assert summary.run_id == 3 and "lacks run 2" in summary.message
    assert "run-3" in desk("notices", "--bank", "A").out
    assert lost_too == "reports" or notice.read_bytes() == billed
    runs = VIEWS["runs"].validate(desk.sql("FROM runs"))
    assert runs["status"].to_list() == ["published", "lost", "published"] and damage(desk) == []
    assert runs["started_by"].to_list() == [journal.this_user(), None, journal.this_user()]
    assert "restored" in desk("rank", "--run", 2, status=1).err


def test_a_bill_that_a_restored_database_lacks_is_not_issued_again_unawares(desk, first_run):
    desk("notices", "--from", "2024-06")
    assert damage(desk) == []
    shutil.copy(first_run.root / "loanwatch.duckdb", desk.root)
    assert [each["file"] for each in damage(desk)] == ["reports/bills/2024-06-to-2024-06"]
    assert "the database lacks" in desk("notices", "--from", "2024-07", status=1).err
    shutil.move(desk.root / "reports/bills", desk.root / "bills as sent")
    desk("notices", "--from", "2024-06")


def test_a_run_under_a_clock_that_was_set_back_is_not_taken_for_an_old_one(desk, monkeypatch):
    def planned(days):
        return desk("prune", "--published", "--dry-run", "--keep-days", days, "--format", "json").rows

    with monkeypatch.context() as clock:
        clock.setattr(publishing, "now", lambda: journal.now() - timedelta(400))
        correct(desk, 3).run()
    assert planned(90) == [] and planned(0) != []

    desk.run()
    with connect(desk.root / "loanwatch.duckdb", writable=True) as database:  # a hundred days go by
        for column in ("started_at", "finished_at"):
            database.run(f"UPDATE ledger.runs SET {column} = {column} - INTERVAL 100 DAY")
    assert planned(110) == [] and planned(90) == planned(0)


def test_a_dead_clients_changes_reach_no_later_database(desk):
    dying = """
import duckdb, os, sys
client = duckdb.connect(sys.argv[1])
client.execute("UPDATE history.bank_rankings SET total_loans = 1; CREATE TABLE mine AS SELECT 1 AS a")
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", dying, desk.root / "loanwatch.duckdb"], check=True)
    assert [each["file"] for each in damage(desk)] == ["loanwatch.duckdb.wal"]
    assert "another program" in desk.run().remarks[0]
    assert desk.by_bank("total_loans") == {"A": 2000} and damage(desk) == []
    assert desk.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'mine'") == 0
    assert len(list(desk.root.glob("backups/client-*.wal"))) == 1


@pytest.mark.parametrize("writable", [False, True])
def test_duckdb_spills_nothing_to_the_current_folder(desk, tmp_path, monkeypatch, writable):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    with connect(desk.root / "loanwatch.duckdb", writable=writable) as database:
        database.run(
            "SET memory_limit = '20MB'; SET threads = 1; CREATE TEMP TABLE large AS FROM range(4000000)"
        )
        spilled = Path(database.value("SELECT path FROM duckdb_temporary_files()"))
        assert spilled.exists() and not list(here.iterdir())
    assert not spilled.parent.exists()


@pytest.mark.skipif(AS_A_USER and not shutil.which("setpriv"), reason="root can write anywhere")
def test_a_read_only_workspace_of_an_older_format_is_read_and_says_why_it_cannot_run(offline):
    with zipfile.ZipFile(Path(__file__).parent / "formats/2.zip") as archive:
        archive.extractall(offline.root)
    (offline.root / ".loanwatch").mkdir(exist_ok=True)
    commands = """
import os, sys
from loanwatch.cli.main import invoke
os.chmod(sys.argv[1] + "/.loanwatch", 0o555)
statuses = [invoke(["sql", "FROM runs", "-w", sys.argv[1]])]
os.chmod(sys.argv[1], 0o555)
for command in ("rank", "run", "close 2024-06", "prune", "notices"):
    statuses.append(invoke([*command.split(), "-w", sys.argv[1]]))
print(statuses)
"""
    line = [*AS_A_USER, sys.executable, "-P", "-c", commands, offline.root]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | {"COLUMNS": "500"})
    assert done.stdout.endswith("[0, 0, 1, 1, 1, 1]\n"), done.stderr
    assert done.stderr.count("is read-only for this user") == 3 and "Errno" not in done.stderr
