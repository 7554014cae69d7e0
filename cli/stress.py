"""`stress`: a what-if on the published loans."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..warehouse.clients.query import chosen_period
from ..warehouse.workspace import Workspace
from .borrower import stress_borrower
from .options import HERE, Format, FormatOption, PeriodOption, WorkspaceOption, numeric
from .output import Style, count, note, percent, probability, short_amount, show, show_table
from .stress_macro import By, MacroRequest, stress_macro

if TYPE_CHECKING:
    from ..schemas.settings.scenarios import Scenario

col = pl.col


def _total(banks: pl.DataFrame, figure: pl.Expr) -> float:
    return float(banks.select(figure.sum()).item())


def _show_capital(banks: pl.DataFrame, title: str, top: int) -> None:
    """The banks that lose the greatest share of the capital that they would have had."""
    columns: dict[str, tuple[str, Style]] = {
        "impact_rank": ("Hit", str),
        "bank_id": ("Id", str),
        "bank_name": ("Bank", str),
        "impact": ("Capital taken", percent),
        "added_loss": ("Added loss", short_amount),
        "value_change": ("Value change", short_amount),
        "bond_value_change": ("On bonds", short_amount),
        "expected_loss": ("Loss", short_amount),
        "equity_after": ("Equity left", short_amount),
        "var": ("VaR", short_amount),
        "rank": ("Rank", str),
        "baseline_rank": ("Was", str),
    }
    for change in ("value_change", "bond_value_change"):
        if not (banks[change] != 0).any():
            del columns[change]
    show_table(banks.head(top), columns, title)
    before = short_amount(_total(banks, col("expected_loss") - col("added_loss")))
    after = short_amount(_total(banks, col("expected_loss")))
    ruined = count(len(banks.filter(col("equity_after") <= 0)), "bank")
    note(
        f"Expected loss goes from {before} to {after}. After reserves and income, it leaves {ruined} with no equity."
    )
    if already := len(banks.filter(col("impact").is_null(), col("resources").is_not_null())):
        note(f"Listed last: {count(already, 'bank')} that would have none even with no shock.")
    note("")


def _show_runs(banks: pl.DataFrame, top: int) -> None:
    """The banks whose chance of failing by a run rises most."""
    columns: dict[str, tuple[str, Style]] = {
        "bank_id": ("Id", str),
        "bank_name": ("Bank", str),
        "baseline_market_equity": ("Market equity before", short_amount),
        "market_equity": ("Market equity", short_amount),
        "equity_after_run": ("After a run", short_amount),
        "baseline_run_probability": ("Chance before", probability),
        "run_probability": ("Chance of a run", probability),
    }
    rise = col("run_probability") - col("baseline_run_probability")
    by_rise = banks.sort(rise, descending=True, nulls_last=True, maintain_order=True)
    show_table(by_rise.head(top), columns, "Runs, with loans and bonds at market prices")
    before = _total(banks, col("baseline_run_probability"))
    after = _total(banks, col("run_probability"))
    note(
        f"Expected failures by a run go from {before:,.1f} to {after:,.1f}. The model of runs rests on assumptions.\n"
    )


def _show_scenarios(results: pl.DataFrame, scenarios: list["Scenario"], as_of: date, top: int) -> None:
    moves_curve = {each.name: any(shock.curve_shift_pct for shock in each.all_shocks()) for each in scenarios}
    for (name, quarters), banks in results.group_by("scenario", "horizon_quarters", maintain_order=True):
        _show_capital(banks, f"Scenario {name}, over {count(quarters, 'quarter')} from {as_of}", top)
        if moves_curve[name] and banks["run_probability"].count():
            _show_runs(banks, top)


def stress(
    file: Annotated[
        Path | None, typer.Argument(exists=True, dir_okay=False, help="A TOML file of scenarios.")
    ] = None,
    workspace: WorkspaceOption = HERE,
    as_of: PeriodOption = None,
    pd_multiplier: Annotated[float | None, numeric("Multiply PDs.")] = None,
    lgd_shift: Annotated[float | None, numeric("Add this fraction to LGDs.")] = None,
    volatility_multiplier: Annotated[float | None, numeric("Scale the factors.")] = None,
    correlation_shift: Annotated[
        float | None, numeric("Move correlations this share of the way to 1.")
    ] = None,
    curve_shift_pct: Annotated[float | None, numeric("Move the curve by so many points.")] = None,
    default_largest: Annotated[
        int | None, numeric("Default so many of each bank's largest borrowers.")
    ] = None,
    loss_rate: Annotated[float | None, numeric("Lose at least this fraction of the loans a year.")] = None,
    income_multiplier: Annotated[float | None, numeric("Keep this share of income.")] = None,
    horizon_quarters: Annotated[int | None, numeric("Last so many quarters.")] = None,
    macro: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            exists=True,
            dir_okay=False,
            help="Macro series by quarter. Repeatable: the history, and then the scenario.",
        ),
    ] = None,
    by: Annotated[
        By | None, typer.Option(help="The rows of a macro scenario's result. Default: bank.")
    ] = None,
    bank: Annotated[
        str | None, typer.Option(metavar="ID", help="With a macro scenario: this bank's capital by quarter.")
    ] = None,
    save: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Keep the macro path as models/NAME.toml, to run nightly."),
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="One of the nightly scenarios. Repeatable.")
    ] = None,
    segment: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Hit only this segment. Repeatable.")
    ] = None,
    borrower: Annotated[
        str | None, typer.Option(metavar="ID", help="Default this national id, or its hash, at every lender.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many banks a table shows.")] = 15,
    form: FormatOption = Format.table,
) -> None:
    """Run a scenario, from a file, by name, from flags or from macro series, without touching the published results."""
    from ..schemas.settings.scenarios import Scenario, read_scenarios
    from ..schemas.text import validated
    from ..tasks.on_demand.what_if import named_scenarios, what_if

    flags = {
        "pd_multiplier": pd_multiplier,
        "lgd_shift": lgd_shift,
        "volatility_multiplier": volatility_multiplier,
        "correlation_shift": correlation_shift,
        "curve_shift_pct": curve_shift_pct,
        "default_largest": default_largest,
        "loss_rate": loss_rate,
        "income_multiplier": income_multiplier,
        "horizon_quarters": horizon_quarters,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    if macro:
        given.pop("horizon_quarters", None)
    if sum(map(bool, (file, scenario, given, macro, borrower))) != 1 or (segment and not given):
        raise UsageError(
            "give either a file of scenarios, or --scenario NAME, or --macro FILE, or --borrower ID, "
            "or shocks such as --pd-multiplier 2"
        )
    home = Workspace(workspace.resolve())
    request = MacroRequest(macro or [], scenario or [], horizon_quarters, save, by, bank, top, form)
    if (macro or scenario) and stress_macro(home, as_of, request):
        return
    if by or bank or save:
        raise UsageError("--by, --bank and --save are for a macro scenario: give --macro FILE")
    if borrower:
        stress_borrower(home, as_of, borrower, form)
        return
    try:
        scenarios = (
            read_scenarios(file)
            if file
            else [validated(Scenario, {"name": "what_if", "segments": segment, **given}, "the flags")]
        )
    except LoanwatchError as error:
        raise UsageError(str(error)) from None
    with home.reading() as database:
        period = chosen_period(database, as_of)
        if scenario:
            scenarios = named_scenarios(database, period, scenario)
        results = what_if(home, database, period, scenarios)
    if form == Format.table:
        _show_scenarios(results, scenarios, period, top)
    else:
        show(results, form)
