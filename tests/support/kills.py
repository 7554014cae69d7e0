"""Kills runs at random moments of their work, and checks what they leave. `make kills` does it 100 times."""

import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from loanwatch.flows.server import prefect_api
from loanwatch.synthetic.system import System, write_system
from support.commands import Loanwatch
from support.results import published

# It imports everything first, so that the kill falls in the work and not in Python's start.
_VICTIM = """
import sys
import loanwatch.flows.launch
from loanwatch.cli.main import main
print(flush=True)
input()
main()
"""


def _victim(command):
    line = [sys.executable, "-P", "-c", _VICTIM, "run", "-w", str(command.root)]
    return subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def _start(victim):
    victim.stdout.readline()
    victim.stdin.write(b"\n")
    victim.stdin.flush()


def kill_runs(folder, count, seed=1):
    """Each run adds a month and corrects the one before. Returns how often the old and the new results stood."""
    start, command = Loanwatch(folder / "start"), Loanwatch(folder / "work")
    write_system(start.inbox, System(4, 600, 1, seed=2, sofipos=False))
    start("run")
    before = published(start)
    first_ranking = start("rank", "--format", "csv").out
    (first_report,) = start.root.glob("reports/loanwatch-*.html")
    write_system(start.inbox, System(4, 600, 2, seed=3, sofipos=False))

    def reset():
        shutil.rmtree(command.root)
        shutil.copytree(start.root, command.root)

    reset()
    with _victim(command) as victim:
        _start(victim)
        started = time.perf_counter()
        victim.communicate()
        seconds = time.perf_counter() - started
    after, moments, stood, victim = published(command), random.Random(seed), Counter(), _victim(command)
    assert after != before
    while stood.total() < count:
        reset()
        with victim:
            _start(victim)
            started = time.perf_counter()
            with suppress(subprocess.TimeoutExpired):
                victim.wait(moments.uniform(0, seconds))
                # It finished first: runs are shorter than was thought.
                seconds = time.perf_counter() - started
            victim.kill()
        killed, victim = victim.returncode < 0, _victim(command)
        left = published(command)
        assert left in (before, after)
        command("run")
        assert published(command) == after
        assert not (command.root / ".loanwatch/scratch").exists() and not list(
            command.root.rglob("*.partial")
        )
        assert command.value("SELECT count(DISTINCT (earlier_run_id, run_id)) FROM restatements") == 1
        assert command.value("SELECT count(*) = max(run_id) FROM runs")  # no run's number is lost
        assert command("status", "--verify", "--format", "json").rows["damaged_files"] == []
        assert command("rank", "--run", 1, "--format", "csv").out == first_ranking
        assert (
            command.root / "reports/published/run-1" / first_report.name
        ).read_bytes() == first_report.read_bytes()
        stood["old" if left == before else "new"] += killed
    with victim:
        victim.kill()
    return stood


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, prefect_api(Path(scratch)):
        print("Results that stood after each kill:", dict(kill_runs(Path(scratch), int(sys.argv[1]))))
