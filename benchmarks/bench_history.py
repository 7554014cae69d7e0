"""Adding a US quarter to 52 of them, against adding it to 2.

December 2011 is added. The earlier quarters are September 2011 and copies of it under other dates: its
download, its files in the store and its rows in every table are copied, since to run each would take long.
"""

import os
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from unittest.mock import patch

import polars as pl
from harness import Figure, loanwatch, nothing_new, scratch
from inputs import call_reports, us_inbox

from loanwatch.readers.files.sources import find_sources
from loanwatch.readers.layouts.finding import available_layouts
from loanwatch.readers.tables.reading import Options
from loanwatch.tasks.context import Run
from loanwatch.tasks.ingest import planning
from loanwatch.tasks.ingest.arrivals import Arrivals, Request
from loanwatch.warehouse.database import Database, connect
from loanwatch.warehouse.record import ledger, store
from loanwatch.warehouse.workspace import Workspace

BASE = date(2011, 9, 30)


def copy_rows(database: Database, source_id: int, days: list[date]) -> None:
    """Quarter after quarter, so that rows lie together as runs would have left them."""
    tables = database.frame(
        """SELECT schema_name || '.' || table_name AS name, list(column_name) FROM duckdb_columns()
        SEMI JOIN duckdb_tables() USING (table_oid, database_name)
        WHERE column_name IN ('as_of', 'source_id') AND name <> 'ledger.store_files' GROUP BY name"""
    )
    old = {"as_of": f"DATE '{BASE}'", "source_id": source_id}
    new = [{"as_of": f"DATE '{day}'", "source_id": 100 + number} for number, day in enumerate(days, 1)]
    for table, keys in tables.rows():
        chosen = " AND ".join(f"{key} = {old[key]}" for key in keys)
        database.run(f"CREATE OR REPLACE TEMP TABLE original AS FROM {table} WHERE {chosen}")
        replacements = (", ".join(f"{values[key]} AS {key}" for key in keys) for values in new)
        copies = " UNION ALL ".join(f"SELECT * REPLACE ({each}) FROM original" for each in replacements)
        database.run(f"INSERT INTO {table} {copies}")


def copy_files(home: Workspace, database: Database, source_id: int, days: list[date]) -> None:
    download = home.inbox / call_reports("09302011").name
    for number, day in enumerate(days, 1):
        copy = Path(shutil.copy2(download, home.inbox / f"{day}.zip"))
        (source,) = find_sources([copy], home.root, available_layouts(home.root))
        database.run(
            "UPDATE ledger.sources SET name = $name, path = $path, signature = $signature WHERE source_id = $id",
            name=source.name,
            path=str(copy.relative_to(home.root)),
            signature=source.state()[0],
            id=100 + number,
        )
        shutil.copytree(home.loans_folder(1, BASE), home.loans_folder(1, day), copy_function=os.link)
        os.link(
            home.filing_file(1, source_id, "exposures", BASE),
            home.filing_file(1, 100 + number, "exposures", day),
        )
    database.run("DELETE FROM ledger.store_files")
    store.enlist(home.root, database)


def lengthen(home: Workspace, quarters: int) -> None:
    """Give a workspace of one quarter so many, with the fingerprints that a run would have left."""
    days = (
        pl.date_range(date(1990, 3, 1), date(2011, 6, 1), "3mo", eager=True).dt.month_end().tail(quarters - 1)
    )
    with home.locked(), home.drafting():
        with connect(home.draft, writable=True) as database:
            source_id = database.value("SELECT max(source_id) FROM ledger.filings WHERE kind = 'exposures'")
            copy_rows(database, source_id, days.to_list())
            copy_files(home, database, source_id, days.to_list())
        with (
            patch.object(planning, "prepare_period"),
            patch.object(planning, "other_filings", return_value={}),
        ):
            planning.plan_periods.fn(Run(home.root, 1), Request((), Options()), Arrivals([], [], [], []))
        with connect(home.draft, writable=True) as database:
            for as_of, period in ledger.current_periods(database).items():
                ledger.mark_compared(database, as_of, 1, period.warnings_fingerprint or "")
        home.publish()


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        if not us_inbox(folder / "one", "09302011") or not call_reports("12312011"):
            return
        loanwatch("run", "-w", folder / "one")
        costs = {}
        for quarters in (2, 52):
            home = Workspace(Path(shutil.copytree(folder / "one", folder / str(quarters))))
            lengthen(home, quarters)
            loanwatch("run", "-w", home.root)  # which compares the copies, and raises their warnings
            us_inbox(home.root, "12312011")
            os.sync()
            costs[quarters] = loanwatch("run", "-w", home.root)
            with home.reading() as database:
                assert database.value("SELECT count(DISTINCT as_of) FROM bank_rankings") == quarters + 1
                assert database.frame("SELECT periods_computed FROM runs").to_series().to_list() == [1, 0, 1]
            yield Figure(f"seconds to add it to {quarters}", costs[quarters].seconds)
        yield Figure(
            "adding it to 52 over adding it to 2", costs[52].seconds / costs[2].seconds, at_most=1.25
        )
        yield Figure("the same in CPU time", costs[52].cpu_seconds / costs[2].cpu_seconds)
        yield Figure("peak memory, GB", costs[52].gigabytes, at_most=3)
        yield Figure("the database of 53 quarters, GB", home.database.stat().st_size / 1e9)
        yield from nothing_new(home.root, "a night with nothing new on them")
