"""A million loans from PostgreSQL, and back."""

import subprocess
import sys
from pathlib import Path

from support.commands import environment
from support.ingest import Desk
from support.plain import banks, csv

SETTINGS = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\ncompute.batch_loans = 50000\n"
BANKS = 20
QUERY = """SELECT 'B' || n % 20 AS bank_id, date '2024-06-30' AS as_of, n AS loan_id, 'consumer' AS segment,
    1000 + n % 997 AS balance, (1 + n % 20 + n % 7) / 1000.0::float8 AS pd FROM generate_series(1, 1000000) AS n"""
# A process of its own, so that its peak of memory is the run's alone. It exports if it is told where.
RUN = """
import pathlib, re, sys
from loanwatch.cli.main import invoke
from support.ingest import Desk
desk = Desk.__new__(Desk)
desk.root = pathlib.Path(sys.argv[1])
assert desk.run().status == "published"
assert not sys.argv[2:] or invoke(["export", *sys.argv[2:], "-w", sys.argv[1]]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def peak_of_run(desk, *export):
    desk.put("banks.csv", csv(banks(**{f"B{number}": 1e7 for number in range(BANKS)})))
    variables = environment(PYTHONPATH=str(Path(__file__).parents[1]))
    done = subprocess.run(
        [sys.executable, "-P", "-c", RUN, desk.root, *export], env=variables, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return int(done.stdout.split()[-1])


def test_they_take_the_memory_of_files_give_the_same_ranking_and_go_back_out(postgres, tmp_path):
    files, source = Desk(tmp_path / "files"), Desk(tmp_path / "source")
    files.settings(SETTINGS)
    for number in range(BANKS):
        of_bank = QUERY.replace("1, 1000000", f"{number or BANKS}, 1000000, {BANKS}")
        with postgres.connection.cursor().copy(f"COPY ({of_bank}) TO STDOUT (FORMAT csv, HEADER)") as rows:
            files.put(f"{number}.csv", b"".join(rows))
    source.settings(
        f'{SETTINGS}[[sources]]\nname = "core"\nurl = "{postgres.url}"\n'
        f'password_env = "{postgres.variable}"\nquery = """{QUERY}"""'
    )
    from_files = peak_of_run(files)
    from_source = peak_of_run(source, postgres.url, "--loans", "--password-env", postgres.variable)
    assert from_source < 1.4 * from_files

    assert source.value("SELECT max(rows_read) FROM files") == 1_000_000 / BANKS
    assert source.sql("FROM bank_rankings").equals(files.sql("FROM bank_rankings"))
    assert postgres("SELECT count(*), sum(balance) FROM loanwatch.loans") == postgres(
        f"SELECT count(*), sum(balance)::float8 FROM ({QUERY}) AS filed"
    )
