"""`backtest`: the stored results against the banks that failed."""

from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from ..reports.words.language import Language
from ..warehouse.clients.query import chosen_period
from ..warehouse.database import Database
from ..warehouse.workspace import Workspace
from .lists import read_listed
from .options import HERE, Format, FormatOption, OnlyPeriodOption, WorkspaceOption, finite
from .output import Style, count, note, percent, probability, say, say_wrapped, short_amount, show, show_table
from .watchlist import no_watchlist

_NAMED = 10
_WORDS = Language("en")

col = pl.col


def _area(value: float) -> str:
    return f"{value:.4f}"


def _show_scores(scores: pl.DataFrame) -> None:
    test = scores.row(0, named=True)
    columns: dict[str, tuple[str, Style]] = {
        "measure": ("Measure", str),
        "auc": ("AUC", _area),
        "auc_low": ("From", _area),
        "auc_high": ("To", _area),
    }
    columns |= {f"top_{share}_pct": (f"Top {share}%", str) for share in (1, 2, 5)}
    failed = f"{test['failures']:,} of {count(test['banks'], 'bank')} failed"
    show_table(scores, columns, f"\n{test['as_of']}: {failed} within {test['horizon_years']:g} years")
    if test["caveat"]:
        say(f"Caution: {test['caveat']}.", "yellow")


def _show_lists(lists: pl.DataFrame) -> None:
    columns: dict[str, tuple[str, Style]] = {
        "measure": ("List", lambda measure: _WORDS.name("lists", measure)),
        "list_length": ("Length", "{:,}".format),
        "failures_held": ("Failures held", str),
        "failures_in_year_held": ("In a year", str),
        "cost_share_held": ("Of cost", percent),
        "median_quarters_ahead": ("Quarters ahead", "{:.1f}".format),
    }
    title = "\nThe watch list, and lists of its length by two ratios"
    show_table(lists.sort(col("measure") != "failure_probability", "measure"), columns, title)
    say_wrapped(_WORDS("lists_note"))
    for name in ("costs_assumed", "costs_unknown"):
        if failures := lists[name][0]:
            say_wrapped(_WORDS(name, count=f"{failures:,}"))


def _show_leads(leads: pl.DataFrame) -> None:
    """The costliest failures. A cost that was assumed is marked, and an unknown one comes last."""
    if leads.is_empty():
        return
    costliest = leads.filter(measure="failure_probability").sort(-col("cost"), "bank_id", nulls_last=True)
    columns: dict[str, tuple[str, Style]] = {
        "bank_name": ("Bank", str),
        "failed_on": ("Failed", str),
        "cost": ("Cost", short_amount),
        "cost_basis": ("", lambda basis: "" if basis == "given" else basis),
        "held": ("Held", lambda held: "yes" if held else "no"),
        "quarters_ahead": ("Quarters ahead", "{:.1f}".format),
    }
    show_table(costliest.head(_NAMED), columns, "\nThe costliest failures, and the watch list")
    if len(costliest) > _NAMED:
        say(f"... and {len(costliest) - _NAMED} more, in the view backtest_leads.")


def _show_deciles(deciles: pl.DataFrame) -> None:
    columns: dict[str, tuple[str, Style]] = {
        "decile": ("Decile", str),
        "expected_failures": ("Expected", "{:.1f}".format),
        "failures_in_year": ("In a year", str),
        "failures": ("In all", str),
    }
    expected, real = deciles.select("expected_failures", "failures_in_year").sum().row(0)
    title = f"\nIn the first year {expected:.1f} were expected to fail, and {real} did"
    show_table(deciles.sort("decile"), columns, title)


def _show_warnings(warnings: pl.DataFrame) -> None:
    columns: dict[str, tuple[str, Style]] = {
        "rule": ("Warning", str),
        "warned": ("Warned", str),
        "failures": ("Failed", str),
        "hit_rate": ("Hit rate", percent),
        "share_of_failures": ("Of failures", percent),
    }
    say()
    show_table(warnings.sort("rule"), columns)


def _show_failures(failures: pl.DataFrame, title: str, with_ranks: bool) -> None:
    if failures.is_empty():
        return
    columns: dict[str, tuple[str, Style]] = {
        "listed_as": ("Listed as", str),
        "bank_name": ("Bank", str),
        "failed_on": ("Failed", str),
    }
    if with_ranks:
        columns |= {"rank": ("Rank", str), "failure_probability": ("Failure", probability)}
    show_table(failures.sort("failed_on", "listed_as").head(_NAMED), columns, f"\n{title}")
    if len(failures) > _NAMED:
        say(f"... and {len(failures) - _NAMED} more, in the view backtest_failures.")


