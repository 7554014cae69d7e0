"""`stress`: a what-if on the published loans."""

from datetime import date
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from ..schemas.errors import LoanwatchError, UsageError
from ..warehouse.query import chosen_period
from ..warehouse.workspace import Workspace
from .options import HERE, Format, FormatOption, PeriodOption, WorkspaceOption, numeric
from .output import Style, count, note, short_amount, show, show_table


def _show_scenarios(results: pl.DataFrame, as_of: date, top: int) -> None:
    columns: dict[str, tuple[str, Style]] = {
        "rank": ("Rank", str),
        "baseline_rank": ("Was", str),
        "bank_id": ("Id", str),
        "bank_name": ("Bank", str),
        "baseline_expected_loss": ("Loss before", short_amount),
        "expected_loss": ("Loss", short_amount),
        "var": ("VaR", short_amount),
        "value_change": ("Value change", short_amount),
        "equity_after": ("Equity left", short_amount),
    }
    if not (results["value_change"] != 0).any():
        del columns["value_change"]
    for (name,), banks in results.group_by("scenario", maintain_order=True):
        show_table(banks.head(top), columns, f"Scenario {name}, at {as_of}")
        before = short_amount(float(banks["baseline_expected_loss"].sum()))
        after = short_amount(float(banks["expected_loss"].sum()))
        ruined = count(len(banks.filter(pl.col("equity_after") <= 0)), "bank")
        note(f"Expected loss goes from {before} to {after}. It leaves {ruined} with no equity.\n")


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
    segment: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Hit only this segment. Repeatable.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many banks a table shows.")] = 15,
    form: FormatOption = Format.table,
) -> None:
    """Run a scenario, from a file or from flags, without touching the published results."""
    from ..schemas.settings.scenarios import Scenario, read_scenarios
    from ..schemas.text import validated
    from ..tasks.on_demand.what_if import what_if

    flags = {
        "pd_multiplier": pd_multiplier,
        "lgd_shift": lgd_shift,
        "volatility_multiplier": volatility_multiplier,
        "correlation_shift": correlation_shift,
        "curve_shift_pct": curve_shift_pct,
        "default_largest": default_largest,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    if (file is None) != bool(given) or (file and segment):
        raise UsageError("give either a file of scenarios, or shocks such as --pd-multiplier 2")
    try:
        scenarios = (
            read_scenarios(file)
            if file
            else [validated(Scenario, {"name": "what_if", "segments": segment, **given}, "the flags")]
        )
    except LoanwatchError as error:
        raise UsageError(str(error)) from None
    home = Workspace(workspace.resolve())
    with home.reading() as database:
        period = chosen_period(database, as_of)
        results = what_if(home, database, period, scenarios)
    if form == Format.table:
        _show_scenarios(results, period, top)
    else:
        show(results, form)
