"""`report`: writing a period's report again."""

from datetime import date
from typing import Annotated, Literal

import polars as pl
import typer

from ..schemas.errors import LoanwatchError
from ..warehouse.clients.query import chosen_bank, chosen_period
from ..warehouse.database import Database
from ..warehouse.record.changes import last_run
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, PeriodOption, RunOption, WorkspaceOption
from .output import say, show
from .results import results_of_run

LanguageOption = Annotated[
    Literal["en", "es"] | None,
    typer.Option(help="Default: report.language in the settings. The other gets files of its own."),
]


def _ranked_bank(database: Database, as_of: date, wanted: str | None) -> str | None:
    if wanted is None:
        return None
    bank = chosen_bank(database, as_of, wanted)
    query = "SELECT reason FROM unranked_banks WHERE as_of = $as_of AND bank_id = $bank"
    if reason := database.value(query, as_of=as_of, bank=bank):
        raise LoanwatchError(f"{bank} is not ranked at {as_of}: {reason}")
    query = """SELECT message FROM period_decisions
        WHERE as_of = $as_of AND bank_id = $bank AND action IN ('merged_into', 'closed', 'failed')"""
    if ending := database.value(query, as_of=as_of, bank=bank):
        raise LoanwatchError(f"{bank} is not ranked at {as_of}: {ending}")
    return bank


def report(
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    bank: Annotated[str | None, typer.Option(metavar="ID", help="Write only this bank's page.")] = None,
    language: LanguageOption = None,
    run: RunOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Write a period's HTML report and workbook again."""
    from ..reports.write import write_reports
    from ..schemas.settings.file import load_settings
    from ..tasks.on_demand.report_figures import derived_figures
    from ..tasks.output import archive

    home = Workspace(workspace.resolve())
    with results_of_run(home, run) as database:
        period = chosen_period(database, as_of)
        settings = load_settings(home.settings_file, as_of=period).report
        bank = _ranked_bank(database, period, bank)
        if run is None:
            archive.keep_all(home, database)
        folder = home.reports if run is None else home.reports_again(run)
        paths = write_reports(folder, database, period, settings, derived_figures, bank, language)
        if run is None:
            archive.keep(home, paths, last_run(database))
    if form == Format.table:
        say("\n".join(map(str, paths)))
    else:
        show(pl.DataFrame({"path": list(map(str, paths))}), form)
