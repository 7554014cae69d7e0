"""The whole path, through Prefect and DuckDB."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from loanwatch.tasks.output import no_change
from loanwatch.warehouse.workspace import Workspace
from support.commands import environment
from support.plain import banks, csv, loan, loans, paper_loans
from support.r04 import report, socap


def two_banks(lw):
    lw.put("banks.csv", csv(banks(A=5000.0, B=5000.0)))
    lw.put("a.csv", csv(loans(20, pd=0.02, lgd=0.5)))
    lw.put("b.csv", csv(loans(20, "B", pd=0.04, lgd=0.5)))


def test_the_papers_two_banks(lw):
    lw.put("loans.csv", csv(paper_loans()))
    lw.put("banks.csv", csv(banks(**{"1": 5708e6, "2": 17_260e6})))
    assert "of 2 banks ranked" in lw("run").out
    printed = lw("rank").out
    assert "8.59%" in printed and "1.60%" in printed
    assert lw.by_bank("implied_loss_to_equity * equity") == pytest.approx(
        {"1": 490_356_909.3, "2": 276_178_158.9}, abs=1
    )
    assert lw.by_bank("expected_loss") == pytest.approx({"1": 390_687_686.7, "2": 230_775_387.4}, abs=1)


def test_a_second_run_computes_nothing_and_a_correction_keeps_the_earlier_run(lw):
    two_banks(lw)
    lw("run")
    assert lw.by_bank("rank") == {"B": 1, "A": 2}
    lw.put("copy of a.csv", (lw.inbox / "a.csv").read_bytes())
    os.utime(lw.inbox / "b.csv")
    assert "nothing had changed" in lw("run").err
    assert lw.value("SELECT status FROM files WHERE file LIKE '%copy%'") == "duplicate"
    (lw.inbox / "copy of a.csv").unlink()

    original = (lw.inbox / "b.csv").read_bytes()
    lw.put("b.csv", csv(loans(20, "B", pd=0.01, lgd=0.5)))
    lw("run")
    assert lw.by_bank("rank") == {"A": 1, "B": 2}
    assert lw.by_bank("rank", "history.bank_rankings WHERE run_id = 1") == {"B": 1, "A": 2}
    lw.put("b.csv", original)
    lw("run")
    assert lw.by_bank("expected_loss") == pytest.approx({"A": 200, "B": 400})
    assert lw.sql("SELECT periods_computed FROM runs ORDER BY run_id").to_series().to_list() == [1, 0, 1, 1]
    assert lw.value("SELECT count(*) FROM loans") == 40


def test_files_add_up_unless_they_hold_the_same_loans(lw):
    two_banks(lw)
    lw.put("a mortgages.csv", csv(loans(5, segment="mortgage", balance=7000.0, pd=0.01)))
    corrected = lw.put("b corrected.csv", csv(loans(18, "B", balance=500.0, pd=0.04)))
    os.utime(corrected, (2e9, corrected.stat().st_mtime + 0.01))
    assert "inbox/b corrected.csv corrects inbox/b.csv" in lw("run").err
    assert lw.by_bank("total_loans") == {"A": 55_000, "B": 9000}
    lw("run", "--withdraw", corrected.rename(corrected.with_name(".gone")).with_name("b corrected.csv"))
    assert lw.by_bank("total_loans")["B"] == 20_000


def test_only_changed_periods_are_computed_and_banks_that_stop_filing_are_named(lw):
    two_banks(lw)
    lw("run")
    lw.put("july.csv", csv(loans(20, as_of="2024-07-31", pd=0.02)))
    lw.put("july banks.csv", csv(banks("2024-07-31", A=5000.0)))
    assert "Bank B (B): it filed loans for 2024-06-30 but none" in lw("run").err
    assert lw.sql("SELECT run_id FROM periods ORDER BY as_of").to_series().to_list() == [1, 2]
    lw.settings("segments.consumer.lgd = 0.25")
    assert "computed 2 periods" in lw("run").err
    assert lw.value("SELECT expected_loss FROM bank_rankings WHERE previous_rank = 2") == pytest.approx(100)


def test_a_refused_file_or_a_missing_equity_leaves_the_others_ranked(lw):
    two_banks(lw)
    lw.put("c.csv", csv(loans(3, "C", pd=0.1)))
    lw.put("junk.csv", "no,table\nhere,at all\n")
    lw.put("b more.csv", csv([loan(k, "B", segment="mortgage", balance=-1.0, pd=0.1) for k in range(50, 53)]))
    assert "Refused inbox/junk.csv" in lw("run", status=3).err
    assert lw.by_bank("rank") == {"A": 1}
    assert lw.by_bank("cause", "unranked_banks") == {"B": "refused", "C": "no_equity"}
    assert lw.value("SELECT count(*) FROM rejected_rows") == 3


def test_a_file_refused_whole_unranks_the_banks_that_it_names(lw):
    two_banks(lw)
    lw.put("a cards.csv", csv(loans(5, segment="credit_card", pd=0.5)).replace("balance", "saldo"))
    lw.put("b cards.csv", csv(loans(5, "B", segment="credit_card", pd=0.5, balance="1,299")))
    lw.put("c.csv", csv(loans(5, "C", pd=0.1) + loans(5, "D", pd=0.1)))
    lw.put("more banks.csv", csv(banks(C=5000.0, D=5000.0) + banks(D=50.0)))
    lw("run", status=3)
    assert lw.by_bank("cause", "unranked_banks") == {"A": "refused", "B": "refused", "D": "no_equity"}


def test_branches_that_number_their_loans_alike_add_up(lw):
    lw.put("banks.csv", csv(banks(A=5000.0)))
    lw.put("north.csv", csv(loans(5, pd=0.1, unit="north")))
    lw.put("south.csv", csv(loans(5, pd=0.1, unit="south", balance=700.0)))
    lw("run")
    assert lw.by_bank("total_loans") == {"A": 8500}


def test_a_mistyped_date_does_not_hide_the_ranking(lw):
    two_banks(lw)
    lw.put("stray.csv", csv([loan(99, pd=0.1, as_of="2042-06-30")]))
    assert "Bank B" in lw("run", status=3).out
    printed = lw("rank")
    assert "Bank B" in printed.out and "2042-06-30" in printed.err
    assert (lw.root / "reports/loanwatch-2024-06-30.html").exists()


def test_a_flat_rate_that_displaces_a_curve_is_told(lw):
    two_banks(lw)
    lw.put("rates.csv", "date,tenor_years,rate_pct\n2024-06-28,1,10\n")
    assert "took the place of the curve" in lw("run", "--risk-free-pct", 3).err


def test_a_period_with_no_curve_names_the_flag(lw):
    lw.put("loans.csv", csv(loans(2, lgd=0.6)))
    lw.put("banks.csv", csv(banks(A=5000.0)))
    assert "--risk-free-pct" in lw("run", status=1).err
    lw("run", "--risk-free-pct", 5)
    assert lw.value("SELECT implied_hazard FROM segment_risk") == pytest.approx(0.11768968, abs=5e-9)


def test_the_ranking_shows_what_was_imputed_and_rejected(lw):
    rows = [socap(k, {22: ""} if k < 4 else {39: "?!"} if k == 4 else None) for k in range(41)]
    lw.put("029001/R04_C_451_JUNIO_2024.csv", report(rows))
    lw.put("029001/R04_A0411_JUNIO_2024.csv", "20300;130000000000;411;3;500000\r\n")
    lw.put("banks.csv", csv(banks(**{"029001": 1e5})))
    assert "control total by -20.0%" in lw("run", "--risk-free-pct", 10).err
    found = lw.sql(
        "SELECT imputed_share, rejected_share, expected_loss, net_expected_loss FROM bank_rankings"
    ).row(0)
    assert found == pytest.approx((0.1, 1 / 41, 4000, 0), abs=1e-4)


def test_a_run_that_breaks_publishes_nothing(lw, monkeypatch):
    two_banks(lw)
    lw("run")
    before = (lw.root / "loanwatch.duckdb").read_bytes()
    lw.put("b.csv", csv(loans(20, "B", pd=0.01)))
    with monkeypatch.context() as patch:
        patch.setattr("loanwatch.risk.monitoring.ranking.ratio", lambda top, bottom: -top)
        assert "breaks its contract" in lw("run", status=1).err
    assert (lw.root / "loanwatch.duckdb").read_bytes() == before
    assert "breaks its contract" in lw.value("SELECT message FROM runs WHERE status = 'failed'")


def test_our_own_server_has_every_task_on_record_when_it_has_stopped(offline):
    two_banks(offline)
    assert offline.process("run", env=environment(own_server=True)).status == 0
    with closing(sqlite3.connect(offline.root / ".loanwatch/prefect/prefect.db")) as records:
        tasks = records.execute("SELECT name, state_name FROM task_run ORDER BY start_time").fetchall()
    assert tasks[0][0].startswith("find new files") and tasks[-1][0].startswith("artifacts and notification")
    assert {state for _, state in tasks} == {"Completed"}


def test_a_night_with_nothing_new_needs_no_prefect_and_any_change_ends_it(lw, monkeypatch):
    two_banks(lw)
    lw.put("junk.csv", "no,table\nhere,at all\n")
    lw("run", status=3)
    script = """
