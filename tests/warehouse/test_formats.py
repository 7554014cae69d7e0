"""Workspaces of every format version. `formats/N.zip` was written by the release that introduced version N."""

import shutil
import zipfile
from pathlib import Path

import pytest

from loanwatch.readers.read import READER_VERSION
from loanwatch.warehouse.database import connect
from loanwatch.warehouse.format import migrate
from support.results import published


def unpack(version, command):
    """The paper's two banks, and a cooperative's R04 report."""
    with zipfile.ZipFile(Path(__file__).parent / f"formats/{version}.zip") as archive:
        archive.extractall(command.root)


@pytest.mark.parametrize("version", range(1, migrate.latest_version() + 1))
def test_a_stored_workspace_opens_whole_and_takes_a_new_run(lw, version):
    unpack(version, lw)
    shutil.copytree(lw.root / "store/filings/1", lw.root / "store/filings/9")  # as a killed run leaves it
    first = lw("rank", "--format", "csv").out
    for _ in range(2):
        ratios = lw.by_bank("round(implied_loss_to_equity, 4)")
        assert (ratios["1"], ratios["2"], lw.value("SELECT count(*) FROM loans")) == (0.0859, 0.016, 12)
        lw("report")
        lw.settings("seed = 2")
        lw("run")
    assert lw("rank", "--run", 1, "--format", "csv").out == first
    assert lw("status", "--verify", "--format", "json").rows["damaged_files"] == []
    assert lw.value("SELECT count(*) FROM ledger.store_files WHERE run_id = 9") == 0


@pytest.mark.parametrize("version", [1, 2])
def test_a_workspace_with_an_emptied_inbox_runs_and_says_what_to_give_again(lw, version, tmp_path):
    unpack(version, lw)
    originals = shutil.move(lw.inbox, tmp_path / "archive")
    told = lw("run").err
    assert lw.value("SELECT count(*) FROM bank_rankings") == 3
    to_give = [row["file"] for row in lw("status", "--format", "json").rows["outdated_files"]]
    if {1: 1, 2: 3}[version] == READER_VERSION:
        assert to_give == []
        return
    assert to_give == ["inbox/029001/R04_C_451_JUNIO_2024.csv", "inbox/banks.csv", "inbox/loans.csv"]
    assert "Give them again" in told and all(file in told for file in to_give)
    assert "read by an earlier loanwatch" in lw("explain", "029001").out
    assert "read by an earlier loanwatch" in (lw.root / "reports/loanwatch-2024-06-30.html").read_text(
        "utf-8"
    )

    assert "Give them again" not in lw("run", originals).err
    assert lw.value("SELECT count(*) FROM notes WHERE topic = 'outdated'") == 0
    assert lw.value("SELECT count(*) FROM loans") == 12


@pytest.mark.parametrize("version", [1, 2])
def test_a_period_closed_before_the_first_run_of_an_upgrade_stays_as_it_was_billed(lw, version):
    unpack(version, lw)
    lw("close", "2024-06")
    before = lw.sql("FROM premiums ORDER BY ALL")
    assert "computed 0 periods" in lw("run").err
    assert (
        lw.sql("FROM premiums ORDER BY ALL").equals(before)
        and lw.value("SELECT count(*) FROM held_files") == 0
    )
    assert lw("explain", "029001").out and lw("report").out


@pytest.mark.parametrize("version", [1, 2])
def test_status_leaves_an_older_format_as_it_is(offline, version):
    unpack(version, offline)
    before = {path: path.is_file() and path.read_bytes() for path in offline.root.rglob("*")}
    assert offline("status", "--format", "json").rows["as_of"] == "2024-06-30"
    assert {path: path.is_file() and path.read_bytes() for path in offline.root.rglob("*")} == before


def test_an_older_format_is_migrated_after_a_backup(offline, tmp_path, monkeypatch):
    unpack(latest := migrate.latest_version(), offline)
    before, stored = published(offline), (offline.root / "loanwatch.duckdb").read_bytes()
    monkeypatch.setattr(migrate, "MIGRATIONS", shutil.copytree(migrate.MIGRATIONS, tmp_path / "migrations"))
    (migrate.MIGRATIONS / f"{latest + 1:03}_next.sql").write_text(
        "ALTER TABLE ledger.runs ADD COLUMN remark VARCHAR;"
    )
    assert offline.value("SELECT count(remark) FROM runs") == 0
    assert published(offline) == before
    assert [path.read_bytes() for path in (offline.root / "backups").iterdir()] == [stored]


def test_a_newer_format_is_refused_untouched(offline):
    unpack(1, offline)
    with connect(offline.root / "loanwatch.duckdb", writable=True) as database:
        database.run("UPDATE ledger.meta SET value = '999' WHERE name = 'format_version'")
    before = {path: path.is_file() and path.read_bytes() for path in offline.root.rglob("*")}
    for command in ("run", "rank", "report", "demo"):
        assert offline(command, status=1).err
    assert "from a newer loanwatch" in offline("run", status=1).err
    assert {path: path.is_file() and path.read_bytes() for path in offline.root.rglob("*")} == before
