"""A loss model from a history of loss rates and of macro series, with its errors out of sample."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ...readers.formats import macro as reader
from ...risk._numerics.frames import floats
from ...risk.macro.drivers import DRIVERS, driver
from ...risk.macro.equations import LEAST_QUARTERS, History, fit_equation, forward_test
from ...risk.macro.loan_losses import ALL_LOANS
from ...schemas.errors import LoanwatchError, UsageError
from ...schemas.settings.macro_files import EquationFile, LossModelFile
from ...schemas.settings.model import Settings

_DIGITS = 5  # significant, in a model's file

col = pl.col


class LossFit(NamedTuple):
    """A fitted model, a row of figures for each equation, and what the user should be told."""

    model: LossModelFile
    figures: pl.DataFrame
    notes: list[str]


def _quarters_in(spans: Sequence[str]) -> list[int]:
    """The quarters of spans such as 2020Q2:2021Q4, or 2020Q2."""
    quarters: list[int] = []
    for span in spans:
        first, _, last = span.partition(":")
        begins, ends = reader.quarter_number(first), reader.quarter_number(last or first)
        if begins is None or ends is None or ends < begins:
            raise UsageError(f"--exclude: {span!r} is not a quarter or a span of them, such as 2020Q2:2021Q4")
        quarters += range(begins, ends + 1)
    return quarters


def _loss_rates(file: reader.QuarterlyFile, columns: Mapping[str, str]) -> pl.DataFrame:
    """`quarter` and each segment's yearly fraction, from the column that `columns` names for it."""
    rates = pl.DataFrame({segment: file.numbers(name) for segment, name in columns.items()})
    for segment, name in columns.items():
        file.refuse(name, ~rates[segment].is_between(-100, 100), "is not a percentage a year")
    if reader.are_fractions(pl.concat(rates.get_columns())):
        raise LoanwatchError(
            f"{file.path}: its rates are fractions, and should be percentages: write 1.5 for 1.5%"
        )
    return rates.select(pl.all() / 100, quarter=file.rows["quarter"])


def _driver_names(files: Sequence[reader.QuarterlyFile], chosen: Sequence[str]) -> list[str]:
    """The drivers of the chosen series; with none chosen, of every known series that the files have."""
    by_series = {each.series: name for name, each in DRIVERS.items()}
    series = [reader.series_name(name) for name in chosen]
    series = series or [name for name in by_series if any(name in file.names for file in files)]
    if not series:
        raise LoanwatchError(
            f"{files[-1].path}: it has none of the series {', '.join(by_series)}: name your own with --series"
        )
    if taken := set(series) & set(DRIVERS):
        raise UsageError(f"--series: {min(taken)} is the name of a driver: rename the column")
    return [by_series.get(name, name) for name in dict.fromkeys(series)]


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _errors(history: History, names: Sequence[str], quarters: pl.Series) -> dict[str, object]:
    """The forward test in a few figures. The worst miss is that of the path whose loss was most understated."""
    tests = forward_test(history, names)
    if tests.is_empty():
        return {"tested_paths": 0}
    worst = tests.sort(col("predicted") - col("actual"), "start").row(0, named=True)
    return {
        "tested_paths": len(tests),
        "mean_loss": floats(tests, "actual").mean(),
        "mean_error": np.abs(floats(tests, col("predicted") - col("actual"))).mean(),
        "unchanged_error": np.abs(floats(tests, col("unchanged") - col("actual"))).mean(),
        "worst_from": reader.quarter_name(quarters[worst["start"]] + 1),
        "worst_actual": worst["actual"],
        "worst_predicted": worst["predicted"],
    }


def fit_losses(
    losses: Path,
    macro: Sequence[Path],
    settings: Settings,
    series: Sequence[str] = (),
    exclude: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
) -> LossFit:
    """Fit an equation for each column of `losses` that is named for a segment, or that `columns` gives one."""
    loss_file = reader.read_quarterly(losses, settings.reading, gaps=True)
    columns = columns or {name: name for name in loss_file.names if name in (*settings.segments, ALL_LOANS)}
    if not columns:
        raise LoanwatchError(
            f"{losses}: no column is named for a segment; there are {', '.join([*settings.segments, ALL_LOANS])}"
        )
    rates = _loss_rates(loss_file, columns)
    notes = []
    if unused := [
        name for name in loss_file.names if name not in (*columns.values(), *reader.QUARTER_HEADERS, "")
    ]:
        notes.append(
            f"Columns of {losses.name} that are not segments, and were not used: {', '.join(unused)}."
        )
    if ALL_LOANS not in columns:
        rates = rates.with_columns(pl.mean_horizontal(*columns, ignore_nulls=False).alias(ALL_LOANS))
        notes.append(f"There is no column {ALL_LOANS}, so the mean of the segments stands for it.")
    notes.append(f"Segments with no column of their own move as {ALL_LOANS} does.")

    files = reader.in_sequence([reader.read_quarterly(file, settings.reading) for file in macro])
    names = _driver_names(files, series)
    needed = [driver(name).series for name in names]
    notes.append(f"The series: {', '.join(needed)}. --series chooses others.")
    table = reader.macro_series(files, needed, blanks=True)
    rates = table.select("quarter").join(rates, on="quarter", how="left", maintain_order="left")
    kept = pl.all_horizontal(col(needed).is_not_null()) & ~col("quarter").is_in(_quarters_in(exclude))
    has_macro = table.select(kept).to_series()

    equations = {}
    figures = []
    for segment in rates.columns[1:]:
        usable = has_macro & rates[segment].is_not_null()
        history = History(floats(rates, segment), table, usable.to_numpy())
        if not history.can_be_fitted():
            raise LoanwatchError(
                f"{losses}: {segment} shares {usable.sum()} quarters with the macro series, and a fit needs "
                f"{LEAST_QUARTERS} in a row"
            )
        fitted = fit_equation(history, names)
        weights = {name: _rounded(weight) for name, weight in fitted.weights.items()}
        equation = EquationFile(
            calm_rate=_rounded(fitted.calm_rate),
            persistence=_rounded(fitted.persistence),
            carry_over=_rounded(fitted.carry_over),
            weights=weights,
        )
        equations[segment] = equation
        figures.append(
            {
                "segment": segment,
                "quarters": usable.sum(),
                **equation.model_dump(exclude={"weights"}),
                **weights,
            }
            | _errors(history, names, table["quarter"])
        )
        if not any(weights.values()):
            notes.append(f"No series explains {segment}: a path will not raise its losses.")
    fitted_on = table.filter(has_macro & rates[ALL_LOANS].is_not_null())["quarter"]
    description = f"Fitted on {reader.quarter_name(fitted_on[0])} to {reader.quarter_name(fitted_on[-1])}"
    description += f", without {', '.join(exclude)}" if exclude else ""
    return LossFit(LossModelFile(description=description, equations=equations), pl.DataFrame(figures), notes)


def model_text(model: LossModelFile) -> str:
    """The model as TOML."""

    def lines_of(values: Mapping[str, object]) -> list[str]:
        def key(name: str) -> str:
            return name if name.isascii() else json.dumps(name, ensure_ascii=False)

        return [f"{key(name)} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items()]

    lines = lines_of(model.model_dump(include={"kind", "description", "relative"}))
    if model.follows:
        lines += ["", "[follows]", *lines_of(model.follows)]
    for segment, equation in model.equations.items():
        lines += ["", f"[equations.{segment}]", *lines_of(equation.model_dump(exclude={"weights"}))]
        lines += [f"weights.{line}" for line in lines_of(equation.weights)]
    return "\n".join(lines) + "\n"
