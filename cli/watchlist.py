"""`watchlist`: the banks likeliest to fail, and why."""

from collections import Counter
from datetime import date
from enum import StrEnum
from typing import Annotated, NamedTuple

import polars as pl
import typer

from ..reports.content.trace import assumptions
from ..reports.results import Results, Row
from ..reports.words.language import Language
from ..risk.monitoring.summary import watchlist_totals
from ..schemas.contributions import contribution_name
from ..schemas.errors import LoanwatchError, UsageError
from ..warehouse.clients.query import chosen_period
from ..warehouse.workspace import Workspace
from .explain_capital import capital_in_brief
from .options import HERE, Format, FormatOption, PeriodOption, RunOption, WorkspaceOption
from .output import count, probability, say, say_wrapped, short_amount, show
from .results import note_later_filings, note_unranked, results_of_run

_WORDS = Language("en")
_LEAST_SHOWN = 5  # a shorter list is followed by the banks nearest to it
_MOST_VULNERABLE = 10  # after the watch list
_STYLES = {"act": "bold red", "watch": "yellow", "clear": ""}
_REASON = "      - "

col = pl.col


class Status(StrEnum):
    """A bank's standing on the list."""

    act = "act"
    watch = "watch"
    clear = "clear"


class _Figures(NamedTuple):
    """What comes before a bank's name on its line."""

    position: str
    status: str
    failure: str
    credit: str
    run: str
    cost: str

    def __str__(self) -> str:
        chances = f"{self.failure:>7} {self.credit:>7} {self.run:>7}"
        return f"{self.position:>5} {self.status:<6} {chances} {self.cost:>9}  "


def no_watchlist(as_of: date) -> str:
    """What to say of a period that an earlier release computed."""
    return f"{as_of} has no watch list, since an earlier loanwatch computed it. Give `loanwatch run` again"


def _show_title(results: Results) -> None:
    totals = watchlist_totals(results.watchlist).row(0, named=True)
    say_wrapped(
        f"Watch list at {results.as_of}: {totals['act']:,} act, {totals['watch']:,} watch, "
        f"of {count(results.ranked, 'bank')} ranked",
        style="bold",
    )
    expected = totals["expected_failures"]
    decimals = 1 if expected >= 1 else 2
    say_wrapped(f"{expected:,.{decimals}f} failures are expected within a year.")
    if results.listed.is_empty():
        threshold = probability(results.settings["watchlist"]["watch"])
        say_wrapped(f"No bank is listed: none has a chance of failing of {threshold} or more.")


def _of_mode(value: float | None) -> str:
    return "–" if value is None else probability(value)


def by_the_model(listing: Row) -> str:
    """What follows a status that a decision has changed."""
    return "" if listing["status"] == listing["model_status"] else f" (model: {listing['model_status']})"


def _with_id(name: str, bank_id: str) -> str:
    return name if name == bank_id or name.endswith(f"({bank_id})") else f"{name} ({bank_id})"


def _show_bank(bank: Row, name: str, reasons: list[Row], capital: Row | None) -> None:
    figures = _Figures(
        position=f"{bank['position']:,}",
        status=bank["status"],
        failure=probability(bank["failure_probability"]),
        credit=_of_mode(bank["credit_probability"]),
        run=_of_mode(bank["run_probability"]),
        cost="unknown" if bank["expected_cost"] is None else short_amount(bank["expected_cost"]),
    )
    heading = _with_id(name, bank["bank_id"]) + by_the_model(bank)
    if capital:
        heading += f": {capital_in_brief(capital)}"
    say_wrapped(heading, str(figures), _STYLES[bank["status"]])
    for reason in reasons:
        say_wrapped(reason["sentence"], _REASON)


def _show_banks(results: Results, banks: pl.DataFrame, heading: str = "") -> None:
    if banks.is_empty():
        return
    say(f"\n{heading}" if heading else "")
    say(f"{_Figures('#', 'Status', 'Failure', 'Credit', 'Run', 'Cost')}Bank", "bold")
    capital = {row["bank_id"]: row for row in results["regulatory_capital"].to_dicts()}
    for bank in banks.iter_rows(named=True):
        bank_id = bank["bank_id"]
        _show_bank(bank, results.label(bank_id), results.reasons.get(bank_id, []), capital.get(bank_id))


def _vulnerable(results: Results) -> pl.DataFrame:
    return results.watchlist.filter("vulnerable").sort(-col("three_year_probability"), "position")


