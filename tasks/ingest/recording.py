"""Entering the files that were read in the ledger."""

from collections import defaultdict
from dataclasses import asdict

import polars as pl

from ...readers.read import READER_VERSION
from ...readers.tables.reading import Reading
from ...warehouse.record import ledger
from ..context import Run
from ..task import task
from .bank_keys import with_one_key
from .child_process import end_idle_children
from .intake import Outcome, Outcomes


def _source_row(run: Run, outcome: Outcome, reading: Reading, modified_ns: int) -> dict[str, object]:
    arrival = outcome.arrival
    path = arrival.source.parts[0].path
    if path.is_relative_to(run.root):
        path = path.relative_to(run.root)
    return {
        "source_id": arrival.source_id,
        "run_id": run.run_id,
        "name": arrival.source.name,
        "path": str(path).encode(errors="replace").decode(),
        "content_hash": outcome.content_hash,
        "signature": arrival.signature,
        "modified_ns": modified_ns,
        "reading_hash": arrival.reading_hash,
        **{f"option_{name}": value for name, value in asdict(arrival.options).items()},
        "defaults": reading.defaults,
        "reader_version": READER_VERSION,
        "withdrawn": arrival.withdrawn,
        "withdrawn_by_user": arrival.withdrawn,
    }


def _entries(reading: Reading) -> dict[str, pl.DataFrame]:
    """The reading's rows for each table of the ledger, which keeps no line of a bank nor balance of a problem."""
    entries = reading.tables | {
        "files": pl.DataFrame([asdict(account) for account in reading.accounts], infer_schema_length=None),
        "filings": reading.filings.with_columns(standing=pl.lit("live")),
        "problems": reading.problems.drop("balance"),
    }
    if "banks" in entries:
        entries["banks"] = entries["banks"].drop("line")
    return entries


@task("enter in the ledger", retries=0)
def record_files(run: Run, batches: list[Outcomes]) -> int:
    """Returns how many sources were new or changed. One that still cannot be opened is not entered again."""
    end_idle_children()
    sources = []
    new_signatures = {}
    tables = defaultdict(list)
    with run.draft() as database:
        known = ledger.known_sources(database)
        versions = known.select("name", "content_hash", "modified_ns").rows()
        first_seen = {(name, content): modified_ns for name, content, modified_ns in versions}
        unopened = set(known.filter(content_hash="").select("name", "signature", "waiting").rows())
        outcomes = [outcome for batch in batches for outcome in batch.outcomes]
        for outcome in with_one_key(outcomes, ledger.certificates(database)) if outcomes else []:
            arrival = outcome.arrival
            name = arrival.source.name
            if outcome.reading is None:
                new_signatures[name] = arrival.signature
                continue
            waiting = outcome.reading.accounts[0].status == "waiting"
            if not outcome.content_hash and (name, arrival.signature, waiting) in unopened:
                continue
            modified_ns = first_seen.get((name, outcome.content_hash), arrival.modified_ns)
            sources.append(_source_row(run, outcome, outcome.reading, modified_ns))
            for table, rows in _entries(outcome.reading).items():
                tables[table].append(rows.with_columns(source_id=arrival.source_id))
        ledger.set_signatures(database, new_signatures)
        database.insert("ledger.sources", pl.DataFrame(sources, infer_schema_length=None))
        for table, frames in tables.items():
            database.insert(f"ledger.{table}", pl.concat(frames, how="diagonal_relaxed"))
        ledger.replace_earlier_versions(database, run.run_id)
    return len(sources)
