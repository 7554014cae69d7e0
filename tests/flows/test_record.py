"""What was published can be shown again: restatements, kept reports, withdrawals, `status` and `prune`."""

import os
import shutil
import signal
import subprocess
import sys

import duckdb
import pytest

from loanwatch.schemas import VIEWS
from loanwatch.schemas.errors import UsageError
from loanwatch.tasks.output.restated import restatement_lines
from loanwatch.warehouse.workspace import Workspace
from support.ingest import Desk
from support.plain import banks, csv, loans
from support.results import published

MAY, JUNE = "2024-05-31", "2024-06-30"
READING = (["rank"], ["watchlist", "--all"], ["explain", "B"], ["rank", "--as-of", MAY, "--format", "csv"])


def with_deposits(rows):
    return [row | {"deposits": 15_000.0} for row in rows]


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    """Run 1 publishes two months, and run 2 a correction of B's May that makes it the safer bank."""
    desk = Desk(tmp_path_factory.mktemp("record") / "workspace")
    for day in (MAY, JUNE):
        desk.put(f"{day}/banks.csv", csv(with_deposits(banks(day, A=2000.0, B=2000.0))))
        desk.put(f"{day}/a.csv", csv(loans(20, as_of=day, pd=0.02, lgd=0.5)))
        desk.put(f"{day}/b.csv", csv(loans(20, "B", as_of=day, pd=0.3, lgd=0.5)))
    desk.run_and_report()
    desk("report", "--as-of", MAY)
    desk.first_output = [desk(*command).out for command in READING]
    desk.first_reports = {path.name: path.read_bytes() for path in desk.root.glob("reports/loanwatch-*")}
    desk.first_premiums = desk.by_bank("risk_based_premium", f"premiums WHERE as_of = '{MAY}'")
    desk.put(f"{MAY}/b.csv", csv(loans(20, "B", as_of=MAY, pd=0.001, lgd=0.5)))
    desk.run_and_report()
    return desk


@pytest.fixture
def desk(corrected, tmp_path):
    """A copy to change."""
    copy = Desk(shutil.copytree(corrected.root, tmp_path / "copy"))
    copy.clock = corrected.clock
    return copy


def status(desk, *flags):
    return desk("status", "--format", "json", *flags).rows


def test_a_correction_is_a_restatement(corrected):
    rows = VIEWS["restatements"].validate(corrected.sql("FROM restatements ORDER BY bank_id"))
    chosen = rows.select("bank_id", "earlier_run_id", "run_id", "cause", "rank_before", "rank_after")
    assert chosen.rows() == [("A", 1, 2, "filings", 2, 1), ("B", 1, 2, "filings", 1, 2)]
    assert {str(day) for day in rows["as_of"]} == {MAY}
    of_b = rows.row(1, named=True)
    # By hand: 20,000 x PD x 0.5 / 2,000.
    assert (of_b["el_to_equity_before"], of_b["el_to_equity_after"]) == pytest.approx((1.5, 0.005))
    assert of_b["status_before"] == "act" != of_b["status_after"]
    assert of_b["premium_before"] == corrected.first_premiums["B"] > of_b["premium_after"]
    with Workspace(corrected.root).reading() as database:
        assert f"Restated {MAY}, from run 1" in restatement_lines(database, 2)[0]
        assert restatement_lines(database, 1) == []
    assert "replace those of run 1" in (corrected.root / f"reports/loanwatch-{MAY}.html").read_text()
    assert "restated or withdrawn: 1" in (corrected.root / f"reports/loanwatch-{JUNE}.html").read_text()


def test_an_earlier_run_is_shown_as_it_was_published(corrected):
    assert [corrected(*command, "--run", 1).out for command in READING] == corrected.first_output
    assert corrected("rank").out == corrected("rank", "--run", 2).out != corrected.first_output[0]
    assert "no run 9" in corrected("rank", "--run", 9, status=2).err
    kept = {
        path.name: path.read_bytes() for path in corrected.root.glob("reports/published/run-1/loanwatch-*")
    }
    assert kept == corrected.first_reports and len(kept) == 4
    corrected("report", "--run", 1, "--as-of", MAY)
    name = f"loanwatch-{MAY}.html"
    assert (corrected.root / "reports/run-1" / name).read_bytes() == kept[name]


def test_a_withdrawal_holds_until_the_content_changes(desk):
    file = desk.inbox / JUNE / "b.csv"

    def ranked():
        return set(desk.by_bank("rank", f"bank_rankings WHERE as_of = '{JUNE}'"))

    desk.put(f"{JUNE}/b.csv", csv(loans(19, "B", pd=0.3)))  # a version that no run has seen
    assert desk.run(withdraw=[file]).withdrawn == [f"inbox/{JUNE}/b.csv"]
    assert ranked() == {"A"}
    assert desk.sql(
        "SELECT rank_before, rank_after FROM restatements WHERE run_id = 3 AND bank_id = 'B'"
    ).rows() == [(1, None)]
    assert [bank["bank_id"] for bank in status(desk)["late_banks"]] == ["B"]
    os.utime(file)
    desk.settings("reading.segment_names.cards = 'credit_card'")  # which has every other file read again
    desk.run()
    assert ranked() == {"A"}
    desk.put(f"{JUNE}/b.csv", csv(loans(18, "B", pd=0.3)))
    desk.run()
    assert ranked() == {"A", "B"}
    with pytest.raises(UsageError, match="nothing was read from"):
        desk.run(withdraw=[desk.inbox / "mistyped.csv"])
    assert status(desk)["last_run"]["status"] == "published"


