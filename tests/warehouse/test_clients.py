"""The database in the hands of other programs."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.plain import banks, csv, loans

PROJECT = Path(__file__).parents[2]
QUERIES = re.findall(r"```sql\n(.*?)```", (PROJECT / "docs/sql.md").read_text(), re.S)


def test_every_view_and_column_has_a_comment(demo):
    bare = "schema_name = 'main' AND NOT internal AND coalesce(comment, '') = ''"
    assert demo.sql(f"SELECT table_name, column_name FROM duckdb_columns() WHERE {bare}").rows() == []
    assert demo.sql(f"SELECT view_name FROM duckdb_views() WHERE {bare}").rows() == []


def test_the_generated_reference_is_current():
    for path, text in runpy.run_path(str(PROJECT / "docs/generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "give `make docs`"


def test_the_manuals_queries_find_rows(demo):
    assert len(QUERIES) == 12
    for query in QUERIES:
        assert demo("sql", query, "--format", "json").rows, query


def test_duckdb_1_2_reads_every_view_after_a_move(demo, tmp_path):
    old = Path(sys.prefix, "duckdb-1.2")
    if not old.exists():
        pytest.skip("`make test` installs DuckDB 1.2 for this")
    script = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=True)
views = database.sql("SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal")
for (view,) in views.fetchall():
    database.sql(f"FROM {view}").fetchall()
print(duckdb.__version__, database.sql("SELECT count(*) FROM bank_rankings").fetchone()[0])
"""
    moved = shutil.copy(demo.root / "loanwatch.duckdb", tmp_path / "moved.duckdb")
    done = subprocess.run(
        [sys.executable, "-c", script, moved],
        env=os.environ | {"PYTHONPATH": str(old)},
        cwd="/",
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["1.2.2", "60"], done.stderr


def test_an_open_client_neither_blocks_a_correction_nor_sees_half_of_it(lw):
    lw.put("banks.csv", csv(banks(A=5000.0)))
    lw.put("a.csv", csv(loans(2, pd=0.02)))
    lw("run")
    script = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=True)
print("open", flush=True)
input()
print(database.sql("SELECT total_loans, (SELECT sum(balance) FROM segment_risk) FROM bank_rankings").fetchall())
"""
    command = [sys.executable, "-c", script, lw.root / "loanwatch.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:
        assert client.stdout.readline() == "open\n"
        lw.put("a.csv", csv(loans(3, pd=0.02)))
        lw("run")
        assert lw.by_bank("total_loans") == {"A": 3000}
        assert client.communicate("\n")[0] == "[(2000.0, 2000.0)]\n"
