"""Whatever a reader dies of, its file is refused by name, and the others are published."""

import ctypes
import os
import signal
import time
from functools import partial

import polars as pl
import pytest

from loanwatch.readers.files import limits
from loanwatch.readers.files.sources import find_sources
from loanwatch.readers.formats import plain
from loanwatch.readers.layouts.finding import available_layouts
from loanwatch.readers.tables.reading import Options
from loanwatch.schemas.errors import LoanwatchError
from loanwatch.schemas.messages import rendered
from loanwatch.tasks.ingest.child_process import call_in_child, end_idle_children
from loanwatch.tasks.ingest.guard import ReaderSetup, guarded
from support.ingest import Desk
from support.plain import banks, csv, loans
from support.sheets import book, saved


@pytest.fixture
def guard(tmp_path):
    (tmp_path / "a.parquet").write_bytes(saved(book(3), "parquet"))
    (source,) = find_sources([tmp_path / "a.parquet"], tmp_path, [])
    yield partial(guarded, ReaderSetup(tmp_path, b"", Options()), source)
    end_idle_children()


def cause(reading):
    (account,) = reading.accounts
    assert (account.file, account.status) == ("a.parquet", "refused")
    return rendered(account.message)


def test_each_death_in_a_child(guard, monkeypatch):
    assert "MemoryError" in cause(guard(partial(bytearray, 1 << 60)))
    failure = cause(guard(partial(int, "Zacarias")))
    assert "ValueError" in failure and "Zacarias" not in failure
    assert "SIGSEGV" in cause(guard(partial(ctypes.string_at, 0)))
    assert guard(os.getpid) != os.getpid()
    monkeypatch.setattr(limits, "READING_SECONDS", 1)
    assert "over the limit of 1 seconds" in cause(guard(partial(time.sleep, 60)))


def test_a_child_that_is_told_to_stop_blames_no_file():
    with pytest.raises(LoanwatchError, match="was stopped"):
        call_in_child(partial(signal.raise_signal, signal.SIGTERM), 60)


def test_the_rest_is_published_and_the_next_run_tries_again(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    desk.settings("simulation.scenarios = 1024\nstress.shipped_scenarios = false")
    desk.put("a.parquet", saved(book(3, "A"), "parquet"))
    desk.put("b.csv", csv(loans(3, "B")))
    desk.put("banks.csv", csv(banks(A=1e5, B=1e3)))

    def panic(_):
        raise pl.exceptions.PanicException("Zacarias")

    with monkeypatch.context() as patch:
        patch.setattr(plain, "years_until", panic)  # in this process alone, and so not for the Parquet file
        desk.run()
    ((file, why),) = desk.sql("SELECT file, message FROM files WHERE status = 'refused'").rows()
    assert file == "inbox/b.csv" and "PanicException" in why and "Zacarias" not in why
    assert desk.sql("SELECT bank_id FROM bank_rankings")["bank_id"].to_list() == ["A"]
    desk.run()
    assert len(desk.sql("FROM bank_rankings")) == 2


def layout_with(folder, pattern):
    keys = f"kind = 'returns'\nother_files = '{pattern}'\n[[tables]]\nshape = 'columns'\nbank = 'a'\n"
    (folder / "own.toml").write_text(
        keys + "[items]\ntotal_loans = 'b'\ndefaulted_loans = 'c'\nequity = 'd'\n"
    )
    return available_layouts(folder, str(folder / "own.toml"))[0]


@pytest.mark.parametrize(
    "pattern",
    [r"(\w+_?)+\.txt", r"(a|aa)+x", r"(.*,){11}x", ".*" * 7 + "x", r"(?=(a+)+b)c", r"(a?){50}a{50}"],
)
def test_a_slow_regular_expression_is_refused(tmp_path, pattern):
    with pytest.raises(LoanwatchError, match=r"own\.toml: other_files: this regular expression is too slow"):
        layout_with(tmp_path, pattern)


@pytest.mark.parametrize("pattern", [r"(\w+ )*x\.txt", r"a(_\d+)*", ".*a.*b.*", r"(\d{14})+"])
def test_a_repeat_that_matches_in_few_ways_is_taken(tmp_path, pattern):
    assert layout_with(tmp_path, pattern).other_files == pattern
