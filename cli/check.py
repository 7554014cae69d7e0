"""`check`: read and validate files, and store nothing."""

import secrets
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from ..schemas.errors import LoanwatchError, RefusedError
from .accounts import note_files, note_remarks, note_rows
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
from .output import Style, show

if TYPE_CHECKING:
    from ..readers.files.sources import Source
    from ..readers.read import Reader
    from ..readers.tables.reading import Reading
    from ..schemas.settings.model import Settings
    from ..tasks.on_demand.preview import CheckedFile

_MOST_LISTED = 50


def _filings_table(filings: pl.DataFrame) -> pl.DataFrame:
    """The filings of loans, or all if there are none. Every row of a refused one counts as rejected."""
    loans = filings.filter(kind="exposures")
    accepted = pl.col("refusal").is_null()
    table = (loans if len(loans) else filings).select(
        "bank_id",
        "as_of",
        rows_accepted=pl.col("rows_accepted") * accepted,
        rows_rejected=pl.col("rows_rejected") + pl.col("rows_accepted") * ~accepted,
        balance=pl.when(accepted).then(pl.col("balance").round(2)).otherwise(0.0),
    )
    return table.sort("bank_id", "as_of", maintain_order=True)


def _reading(reader: "Reader", source: "Source") -> "Reading":
    files = reader.load(source)
    return reader.read(source, files)[0] if isinstance(files, dict) else files


def _note_preview(root: Path, files: Sequence["CheckedFile"], settings: "Settings", is_flat: bool) -> None:
    """Print the notes that a run would make on the files. The workspace is read, and never migrated."""
    from ..tasks.on_demand.preview import preview
    from ..warehouse.workspace import Workspace

    home = Workspace(root)
    with home.reading(migrating=False) if home.version() else nullcontext() as database:
        note_remarks(preview(files, database, settings, is_flat), _MOST_LISTED)


def _explain(reader: "Reader", sources: Sequence["Source"], bank: str, form: Format) -> None:
    """Print each item of a bank's summary returns, with its formula and its cells."""
    from ..readers.formats.returns.trace import trace_bank
    from ..readers.layouts.returns import ReturnsLayout

    layouts = {each.name: each for each in reader.layouts if isinstance(each, ReturnsLayout)}
    traces = []
    for source in sources:
        accounts = _reading(reader, source).accounts
        note_files(pl.DataFrame(map(asdict, accounts), infer_schema_length=None))
        is_refused = accounts[0].status == "refused"
        # A refusal names no layout, and is when a layout's writer most needs the cells.
        name = reader.layouts[0].name if is_refused and reader.options.layout else accounts[0].layout
        files = reader.load(source)
        if (
            (layout := layouts.get(name or ""))
            and isinstance(files, dict)
            and accounts[0].status != "skipped"
        ):
            with suppress(RefusedError):  # its cause has been printed
                traces.append(trace_bank(files, layout, reader.context(source, layout), bank))
    if not (traces := [trace for trace in traces if len(trace)]):
        raise LoanwatchError(f"no summary return among these files has a bank {bank!r}")
    if form != Format.table:
        show(pl.concat(traces), form)
        return
    columns: dict[str, tuple[str, Style]] = {
        name: (name, str) for name in ("item", "value", "formula", "cells")
    }
    columns["value"] = ("value", "{:,.15g}".format)
    for trace in traces:
        show(trace, form, columns, f"{trace['bank_id'][0]} at {trace['as_of'][0]}, in the layout's units")


def check(
    paths: Annotated[list[Path], typer.Argument(exists=True, readable=False, help="Files, folders or zips.")],
    workspace: WorkspaceOption = HERE,
    bank: BankOption = None,
    as_of: FilePeriodOption = None,
    layout: LayoutOption = None,
    risk_free_pct: RiskFreeOption = None,
    write_layout: Annotated[
        bool, typer.Option("--write-layout", help="Write each suggested layout to the workspace's layouts/.")
    ] = False,
    explain: Annotated[
        str | None,
        typer.Option(
            metavar="BANK", help="Show each item of this bank's return, with the cells it came from."
        ),
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """Read and validate files without storing anything.

    Prints a row for each filing of loans. If there is none, it prints the other filings, with their
    equity or write-offs as the balance. Each filing is compared with its bank's last in the workspace.
    """
    from ..readers.files.sources import absolute, find_sources
    from ..readers.tables.reading import Options
    from ..schemas.settings.file import load_settings
    from ..tasks.ingest.guard import ReaderSetup
    from ..tasks.on_demand.preview import check_source
    from .suggestions import offer_layouts

    root = workspace.resolve()
    setup = ReaderSetup(root, secrets.token_bytes(32), Options(bank, as_of, layout))
    settings = load_settings(root / "loanwatch.toml")  # a fault in the settings is told first
    reader = setup.reader()
    layouts = reader.layouts
    if explain is not None:
        _explain(reader, list(find_sources(map(absolute, paths), root, layouts)), explain, form)
        return
    readings = []
    checked = []
    suggested = {}
    for source in find_sources(map(absolute, paths), root, layouts):
        found = check_source(setup, source)
        if found.starter:
            suggested[source.name] = found.starter
        if found.has_loans:
            settings = reader.settings_for(found.reading.defaults)
        checked.append((source.state()[1], found.file))
        readings.append(found.reading)
    if not readings:
        raise LoanwatchError("there are no files to read")

    accounts = pl.DataFrame(
        [asdict(each) for reading in readings for each in reading.accounts], infer_schema_length=None
    )
    filings = pl.concat(reading.filings for reading in readings)
    problems = pl.concat(reading.problems for reading in readings)
    show(_filings_table(filings), form)
    note_files(accounts)
    note_rows(problems.filter(action="rejected"), "Rejected", _MOST_LISTED)
    note_rows(problems.filter(action="amended"), "Amended")
    oldest_first = [file for _, file in sorted(checked, key=lambda pair: pair[0])]
    _note_preview(root, oldest_first, settings, risk_free_pct is not None)
    offer_layouts(suggested, root / "layouts" if write_layout else None)
    if accounts["status"].str.ends_with("refused").any():
        raise typer.Exit(3 if accounts["rows_loaded"].sum() else 1)