def _show_vulnerable(results: Results, most: int | None) -> None:
    banks = _vulnerable(results)
    if banks.is_empty():
        return
    threshold = probability(results.settings["watchlist"]["vulnerable"])
    say()
    say_wrapped(
        f"Vulnerable: {count(len(banks), 'clear bank')} with a chance of {threshold} or more within three years. "
        "It is an average over the cycle, so go by the order."
    )
    say("3 years  Bank", "bold")
    for bank in banks.head(most or len(banks)).iter_rows(named=True):
        name = _with_id(results.label(bank["bank_id"]), bank["bank_id"])
        say_wrapped(
            f"{name}: {bank['vulnerabilities']}", f"{probability(bank['three_year_probability']):>7}  "
        )
    if most and len(banks) > most:
        say_wrapped(
            f"... and {len(banks) - most:,} more: `loanwatch watchlist --vulnerable` prints them all."
        )


def _show_unfiled_ratios(results: Results) -> None:
    model = results.settings.get("model_files", {}).get("failure.model", {})
    ratios = results["failure_ratios"]
    unfiled = [
        _WORDS.message(contribution_name(name))
        for name in (model.get("three_years") or {}).get("terms", [])
        if name in ratios.columns and ratios[name].null_count() > len(ratios) / 2
    ]
    if unfiled:
        say_wrapped(
            f"The chance for three years takes as typical what most banks do not give: {', '.join(unfiled)}."
        )


def _show_footnotes(results: Results) -> None:
    fraud = results.watchlist["fraud_probability"][0]
    ways = (
        ""
        if fraud is None
        else f": by credit losses, by a run, or by fraud (a constant {probability(fraud)})"
    )
    say()
    say_wrapped(
        f"Failure is the chance within a year{ways}. "
        f"Cost is the fund's expected loss, in {results.period['currency']}. {_WORDS('run_caveat')}"
    )
    markets = results["market_solvency"].drop_nulls("assumed").select("assumed")
    assumed = Counter(name for market in markets.iter_rows(named=True) for name in assumptions(market))
    if assumed:
        each = (
            f"{_WORDS.name('run_assumptions', name)} ({banks:,})" for name, banks in assumed.most_common()
        )
        say_wrapped(f"Assumed for {count(len(markets), 'bank')}, for want of figures: {', '.join(each)}.")
    else:
        say_wrapped("No bank's figures for a run had to be assumed.")
    _show_unfiled_ratios(results)


def show_watchlist(results: Results, most: int | None = None) -> None:
    """Print the listed banks for people, or the first `most` of them. The period must have a watch list."""
    listed = results.listed
    _show_title(results)
    _show_banks(results, listed.head(most or len(listed)))
    if most and len(listed) > most:
        say_wrapped(f"... and {len(listed) - most:,} more: `loanwatch watchlist` prints them all.")
    clear = results.watchlist.filter(status="clear")
    _show_banks(results, clear.filter(col("model_status") != "clear"), "Taken off the list by a decision:")
    nearest = clear.filter(col("position") <= _LEAST_SHOWN, model_status="clear")
    _show_banks(results, nearest, "Not listed, but nearest to it:")
    _show_vulnerable(results, _MOST_VULNERABLE)
    _show_footnotes(results)


def _show_chosen(results: Results, chosen: pl.DataFrame) -> None:
    _show_title(results)
    _show_banks(results, chosen)
    if chosen.is_empty():
        say("No bank has that status.")
    _show_footnotes(results)


def watchlist(
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    top: Annotated[
        int | None,
        typer.Option(min=1, help="The first so many banks. Default: the listed ones in a table, else all."),
    ] = None,
    status: Annotated[
        list[Status] | None, typer.Option(help="Only banks of this status. It can be given again.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every ranked bank, the clear ones too.")] = False,
    vulnerable: Annotated[
        bool, typer.Option("--vulnerable", help="Only the clear banks that are at risk within three years.")
    ] = False,
    run: RunOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Print the banks likeliest to fail, with the reasons."""
    if every and (status or top):
        raise UsageError("--all: it cannot go with --status or --top")
    if vulnerable and (every or status):
        raise UsageError("--vulnerable: it cannot go with --all or --status")
    with results_of_run(Workspace(workspace.resolve()), run) as database:
        period = chosen_period(database, as_of)
        results = Results(database, period)
        if results.predates_watchlist:
            raise LoanwatchError(no_watchlist(period))
        chosen = results.watchlist.filter(col("status").is_in([each.value for each in status or Status]))
        chosen = _vulnerable(results) if vulnerable else chosen
        chosen = chosen.head(top or len(chosen))
        if form != Format.table:
            show(chosen, form)
        elif not results.ranked:
            say(f"No bank is ranked at {period}, so there is no watch list.")
        elif vulnerable and results.watchlist["three_year_probability"].has_nulls():
            say(f"{period} was computed with no chance for three years.")
        elif vulnerable:
            if chosen.is_empty():
                say(f"No bank is vulnerable at {period}.")
            _show_vulnerable(results, top)
            _show_unfiled_ratios(results)
        elif every or status or top:
            _show_chosen(results, chosen)
        else:
            show_watchlist(results)
        note_unranked(database, period)
        if as_of is None:
            note_later_filings(database, period)
