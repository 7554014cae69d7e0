"""`check`: read and validate files, and store nothing."""

import secrets
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from ..schemas.errors import LoanwatchError
from .accounts import note_files, note_rows
from .options import (
    HERE,
    BankOption,
    FilePeriodOption,
    Format,
    FormatOption,
    LayoutOption,
    RiskFreeOption,
    WorkspaceOption,
)
from .output import note, show


def _filings_table(filings: pl.DataFrame) -> pl.DataFrame:
    """The filings of loans, or all if there are none. Every row of a refused one counts as rejected."""
    loans = filings.filter(kind="exposures")
    stands = pl.col("refusal").is_null()
    table = (loans if len(loans) else filings).select(
        "bank_id",
        "as_of",
        rows_accepted=pl.col("rows_accepted") * stands,
        rows_rejected=pl.col("rows_rejected") + pl.col("rows_accepted") * ~stands,
        balance=pl.when(stands).then(pl.col("balance").round(2)).otherwise(0.0),
    )
    return table.sort("bank_id", "as_of", maintain_order=True)


def check(
    paths: Annotated[list[Path], typer.Argument(exists=True, readable=False, help="Files, folders or zips.")],
    workspace: WorkspaceOption = HERE,
    bank: BankOption = None,
    as_of: FilePeriodOption = None,
    layout: LayoutOption = None,
    risk_free_pct: RiskFreeOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Read and validate files without storing anything.

    Prints a row for each filing of loans. If there is none, it prints the other filings, with their
    equity or write-offs as the balance.
    """
    from ..readers.files.sources import absolute, find_sources
    from ..readers.layout import available_layouts
    from ..readers.read import Reader
    from ..readers.tables.reading import Options, Reading
    from ..schemas.settings.file import load_settings

    root = workspace.resolve()
    settings_for = cache(partial(load_settings, root / "loanwatch.toml"))
    settings_for(None)  # a fault in the settings is told first
    layouts = available_layouts(root, layout)
    reader = Reader(settings_for, secrets.token_bytes(32), layouts, Options(bank, as_of, layout))
    readings = []
    advice = None
    for source in find_sources(map(absolute, paths), root, layouts):
        files = reader.load(source)
        reading, starter = (files, None) if isinstance(files, Reading) else reader.read(source, files)
        if starter and not advice:
            advice = f"\nIf {source.name} holds loans, complete this layout and give it with --layout:\n\n{starter}"
        readings.append(Reading(reading.accounts, {}, reading.filings, reading.problems))
    if not readings:
        raise LoanwatchError("there are no files to read")

    accounts = pl.DataFrame(
        [asdict(each) for reading in readings for each in reading.accounts], infer_schema_length=None
    )
    filings = pl.concat(reading.filings for reading in readings)
    problems = pl.concat(reading.problems for reading in readings)
    show(_filings_table(filings), form)
    note_files(accounts)
    note_rows(problems.filter(action="rejected"), "Rejected", 50)
    note_rows(problems.filter(action="amended"), "Amended")
    if advice:
        note(advice)
    if accounts["status"].str.ends_with("refused").any():
        raise typer.Exit(3 if accounts["rows_loaded"].sum() else 1)
