"""Each item of one bank's return, with the formula that gave it and the cells that it came from."""

from collections.abc import Mapping

import polars as pl

from ....schemas.errors import LoanwatchError
from ...cells.labels import label_key
from ...files.grids import open_grids
from ...layouts.returns import Choice, ReturnsLayout
from ...tables.reading import Context
from .finding import tables_in_download, tables_in_file, text_pieces
from .gathering import gather
from .items import choice_values, items_of
from .read import with_stamped_period

_MOST_CELLS = 12  # of one code
_BANKS_NAMED = 12

col = pl.col


def _rows_of(codes: pl.DataFrame, bank: str) -> pl.DataFrame:
    """The rows of the bank with this id or name, or else of the only one whose name has these words in it."""
    names = codes["name"] if "name" in codes.columns else codes["bank_id"]
    keys = [
        {label_key(id_).lstrip("0"), label_key(name or id_)}
        for id_, name in zip(codes["bank_id"], names, strict=True)
    ]
    wanted = label_key(bank).lstrip("0")
    rows = codes.filter(pl.Series([wanted in each for each in keys], dtype=pl.Boolean))
    if rows.is_empty():
        rows = codes.filter(
            pl.Series([any(wanted in key for key in each) for each in keys], dtype=pl.Boolean)
        )
    if len(ids := rows["bank_id"].unique().sort()) > 1:
        raise LoanwatchError(f"{bank!r} could be any of {', '.join(ids.head(_BANKS_NAMED))}: give its id")
    return rows


def _sources(choice: Choice, cells: pl.DataFrame, layout: ReturnsLayout) -> list[str]:
    """For each code of a formula: its cells and what they hold, or that it was not found."""
    found = []
    for code in dict.fromkeys(factor.code for term in choice.terms() for factor in term.factors):
        spelt = (cells.filter(code=each) for each in layout.spellings(code))
        rows = next((each for each in spelt if len(each)), cells.clear()).select("cell", "amount").rows()
        shown = [f"{cell} = {amount:,.15g}" for cell, amount in rows[:_MOST_CELLS]]
        more = [f"{len(rows) - _MOST_CELLS} more"] * (len(rows) > _MOST_CELLS)
        found.append(", ".join([*shown, *more]) or f"{code} not found")
    return found


def trace_bank(
    files: Mapping[str, bytes], layout: ReturnsLayout, context: Context, bank: str
) -> pl.DataFrame:
    """`bank_id, as_of, item, value, formula, cells`, for the bank's latest period or the one that is asked for.

    Values are in the layout's units, before any is annualised. There are no rows if the return lacks the bank.
    """
    if layout.download:
        tables, _ = tables_in_download(files, layout, context, traces=True)
        context = with_stamped_period(files, layout, context)
    else:
        ((file, data),) = files.items()
        grids = open_grids(next(text_pieces(data)), context.settings.reading.encoding)
        tables = tables_in_file(file, data, grids, layout, context, traces=True)
    gathered = gather(tables, layout, context.as_of)
    asked = [period for period in gathered.periods if period == context.asked_period]
    codes = (
        _rows_of(gathered.codes.filter(col("as_of").is_in(asked or gathered.periods)), bank)
        .sort("as_of")
        .tail(1)
    )
    columns = ["bank_id", "as_of", "item", "value", "formula", "cells"]
    if codes.is_empty():
        return pl.DataFrame(schema=columns)
    filing = codes.select("bank_id", "as_of").row(0, named=True)
    cells = gathered.cells.filter(**filing)
    if layout.download:
        cells = cells.with_columns(cell=col("file").str.extract(r"([^/]*)$") + " " + col("cell"))
    items = items_of(codes, layout)
    rows = []
    for name, choices in layout.formulas.items():
        values = codes.select(pl.concat_list(choice_values(name, layout, set(codes.columns)))).item()
        held = [each for each in choices if each.ends()[0] <= filing["as_of"] <= each.ends()[1]]
        taken = [each for each, value in zip(choices, values, strict=True) if value is not None]
        if choice := next(iter(taken or held), None):
            formula = " ".join(str(choice.formula).split()) + f" times {choice.times:g}" * (choice.times != 1)
            rows.append(
                (
                    *filing.values(),
                    name,
                    items[name].item(),
                    formula,
                    "; ".join(_sources(choice, cells, layout)),
                )
            )
    return pl.DataFrame(rows, columns, schema_overrides={"value": pl.Float64}, orient="row")
