"""`notices`: each member's premium for a year, or its bill for some months."""

from datetime import date
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..schemas.messages import in_english
from ..warehouse.clients.query import chosen_bank, chosen_period
from ..warehouse.database import Database
from ..warehouse.record.restores import require_bills_on_record
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, PeriodOption, RunOption, WorkspaceOption, period_end
from .output import as_csv, count, note, say, show
from .reports import LanguageOption
from .results import results_of_run

_NAMED = 5

col = pl.col


def _months(
    first: date | None, last: date | None, as_of: date | None, run: int | None
) -> tuple[date, date] | None:
    if first is None:
        if last:
            raise UsageError("--until: it needs --from")
        return None
    if as_of or run:
        raise UsageError(
            "--from: a bill rests on each month's current results, so it takes neither --as-of nor --run"
        )
    if (last or first) < first:
        raise UsageError("--until: it is before --from")
    return period_end(f"{first:%Y-%m}"), period_end(f"{last or first:%Y-%m}")


def _for_the_accounts(lines: pl.DataFrame) -> str:
    """The lines as CSV, with the decimals of the notices."""
    exact = {"base": 2, "rate": 12, "amount": 2}
    printed = [
        pl.Series(name, [f"{value:.{decimals}f}" for value in lines[name]], pl.String).cast(
            pl.Decimal(38, decimals)
        )
        for name, decimals in exact.items()
    ]
    return as_csv(
        lines.with_columns(*printed, in_english(lines["base_sum"])).drop("base_sum_code", strict=False)
    )


def _member(database: Database, as_of: date, lines: pl.DataFrame, wanted: str) -> str:
    bank = wanted if wanted in lines["bank_id"] else chosen_bank(database, as_of, wanted)
    if bank not in lines["bank_id"]:
        raise LoanwatchError(
            f"{bank} has no premium at {as_of}: see the views assessments and unranked_banks"
        )
    return bank


def _note_unbilled(database: Database, as_of: date) -> None:
    query = "SELECT bank_id FROM assessments WHERE as_of = $as_of AND base IS NULL ORDER BY 1"
    if len(banks := database.frame(query, as_of=as_of)["bank_id"]):
        named = ", ".join(banks.head(_NAMED)) + ", ..." * (len(banks) > _NAMED)
        note(
            f"No notice for {count(len(banks), 'member')} that never gave a figure to charge on: {named}",
            "yellow",
        )


def _show_written(paths: dict[str, Path], lines: pl.DataFrame, is_one_bank: bool, form: Format) -> None:
    totals = lines.group_by("bank_id", maintain_order=True).agg(col("amount").sum().round(2))
    if form != Format.table:
        files = pl.DataFrame({"bank_id": list(paths), "path": list(map(str, paths.values()))})
        show(files.join(totals, on="bank_id", maintain_order="left"), form)
        return
    path = next(iter(paths.values()))
    if not is_one_bank:
        note(
            f"Wrote {count(len(paths), 'notice')} for {totals['amount'].sum():,.2f} in all, and notices.csv, in"
        )
    say(str(path if is_one_bank else path.parent))


def notices(
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    bank: Annotated[str | None, typer.Option(metavar="ID", help="Write only this bank's notice.")] = None,
    language: LanguageOption = None,
    run: RunOption = None,
    first: Annotated[
        date | None,
        typer.Option(
            "--from",
            parser=period_end,
            metavar="PERIOD",
            help="Issue every member's bill from this month on.",
        ),
    ] = None,
    last: Annotated[
        date | None,
        typer.Option(
            "--until", parser=period_end, metavar="PERIOD", help="The last month billed. Default: --from."
        ),
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """Write each member's premium notice, or with --from its bill. It shows nothing of any other bank."""
    from ..reports.results import Results
    from ..reports.write import write_kept, write_notices
    from ..schemas.settings.file import load_settings
    from ..tasks.on_demand import bills

    home = Workspace(workspace.resolve())
    if months := _months(first, last, as_of, run):
        with home.amending(load_settings(home.settings_file).compute.lock_wait_seconds) as draft:
            require_bills_on_record(home.root, draft)
            bills.issue_bill(draft, *months)
            if bank is not None:  # a mistyped bank issues nothing
                lines = bills.billed_lines(draft, *months)
                bank = _member(draft, max(lines["as_of"]), lines, bank)
    with results_of_run(home, run) as database:
        if months:
            lines = bills.billed_lines(database, *months)
            query = "SELECT coalesce(max(as_of) FILTER (as_of <= $last), min(as_of)) FROM periods"
            results = Results(database, database.value(query, last=lines["as_of"].max()))
            folder = home.reports / "bills" / f"{months[0]:%Y-%m}-to-{months[1]:%Y-%m}"
        else:
            results = Results(database, chosen_period(database, as_of))
            lines = bills.yearly_lines(database, results.as_of)
            folder = home.reports_again(results.period["run_id"]) / f"notices-{results.as_of}"
        if lines.is_empty():
            raise LoanwatchError(f"no bank has a premium at {results.as_of}. Give `loanwatch run` first")
        if bank is None or months:
            write_kept(folder / "notices.csv", _for_the_accounts(lines))
            _note_unbilled(database, results.as_of)
        if bank is not None:
            bank = _member(database, results.as_of, lines, bank)
            lines = lines.filter(bank_id=bank)
            results = Results(database, results.as_of, bank)
        settings = load_settings(home.settings_file, as_of=results.as_of).report
        paths = write_notices(folder, results, lines, months, settings, language)
    _show_written(paths, lines, bank is not None, form)
