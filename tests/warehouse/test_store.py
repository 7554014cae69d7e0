"""Nothing but a run writes in a workspace, damage is named, and analysts keep their access."""

import os
import shutil

import pytest

from loanwatch.schemas.errors import LoanwatchError
from loanwatch.warehouse.clients import query
from support.ingest import Desk
from support.plain import banks, csv, loans
from support.results import published


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("store") / "work [space]")
    desk.put("banks.csv", csv(banks(A=5000.0)))
    desk.put("a.csv", csv(loans(3, pd=0.02)))
    desk.run()
    return desk


@pytest.fixture
def desk(original, tmp_path):
    return Desk(shutil.copytree(original.root, tmp_path / "copy"))


def stored(desk, folder):
    (file,) = desk.root.glob(f"store/{folder}/*/*.parquet")
    return file


def test_no_statement_writes_even_if_it_is_taken_for_a_query(original, monkeypatch):
    monkeypatch.setattr(query, "_QUERIES", list(query.duckdb.StatementType.__members__.values()))
    before = {path: path.is_file() and path.read_bytes() for path in original.root.parent.rglob("*")}
    database = original.root / "loanwatch.duckdb"
    targets = [
        stored(original, "loans"),
        database,
        f"{database}.wal",
        original.root / "new.csv",
        "store://0.parquet",
    ]
    statements = [
        *(f"WITH x AS (COPY (FROM loans) TO '{target}' (USE_TMP_FILE false)) SELECT 1" for target in targets),
        f"COPY loans TO '{targets[0]}'",
        f"EXPORT DATABASE '{original.root}/store'",
        f"ATTACH '{original.root}/store/new.duckdb'",
        "SET disabled_filesystems = ''",
        "DELETE FROM ledger.runs",
    ]
    for statement in statements:
        assert "Traceback" not in original("sql", statement, status=1).err, statement
    assert {path: path.is_file() and path.read_bytes() for path in original.root.parent.rglob("*")} == before
    assert original.value("SELECT sum(balance) FROM loans") == 3000


@pytest.mark.parametrize("folder", ["loans", "filings"])
@pytest.mark.parametrize("fault", ["is missing", "has changed"])
def test_damage_is_named_and_mended_from_the_filing(desk, folder, fault):
    before, file = published(desk), stored(desk, folder)
    times = file.stat()
    content = bytearray(file.read_bytes())
    content[40] ^= 1
    file.write_bytes(content)
    os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))
    if fault == "is missing":
        file.unlink()
    named = f"{file.relative_to(desk.root)} {fault}"
    assert file.name in desk("status", "--check", status=1).out
    if folder == "loans":
        assert named in desk("sql", "FROM loans", status=1).err
    assert desk.value("SELECT total_loans FROM bank_rankings") == 3000
    assert named in desk.run().remarks[0]
    assert published(desk) == before and desk.value("SELECT count(*) FROM restatements") == 0
    assert desk("status", "--format", "json").rows["damaged_files"] == []


def test_a_damaged_filing_that_cannot_be_read_again_stops_the_run(desk):
    (desk.inbox / "a.csv").unlink()
    stored(desk, "filings").write_bytes(b"other")
    with pytest.raises(LoanwatchError, match=r"store/filings/1/.* has changed.*original of inbox/a\.csv"):
        desk.run()


def test_publishing_keeps_the_group_and_the_mode(desk):
    groups = {4242} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    if not groups:
        pytest.skip("this user has no second group")
    group = min(groups)
    database = desk.root / "loanwatch.duckdb"
    (desk.root / "reports").mkdir()
    for path in (database, desk.root / "store", desk.root / "reports"):
        os.chown(path, -1, group)
    database.chmod(0o640)
    desk.put("a.csv", csv(loans(4, pd=0.02)))
    desk.run_and_report()
    new = [
        *desk.root.glob("store/loans/*-2/*"),
        *desk.root.glob("store/loans/*-2"),
        *desk.root.glob("reports/**/*"),
    ]
    assert len(new) > 4 and {path.stat().st_gid for path in [database, *new]} == {group}
    assert database.stat().st_mode & 0o777 == 0o640
