"""A damaged file is refused, or every line of it is accounted for. It never raises."""

import io
import os
import random
import re

import polars as pl
import pytest

from support.dialects import Dialect, tables, written
from support.ffiec import bank, schedules, write_zip
from support.reading import read, read_path

EXAMPLES = int(os.environ.get("EXAMPLES", 40))
JUNK = [
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"\xc3",
    b"-",
    b"e999",
    b"9" * 30,
    b"nan",
    b"%",
    b" ",
]
TABLES = tables(60)


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at, length = chance.randrange(len(data) + 1), chance.choice([1, 1, 3, 20, 200])
        match chance.choice(["insert", "insert", "overwrite", "delete", "repeat", "noise", "cut"]):
            case "insert":
                data[at:at] = chance.choice(JUNK)
            case "overwrite":
                data[at : at + 1] = chance.choice(JUNK)
            case "delete":
                del data[at : at + length]
            case "repeat":
                data[at:at] = data[at : at + length]
            case "noise":
                data[at : at + length] = chance.randbytes(length)
            case "cut":
                del data[at:]
    return bytes(data)


def accounted(reading):
    for account in reading.accounts:
        if account.status == "refused":
            assert account.message and not account.rows_loaded
        assert min(account.rows_loaded, account.rows_rejected, account.rows_skipped) >= 0
    return reading.accounts[0]


@pytest.mark.parametrize("kind", TABLES)
def test_damaged_text(tmp_path, kind):
    clean, loaded = written(TABLES[kind], Dialect()), 0
    for seed in range(EXAMPLES):
        data = damaged(clean, random.Random(seed))
        reading = read(tmp_path, data, "inbox/007/2024-06/file.csv")
        account = accounted(reading)
        if account.status != "loaded":
            continue
        loaded += 1
        lines = re.split(rb"\r{0,2}\n|\r", data)
        lines = lines[: -1 if not lines[-1] else None]
        assert account.lines == len(lines), seed
        rows = account.rows_loaded + account.rows_rejected + account.rows_skipped
        header = 1 not in TABLES[kind][0]
        assert rows == len(lines) - header or (b'"' in data and rows < len(lines)), seed
        assert len(reading.problems.filter(action="rejected")) == account.rows_rejected, seed
        # Rows that the damage did not touch are never passed over.
        whole = set(lines) & set(clean.splitlines()[header:])
        assert account.rows_loaded + account.rows_rejected >= len(whole), seed
    assert 0 < loaded < EXAMPLES


def _parquet(table):
    content = io.BytesIO()
    pl.read_csv(written(table, Dialect()), infer_schema=False).write_parquet(content)
    return content.getvalue()


@pytest.mark.parametrize("form", ["xlsx", "parquet", "zip", "utf-16"])
def test_damaged_containers(tmp_path, form):
    table = TABLES["loans"]
    clean = {
        "xlsx": written(table, Dialect(workbook=True)),
        "parquet": _parquet(table),
        "zip": write_zip(tmp_path / "clean.zip", {"loans.csv": written(table, Dialect())}).read_bytes(),
        "utf-16": written(table, Dialect(encoding="utf-16")),
    }[form]
    assert read(tmp_path, clean, f"file.{form}").accounts[0].rows_loaded == 60
    statuses = {
        accounted(read(tmp_path, damaged(clean, random.Random(seed)), f"file.{form}")).status
        for seed in range(EXAMPLES)
    }
    assert "refused" in statuses


def test_damaged_call_reports(tmp_path):
    clean, statuses = schedules({key: bank() for key in range(1, 30)}), set()
    for seed in range(EXAMPLES):
        chance = random.Random(seed)
        name = chance.choice(sorted(clean))
        reading = read_path(
            write_zip(tmp_path / "calls.zip", clean | {name: damaged(clean[name].encode(), chance)})
        )
        accounted(reading)
        assert len(reading.accounts) == len(clean)
        statuses |= {account.status for account in reading.accounts}
    assert {"loaded", "refused"} <= statuses