def _show_period(database: Database, scores: pl.DataFrame) -> None:
    def rows_of(view: str) -> pl.DataFrame:
        return database.frame(f"FROM {view} WHERE as_of = $as_of", as_of=scores["as_of"][0])

    _show_scores(scores)
    if len(lists := rows_of("backtest_lists")):
        _show_lists(lists)
        _show_leads(rows_of("backtest_leads"))
    _show_deciles(rows_of("backtest_deciles"))
    warnings = rows_of("backtest_warnings")
    if scores["failures"][0] and len(warnings):
        _show_warnings(warnings)
    failures = rows_of("backtest_failures")
    _show_failures(
        failures.filter(outcome="missed"), "Missed: outside the top 5% by probability", with_ranks=True
    )
    _show_failures(
        failures.filter(outcome="unmatched"), "Failures that match no ranked bank", with_ranks=False
    )


def _show_tests(database: Database, form: Format) -> None:
    scores = database.frame(
        """SELECT * FROM backtest_scores JOIN (
            SELECT as_of, sum(expected_failures) AS expected_failures,
                sum(failures_in_year)::INT AS failures_in_year
            FROM backtest_deciles GROUP BY as_of) USING (as_of)
        LEFT JOIN (SELECT * EXCLUDE (run_id) FROM backtest_lists) USING (as_of, measure)
        ORDER BY as_of, measure <> 'failure_probability', measure"""
    )
    unlisted = scores.filter(col("measure") == "failure_probability", col("list_length").is_null())
    for as_of in unlisted["as_of"]:
        note(no_watchlist(as_of), "yellow")
    if form == Format.table:
        for period in scores.partition_by("as_of"):
            _show_period(database, period)
        return
    show(scores, form)
    unmatched = database.frame(
        """SELECT as_of, string_agg(listed_as, ', ' ORDER BY listed_as) FROM backtest_failures
        WHERE outcome = 'unmatched' GROUP BY as_of ORDER BY as_of"""
    )
    for day, names in unmatched.rows():
        note(f"Failures that match no bank ranked at {day}: {names}")


def _show_charge_offs(database: Database, form: Format) -> None:
    scores = database.frame("FROM backtest_charge_off_scores ORDER BY as_of, measure")
    columns: dict[str, tuple[str, Style]] = {
        "as_of": ("From", str),
        "measure": ("Foretold by", lambda measure: _WORDS.name("measures", measure)),
        "banks": ("Banks", "{:,}".format),
        "rank_correlation": ("Rank correlation", "{:.3f}".format),
        "mean_bank_ratio": ("Mean bank", "{:.2f}".format),
        "system_ratio": ("System", "{:.2f}".format),
    }
    if form != Format.table:
        show(scores, form)
    elif len(scores):
        show_table(scores, columns, f"\n{_WORDS('charge_off_test')}")
        say_wrapped(_WORDS("charge_off_test_note"))


def _show_settings(tables: dict[str, dict[str, float]], form: Format) -> None:
    if form != Format.table:
        show(
            pl.DataFrame([{name: value for table in tables.values() for name, value in table.items()}]), form
        )
        return
    for heading, table in tables.items():
        if table:
            say("\n".join([f"[{heading}]", *(f"{name} = {value}" for name, value in table.items())]))


def backtest(
    failures: Annotated[
        Path | None,
        typer.Argument(
            exists=True,
            dir_okay=False,
            help="An FDIC list, or a file of bank_id and failed_on. Default: the failures in the decisions.",
        ),
    ] = None,
    workspace: WorkspaceOption = HERE,
    horizon_years: Annotated[
        float,
        typer.Option(min=0.08, max=50, callback=finite, help="Failures count for this long after a period."),
    ] = 2.0,
    as_of: OnlyPeriodOption = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Print the settings fitted to the list, and store nothing.")
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Test how well the stored results foretold failures and charge-offs, and keep the test for the report."""
    from ..schemas.settings.file import load_settings
    from ..tasks.on_demand import backtest as testing
    from ..tasks.on_demand.outcomes import find_outcomes

    home = Workspace(workspace.resolve())
    settings = load_settings(home.settings_file)
    listed = read_listed(failures, "failures", settings, home.root) if failures else None
    with home.reading() as database:
        chosen_period(database, as_of)
        outcomes = find_outcomes(database, listed)
        if fit:
            if outcomes is None:
                raise typer.BadParameter("it needs a list of failures", param_hint="--fit")
            fitted, days = testing.fit(database, outcomes, as_of)
            note(
                f"Fitted on {', '.join(map(str, days))}. Put this in {home.settings_file.name} and run again."
            )
            _show_settings(
                {"failure": fitted, "outlook": testing.fit_outlook(database, outcomes.failures)}, form
            )
            return
    testing.run_backtest(home, outcomes, horizon_years, as_of, settings.compute.lock_wait_seconds)
    with home.reading() as database:
        if outcomes:
            _show_tests(database, form)
        if outcomes is None or form == Format.table:
            _show_charge_offs(database, form)
