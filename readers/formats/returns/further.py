"""The numbers in a file of banks for which loanwatch has no field. They are kept, so that a fit can use them."""

import json
import math
from collections.abc import Collection, Sequence

import polars as pl

from ...cells.conventions import AmbiguousError
from ...cells.values import Field, parse_column
from ...tables.rows import Rows


def _numbers(cells: pl.Series, rows: Rows) -> pl.Series | None:
    """A column's numbers; None if it is mostly text, or could be read in two ways."""
    try:
        values, unreadable = parse_column(cells, Field(percent_sign=1.0), rows.conventions, rows.grid.typed)
    except AmbiguousError:
        return None
    return values if values.count() > unreadable.sum() else None


def further_figures(
    rows: Rows, headers: Sequence[str | None], taken: Collection[int], lines_before: int = 0
) -> pl.Series:
    """For each of the rows, a JSON object of the numbers in the columns that are not `taken`, by header.

    They are as filed, in the file's own units. A cell that is no number is left out.
    `lines_before` is as `Rows.number_from` was told.
    """
    places = {
        header: at
        for at, header in enumerate(headers[: rows.width])
        if header and at not in taken and headers.count(header) == 1
    }
    columns = {}
    if places:
        cells, _ = rows.grid.rows(list(places.values()), rows.width)
        cells = cells.with_columns(pl.col("line") + lines_before)
        cells = rows.frame.select("line").join(cells, on="line", how="left", maintain_order="left")
        parsed = {header: _numbers(cells[str(places[header])], rows) for header in sorted(places)}
        columns = {header: values.to_list() for header, values in parsed.items() if values is not None}
    texts: list[str | None] = [None] * len(rows.frame)
    for at, row in enumerate(zip(*columns.values(), strict=True)):
        given = {name: x for name, x in zip(columns, row, strict=True) if x is not None and math.isfinite(x)}
        texts[at] = json.dumps(given, ensure_ascii=False, separators=(",", ":")) if given else None
    return pl.Series("further_figures", texts, pl.String)
