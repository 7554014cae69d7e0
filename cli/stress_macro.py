"""`stress --macro`: regulatory capital along a macro path."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from ..schemas.errors import UsageError
from ..warehouse.clients.query import chosen_bank, chosen_period
from ..warehouse.workspace import Workspace
from .options import Format
from .output import Style, count, note, percent, short_amount, show

if TYPE_CHECKING:
    from ..risk.macro.stress_test import StressTest
    from ..schemas.settings.macro_files import MacroPathFile

Columns = dict[str, tuple[str, Style]]

col = pl.col


class By(StrEnum):
    """What a macro scenario's result has a row for."""

    bank = "bank"
    segment = "segment"
    quarter = "quarter"


class MacroRequest(NamedTuple):
    """The flags of `stress` that bear on a macro scenario."""

    files: list[Path]
    names: list[str]
    quarters: int | None
    save: str | None
    by: By | None
    bank: str | None
    top: int
    form: Format


_BY_BANK: Columns = {
    "bank_id": ("Id", str),
    "bank_name": ("Bank", str),
    "loss": ("Loss", short_amount),
    "basis": ("Ratio", lambda basis: "equity (stand-in)" if basis == "equity" else basis),
    "capital_ratio": ("Today", percent),
    "least_capital_ratio": ("Lowest", percent),
    "least_quarter": ("In quarter", str),
    "minimum_ratio": ("Minimum", percent),
    "least_category": ("Category then", str),
    "shortfall": ("Shortfall", short_amount),
    "binding_basis": ("Tightest", str),
    "breaking_share": ("Breaks at", lambda share: f"{share:.0%}"),
}
_BY_SEGMENT: Columns = {
    "segment": ("Segment", str),
    "balance": ("Balance", short_amount),
    "loss": ("Loss", short_amount),
    "loss_rate": ("Of the balance", percent),
    "equation": ("Equation", str),
}
_FLOWS: Columns = {
    "quarter": ("Quarter", str),
    "loss": ("Charge-offs", short_amount),
    "income": ("Income", short_amount),
    "provisions": ("Provisions", short_amount),
    "market_loss": ("On rates", short_amount),
    "tax": ("Tax", short_amount),
    "dividends": ("Dividends", short_amount),
    "capital": ("Capital", short_amount),
    "capital_ratio": ("Ratio", percent),
}
_BY_QUARTER: Columns = _FLOWS | {
    "banks_under_minimum": ("Under", str),
    "shortfall": ("Shortfall", short_amount),
    "failures": ("Failed", str),
    "failure_cost": ("Cost", short_amount),
}


def _worst_first(results: pl.DataFrame) -> pl.DataFrame:
    """By how little of the path breaks a bank, which can be compared across kinds of ratio."""
    return results.sort("scenario", "breaking_share", "least_capital_ratio", "bank_id", nulls_last=True)


def _rows(test: "StressTest", by: By | None, bank: str | None) -> tuple[pl.DataFrame, Columns]:
    if bank is not None:
        return test.paths.filter(bank_id=bank), _FLOWS | {"category": ("Category", str)}
    if by == By.segment:
        return test.segments, _BY_SEGMENT
    if by == By.quarter:
        return test.system, _BY_QUARTER
    return _worst_first(test.results), _BY_BANK


def _summarise(banks: pl.DataFrame, path: "MacroPathFile", model: str | None) -> None:
    loss, balance, shortfall, cost = banks.select(
        col("loss", "balance", "shortfall", "failure_cost").sum()
    ).row(0)
    under = banks.filter("under_minimum")
    already = len(under.filter(first_quarter_under=0))
    failed = banks.filter("fails")
    note(f"The path: {path.description}. Series: {', '.join(path.series)}.")
    note(f"Loans lose {short_amount(loss)}, or {percent(loss / balance)}, by the loss model {model}.")
    note(
        f"Of {count(len(banks), 'bank')}, under the minimum at some time: {len(under):,} ({already:,} already), "
        f"short of {short_amount(shortfall)}. Failed: {len(failed):,}, at a cost of {short_amount(cost)} to the fund."
    )
    if no_deposits := failed["failure_cost"].null_count():
        note(f"That cost leaves out {count(no_deposits, 'bank')} with no figure for deposits.")
    categories = banks["least_category"].value_counts().sort("count", "least_category", descending=True)
    note("At their lowest: " + ", ".join(f"{name} {number:,}" for name, number in categories.rows()) + ".")
    assumed = banks["assumed"].drop_nulls().str.split(", ").explode().value_counts().sort("assumed")
    if len(assumed):
        listed = ", ".join(f"{name} ({count(number, 'bank')})" for name, number in assumed.rows())
        note(f"Not filed, and so assumed: {listed}.")
    note("A loss model knows only the crises that it was fitted on.\n")


def stress_macro(home: Workspace, as_of: date | None, request: MacroRequest) -> bool:
    """Run and show the macro scenarios that are asked for. False if the names are of other scenarios."""
    from ..tasks.macro import nightly_paths
    from ..tasks.on_demand.macro_stress import macro_settings, macro_what_if, read_path, save_path
    from ..tasks.on_demand.what_if import scenario_names

    with home.reading() as database:
        period = chosen_period(database, as_of)
        if request.names and set(request.names) <= set(scenario_names(database, period)):
            return False
        settings = macro_settings(home, database, period)
        if request.files:
            path = read_path(request.files, period, request.quarters, settings)
            paths = {request.save or request.files[-1].stem: path}
        else:
            nightly = nightly_paths(settings)
            paths = {name: nightly[name] for name in request.names if name in nightly}
            if not paths:
                return False
            if set(request.names) - set(paths) or request.save:
                raise UsageError("--scenario: give a macro scenario without other kinds, and without --save")
        if request.bank and request.by not in (None, By.quarter):
            raise UsageError("--bank gives a row for each quarter: leave out --by")
        bank = chosen_bank(database, period, request.bank) if request.bank else None
        test = macro_what_if(home, database, period, paths, settings)
    rows, columns = _rows(test, request.by, bank)
    if rows.is_empty():
        raise UsageError(f"--bank: {bank} is not ranked at {period}, so its capital is not projected")
    if request.save:
        saved = save_path(home, request.save, paths[request.save])
        note(f'Wrote {saved}. To run it each night, set stress.macro_scenarios = ["{request.save}"].')
    if request.form != Format.table:
        show(rows.with_columns(as_of=period), request.form)
        return True
    for name, path in paths.items():
        shown = rows.filter(scenario=name)
        title = f"Scenario {name}, over {count(path.horizon_quarters, 'quarter')} from {period}"
        show(shown.head(request.top) if columns is _BY_BANK else shown, request.form, columns, title)
        if columns is _BY_BANK:
            note(
                "Breaks at: the share of the path's shocks that takes a bank to a minimum; blank if over 300%."
            )
        _summarise(test.results.filter(scenario=name), path, settings.stress.loss_model)
    return True