import sys
from loanwatch.cli.main import invoke
status = invoke(sys.argv[1:])
assert not {"prefect", "numba", "pandera"} & set(sys.modules)
sys.exit(status)
"""
    command = [sys.executable, "-P", "-c", script, "run", "-w", lw.root]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(own_server=True))
    assert done.returncode == 3 and "nothing had changed" in done.stderr, done.stderr
    assert "Refused inbox/junk.csv" in done.stderr and "of 2 banks ranked" in done.stdout
    assert lw.sql("SELECT status, message FROM runs").rows() == [("partial", "refused: inbox/junk.csv")] * 2

    home = Workspace(lw.root)

    def is_quiet(**request):
        with home.attempt() as attempt:
            return (
                no_change.repeat_last_run(home, attempt, no_change.inputs_seen(home, **request)) is not None
            )

    assert is_quiet() and not is_quiet(risk_free_pct=5.0)
    for new in (lw.inbox / "more/c.csv", lw.root / "layouts/tape.toml", lw.root / "defaults/chile.toml"):
        new.parent.mkdir()
        new.touch()
        assert not is_quiet(), new
        shutil.rmtree(new.parent)
        assert is_quiet()

    monkeypatch.setattr(
        no_change, "_WORTH_COPYING_BYTES", 0
    )  # as for a large database, which is left as it is
    before = home.database.stat()
    assert is_quiet() and is_quiet() and home.database.stat().st_ino == before.st_ino
    shown = lw.sql("FROM runs")
    assert len(shown) == 8 and shown.select("status", "seed", "settings", "inputs").n_unique() == 1
    assert lw("rank", "--run", 8).out == lw("rank").out
    next(lw.root.glob("reports/*.html")).unlink()
    assert not is_quiet()
    lw("run", status=3)
    assert lw.sql("FROM ledger.runs WHERE run_id <= 8 ORDER BY run_id").equals(shown)
