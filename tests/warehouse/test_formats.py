"""Workspaces of every format version. `formats/N.zip` was written by the release that introduced version N."""

import shutil
import zipfile
from pathlib import Path

import pytest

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
