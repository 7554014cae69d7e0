"""A macro scenario on a published period, which leaves the published results as they are."""

import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from ...readers.formats import macro as reader
from ...risk.macro.drivers import INTEREST_RATES
from ...risk.macro.projection import RESERVE_QUARTERS
from ...risk.macro.stress_test import StressTest
from ...schemas.errors import LoanwatchError, UsageError
from ...schemas.settings.file import load_settings
from ...schemas.settings.macro_files import MAX_QUARTERS, USUAL_QUARTERS, MacroPathFile
from ...schemas.settings.model import Settings
from ...schemas.settings.model_files import new_model_path
from ...warehouse.database import Database
from ...warehouse.record.store import whole_loan_files
from ...warehouse.workspace import Workspace
from ..macro import PeriodFigures, loan_exposures, loss_equations, macro_stress, needed_series
from ..records import stored_curve
from .what_if import period_banks, period_settings, published

col = pl.col


def macro_settings(workspace: Workspace, database: Database, as_of: date) -> Settings:
    """The settings that the workspace now gives the period, so a model can be tried without a run."""
    return load_settings(workspace.settings_file, period_settings(database, as_of).defaults, as_of)


def read_path(files: Sequence[Path], as_of: date, quarters: int | None, settings: Settings) -> MacroPathFile:
    """The last quarter of the history, and the scenario as far as the horizon and its reserves need it.

    With no `quarters`, the horizon is `USUAL_QUARTERS`, or the whole of a shorter scenario.
    """
    tables = reader.in_sequence([reader.read_quarterly(file, settings.reading) for file in files])
    first = reader.first_scenario_quarter(tables, 4 * as_of.year + (as_of.month - 1) // 3)
    length = tables[-1].rows["quarter"][-1] - first + 1
    horizon = min(length, USUAL_QUARTERS) if quarters is None else quarters
    if not 1 <= horizon <= min(length, MAX_QUARTERS):
        raise UsageError(
            f"--horizon-quarters: give 1 to {min(length, MAX_QUARTERS)}; {files[-1]} has {length} quarters "
            f"from {reader.quarter_name(first)}"
        )
    used = col("quarter").is_between(first - 1, first + horizon + RESERVE_QUARTERS - 1)
    tables = [table.where(used) for table in tables if table.rows.select(used.any()).item()]
    optional = [name for name in (*INTEREST_RATES, "exchange_rate") if name in tables[-1].names]
    names = list(dict.fromkeys([*needed_series(loss_equations(settings)), *optional]))
    series = reader.macro_series(tables, names)
    return MacroPathFile(
        description=f"{reader.quarter_name(first)} to {reader.quarter_name(first + horizon - 1)} of "
        f"{files[-1].name}, which has {length} quarters, against {reader.quarter_name(first - 1)}",
        horizon_quarters=horizon,
        series={name: series[name].to_list() for name in names},
    )


def save_path(workspace: Workspace, name: str, path: MacroPathFile) -> Path:
    """Write a path where `stress.macro_scenarios` finds it. A file of that name is never replaced."""
    try:
        target = new_model_path("stress.shipped_path", name, workspace.root, replace=True)
    except LoanwatchError as error:
        raise UsageError(str(error).replace("--name", "--save")) from None
    if target.exists():
        raise UsageError(f"--save: {target} exists, and periods may rest on it: give another name")
    head = path.model_dump(exclude={"series"})
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()]
    lines += ["", "# Today's value, and then each quarter's.", "[series]"]
    lines += [f"{json.dumps(key, ensure_ascii=False)} = {values}" for key, values in path.series.items()]
    target.parent.mkdir(exist_ok=True)
    target.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return target


def macro_what_if(
    workspace: Workspace, database: Database, as_of: date, paths: dict[str, MacroPathFile], settings: Settings
) -> StressTest:
    """The rows that the macro views would have for these paths."""
    ranking = published(database, "bank_rankings", as_of)
    if ranking.is_empty():
        raise LoanwatchError(f"no bank is ranked at {as_of}, so there is no capital to project")
    segment_risk = published(database, "segment_risk", as_of)
    if unknown := set(segment_risk["segment"]) - set(settings.segments):
        raise LoanwatchError(f"the settings no longer have the segment {min(unknown)}, which {as_of} has")
    banks = period_banks(database, as_of)
    exposures = [
        loan_exposures(pl.scan_parquet(file, glob=False, hive_partitioning=False), banks, settings)
        for file in whole_loan_files(workspace.root, database, as_of)
    ]
    if sum(map(len, exposures)) != len(segment_risk):
        raise LoanwatchError(
            f"the loans of {as_of} are not all in {workspace.root / 'store'}: restore it from a backup"
        )
    figures = PeriodFigures(
        banks=banks,
        ranking=ranking,
        segment_risk=segment_risk,
        calibration=published(database, "calibration", as_of),
        exposures=pl.concat(exposures),
        curve=stored_curve(published(database, "periods", as_of)["curve"].item()),
    )
    return macro_stress(figures, paths, settings)