def test_the_reports_of_a_withdrawn_period_are_set_aside(desk, prefect):
    own = desk.root / f"reports/minutes {JUNE}.html"
    own.write_text("the user's own")
    shutil.rmtree(desk.root / "reports/published")  # as in a workspace of format 1
    told = desk("run", "--withdraw", desk.inbox / JUNE, "--risk-free-pct", 8).err
    assert f"Withdrew inbox/{JUNE}/a.csv" in told and f"Restated {JUNE}: the period is withdrawn" in told
    assert "nothing had changed" not in told
    assert list(desk.root.glob(f"reports/*{JUNE}*")) == [own]
    assert len(list(desk.root.glob(f"reports/withdrawn/*{JUNE}*"))) == 2
    assert len(list(desk.root.glob(f"reports/published/run-2/*{JUNE}*"))) == 2
    assert JUNE in desk("rank", "--run", 2).out and MAY in desk("rank").out


def test_a_killed_run_is_in_runs_and_in_the_status(desk):
    assert status(desk, "--check")["state"] == "ok"
    script = """
import sys, pathlib
from loanwatch.warehouse.workspace import Workspace
with Workspace(pathlib.Path(sys.argv[1])).attempt():
    print(flush=True)
    input()
"""
    command = [sys.executable, "-P", "-c", script, desk.root]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        assert status(desk)["running"]["run_id"] == 3 and status(desk)["last_run"]["run_id"] == 2
        run.send_signal(signal.SIGKILL)
    found = desk("status", "--check", "--format", "json", status=1).rows
    assert (found["last_run"]["status"], found["last_published"]["run_id"], found["running"]) == (
        "killed",
        2,
        None,
    )
    assert found["age_hours"] < 1 and found["as_of"] == JUNE
    assert found["size_bytes"]["database"] == (desk.root / "loanwatch.duckdb").stat().st_size
    assert "published nothing" in desk("rank", "--run", 3, status=1).err
    desk.settings("sead = 1")
    desk("run", status=1)
    desk.settings()
    desk.put("junk.csv", "no,table\nhere,at all\n")
    desk.run()
    with duckdb.connect(desk.root / "loanwatch.duckdb", read_only=True) as client:
        assert client.sql("SELECT run_id, status FROM runs").fetchall()[2:] == [
            (3, "killed"),
            (4, "failed"),
            (5, "partial"),
        ]
    VIEWS["runs"].validate(desk.sql("FROM runs"))
    assert "inbox/junk.csv" in desk("status", "--check", status=3).out
    assert desk("status", "--format", "csv").out.count("\n") == 2


def test_prune_keeps_what_was_published_unless_asked(desk, corrected):
    def files():
        return {
            path: path.read_bytes()
            for path in desk.root.rglob("*")
            if path.is_file() and "lock" not in path.name
        }

    standing, before = published(desk), files()
    assert desk("prune", "--published", "--format", "json").rows == []  # nothing is 90 days old
    planned = desk("prune", "--keep-days", 0, "--dry-run", "--format", "json").rows
    assert files() == before
    assert desk("prune", "--keep-days", 0, "--format", "json").rows == planned
    gone = {path.relative_to(desk.root).as_posix() for path in before.keys() - files().keys()}
    assert gone == {item["name"] for item in planned if item["kind"] == "store"}
    # B's first May, its results, and those of June, which looks back on May.
    assert sorted(name.split("/")[1] for name in gone) == ["filings", "loans", "loans"]
    assert [desk(*command, "--run", 1).out for command in READING] == corrected.first_output

    # June's first report goes too: it compared June with the May that was corrected.
    assert "4 kept reports" in desk("prune", "--keep-days", 0, "--published").out
    assert "were pruned" in desk("rank", "--run", 1, status=1).err
    assert desk.value(f"SELECT count(*) FROM history.bank_rankings WHERE as_of = '{MAY}'") == 2
    assert not list(desk.root.glob(f"reports/published/run-1/*{MAY}*"))
    assert published(desk) == standing and desk.value("SELECT count(*) FROM restatements") == 2
    assert desk.value(
        "SELECT comment FROM duckdb_columns() WHERE column_name = 'rank_after' AND schema_name = 'main'"
    )
    desk.settings("seed = 2")
    assert len(desk.run().periods_computed) == 2
    assert set(desk.sql("SELECT cause FROM restatements WHERE run_id = 3")["cause"]) <= {"settings"}
