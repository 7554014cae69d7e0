import re
import subprocess
import sys

import pytest
import typer

from loanwatch.cli.main import app, invoke
from loanwatch.schemas.settings.file import load_settings
from support.plain import csv, loan, loans


def test_init_writes_settings_that_change_nothing_when_uncommented(offline):
    path = offline.root / "loanwatch.toml"
    path.unlink()
    offline("init")
    assert list(offline.inbox.iterdir()) == []
    path.write_text(path.read_text().replace("\n# ", "\n"))
    assert load_settings(path) == load_settings()


def test_check_prints_each_filing_and_stores_nothing(offline):
    path = offline.put("loans.csv", csv([*loans(30), loan(30, balance=-1.0)]))
    result = offline("check", path, "--format", "csv")
    # By hand: 30 loans of 1,000 are accepted, and the last line, 32, is rejected.
    assert result.out == "bank_id,as_of,rows_accepted,rows_rejected,balance\nA,2024-06-30,30,1,30000.0\n"
    assert "inbox/loans.csv, line 32, balance" in result.err
    assert sorted(each.name for each in offline.root.iterdir()) == ["inbox", "loanwatch.toml"]
    offline("check", path, junk := offline.put("junk.csv", "?"), status=3)
    offline("check", junk, status=1)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["rank"], 1, "no results yet"),
        (["run", "nowhere.csv"], 2, "does not exist"),
        (["run", "--as-of", "June"], 2, "not a date"),
        (["run", "--risk-free-pct", "nan"], 2, "--risk-free-pct"),
        (["run", "--layout", "unheard-of"], 2, "--layout"),
    ],
)
def test_a_mistake_gets_a_message(offline, arguments, status, words):
    assert words in offline(*arguments, status=status).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sead = 3", "sead: unknown key"),
        ("segments.consumer.lgd = 45", "segments.consumer.lgd"),
        ("[oops", "line 2"),
    ],
)
def test_a_wrong_setting_is_named(offline, text, words):
    offline.settings(text)
    assert words in offline("run", status=1).err


def test_rank_gives_programs_every_bank(demo):
    assert [row["rank"] for row in demo("rank", "--format", "json").rows] == list(range(1, 11))
    assert "2024-02-29" in demo("rank", "--as-of", "2024-02", "--top", 1).out
    assert "there is no period" in demo("rank", "--as-of", "2020-01", status=2).err


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM ledger.runs",
        "COPY runs TO '{}/store/out.csv'",
        "COPY (PIVOT runs ON status) TO '{}/store/out.csv'",
        "EXPLAIN ANALYZE COPY runs TO '{}/store/out.csv'",
        "WITH x AS (COPY (SELECT 1 a) TO '{}/store/out.csv') SELECT 1",
        "SELECT 1; DROP VIEW runs",
        "FROM '{}/inbox/banks.csv'",
    ],
)
def test_sql_only_reads_the_results(demo, query):
    assert demo("sql", query.format(demo.root), status=1).err.startswith("Error")


def test_commands_that_only_read_never_import_prefect(demo):
    script = f"""
import sys
import loanwatch.risk
assert not {{"duckdb", "prefect"}} & set(sys.modules)
from loanwatch.cli.main import invoke
for arguments in (["rank"], ["sql", "FROM runs"], ["check", {str(demo.inbox / "banks.csv")!r}]):
    assert invoke([*arguments, "-w", {str(demo.root)!r}]) == 0
assert "prefect" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-P", "-c", script], capture_output=True).returncode == 0


def test_rank_watchlist_and_explain_import_none_of_the_slow_libraries(demo):
    script = f"""
import sys
from loanwatch.cli.main import invoke
for arguments in (["rank"], ["watchlist"], ["explain", "029003"]):
    assert invoke([*arguments, "-w", {str(demo.root)!r}]) == 0
slow = {{"numba", "scipy", "pandera", "prefect"}} & set(sys.modules)
assert not slow, slow
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_help_lists_every_command_under_a_heading(capsys):
    invoke(["--help"])
    printed = capsys.readouterr().out
    listed = re.findall(r"^  ([a-z]+) ", printed.partition("Try it:")[2], re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)
    assert re.search(r"Validate the model:\n  backtest .*\n  fit ", printed, re.DOTALL)
