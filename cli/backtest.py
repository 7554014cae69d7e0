"""`backtest`: the stored results against the banks that failed."""

from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from ..warehouse.database import Database
from ..warehouse.query import chosen_period
from ..warehouse.workspace import Workspace
from .lists import read_listed
from .options import HERE, Format, FormatOption, OnlyPeriodOption, WorkspaceOption, finite
from .output import Style, chance, count, note, percent, say, show, show_table

_NAMED = 10


def _area(value: float) -> str:
    return f"{value:.4f}"


def _show_period(database: Database, scores: pl.DataFrame) -> None:
    as_of, years, banks, failed, caveat = scores.select(
        "as_of", "horizon_years", "banks", "failures", "caveat"
    ).row(0)
    deciles, warnings, failures = (
        database.frame(f"FROM backtest_{name} WHERE as_of = $as_of", as_of=as_of)
        for name in ("deciles", "warnings", "failures")
    )
    columns: dict[str, tuple[str, Style]] = {
        "measure": ("Measure", str),
        "auc": ("AUC", _area),
        "auc_low": ("From", _area),
        "auc_high": ("To", _area),
    }
    columns |= {f"top_{share}_pct": (f"Top {share}%", str) for share in (1, 2, 5)}
    show_table(
        scores, columns, f"\n{as_of}: {failed:,} of {count(banks, 'bank')} failed within {years:g} years"
    )
    if caveat:
        say(f"Caution: {caveat}.", "yellow")
    columns = {"decile": ("Decile", str), "expected_failures": ("Expected", "{:.1f}".format)}
    expected, real = deciles.select("expected_failures", "failures_in_year").sum().row(0)
    title = f"\nIn the first year {expected:.1f} were expected to fail, and {real} did"
    show_table(
        deciles.sort("decile"),
        columns | {"failures_in_year": ("In a year", str), "failures": ("In all", str)},
        title,
    )
    if failed and len(warnings):
        columns = {"rule": ("Warning", str), "warned": ("Warned", str), "failures": ("Failed", str)}
        say()
        show_table(
            warnings.sort("rule"),
            columns | {"hit_rate": ("Hit rate", percent), "share_of_failures": ("Of failures", percent)},
        )
    columns = {"listed_as": ("Listed as", str), "bank_name": ("Bank", str), "failed_on": ("Failed", str)}
    missed: dict[str, tuple[str, Style]] = {"rank": ("Rank", str), "failure_probability": ("Failure", chance)}
    for outcome, title, more in (
        ("missed", "Missed: outside the top 5% by probability", missed),
        ("unmatched", "Failures that match no ranked bank", {}),
    ):
        if len(rows := failures.filter(outcome=outcome).sort("failed_on", "listed_as")):
            show_table(rows.head(_NAMED), columns | more, f"\n{title}")
            if len(rows) > _NAMED:
                say(f"... and {len(rows) - _NAMED} more, in the view backtest_failures.")


def backtest(
    failures: Annotated[
        Path,
        typer.Argument(exists=True, dir_okay=False, help="An FDIC list, or a file of bank_id and failed_on."),
    ],
    workspace: WorkspaceOption = HERE,
    horizon_years: Annotated[
        float,
        typer.Option(min=0.08, max=50, callback=finite, help="Failures count for this long after a period."),
    ] = 2.0,
    as_of: OnlyPeriodOption = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Print [failure] settings fitted to the list, and store nothing.")
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Test how well the stored results foretold real failures, and keep the test for the report."""
    from ..schemas.settings.file import load_settings
    from ..tasks.on_demand import backtest as testing

    home = Workspace(workspace.resolve())
    settings = load_settings(home.settings_file)
    listed = read_listed(failures, "failures", settings)
    listed = listed if "name" in listed.columns else listed.with_columns(name=pl.lit(None, pl.String))
    with home.reading() as database:
        chosen_period(database, as_of)
        if fit:
            fitted, days = testing.fit(database, listed, as_of)
            note(
                f"Fitted on {', '.join(map(str, days))}. Put this in {home.settings_file.name} and run again."
            )
            if form == Format.table:
                say("\n".join(["[failure]", *(f"{name} = {value}" for name, value in fitted.items())]))
            else:
                show(pl.DataFrame([fitted]), form)
            return
    testing.run_backtest(home, listed, horizon_years, as_of, settings.compute.lock_wait_seconds)
    with home.reading() as database:
        scores = database.frame(
            """SELECT * FROM backtest_scores JOIN (
                SELECT as_of, sum(expected_failures) AS expected_failures,
                    sum(failures_in_year)::INT AS failures_in_year
                FROM backtest_deciles GROUP BY as_of) USING (as_of)
            ORDER BY as_of, measure <> 'failure_probability', measure"""
        )
        if form != Format.table:
            show(scores, form)
            for day, names in database.frame(
                """SELECT as_of, string_agg(listed_as, ', ' ORDER BY listed_as) FROM backtest_failures
                WHERE outcome = 'unmatched' GROUP BY as_of ORDER BY as_of"""
            ).rows():
                note(f"Failures that match no bank ranked at {day}: {names}")
            return
        for period in scores.partition_by("as_of"):
            _show_period(database, period)
