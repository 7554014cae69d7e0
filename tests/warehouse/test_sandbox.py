import time

import polars as pl

from loanwatch.warehouse.clients.sandbox import SharedFile


def test_loans_are_read_rightly_however_duckdbs_threads_take_turns(demo, monkeypatch):
    seek = SharedFile.seek

    def seek_and_let_others_run(*arguments):
        position = seek(*arguments)
        time.sleep(0.002)
        return position

    monkeypatch.setattr(SharedFile, "seek", seek_and_let_others_run)
    columns = ["as_of", "bank_id", "line", "expected_loss"]
    stored = pl.read_parquet(demo.root / "store/loans/*/*.parquet", columns=columns).sort(columns)
    for _ in range(5):
        assert demo.sql(f"SELECT {', '.join(columns)} FROM loans ORDER BY ALL").equals(stored)
