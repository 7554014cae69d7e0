"""Totals and subtotals that look like records: known by a label, or by being the sum of other rows."""

import polars as pl

from ..cells.conventions import AmbiguousError
from .rows import TOTAL, Rows
from .values import Field, parse_column

_LABEL = rf"{TOTAL}|(?i)[\p{{L}}\d]\s+(sub)?total\W*$"
_GROUPS = [["bank_id", "as_of", "segment"], ["bank_id", "as_of", "unit"], ["bank_id", "as_of"], ["as_of"], []]
_ROUNDING = 0.0051  # of each amount, to the cent
_MANY = 10
_CONTROL_GAP = 0.02

col = pl.col


def _equals(others: pl.Expr, count: pl.Expr) -> pl.Expr:
    """Whether a row is the sum of so many others, where chance cannot explain that.

    A row with an id of its own may be a loan of 3,000 after three of 1,000, so it needs more proof.
    """
    exact = (col("amount") - others).abs() <= _ROUNDING * count.clip(1, 4)
    digits = (col("amount") * 100).round().cast(pl.Int64, strict=False).cast(pl.String).str.strip_chars("-0")
    unlikely = ((digits.str.len_chars() >= 5) & (count >= 3)) | (col("bare") & (count >= _MANY))
    enough = (col("labelled") & (count >= 1)) | (col("unnamed") & (count >= 2)) | unlikely
    return (col("suspect") & exact & enough & (col("amount") != 0)).fill_null(False)


def _with_sums_found(cells: pl.DataFrame) -> pl.DataFrame:
    """`is_total` also where a row is the sum of the run above it, or of its segment, branch, bank or file."""
    amount = col("amount").fill_null(0)
    cells = cells.with_columns(run=col("suspect").shift(fill_value=False).cum_sum())
    of_run = _equals(amount.sum().over("run") - amount, pl.len().over("run") - 1)
    cells = cells.with_columns(is_total=col("is_total") | of_run)
    for group in dict.fromkeys(tuple(name for name in names if name in cells.columns) for names in _GROUPS):
        keys = [col(name).forward_fill() for name in group] or [pl.lit(0)]
        counted = ~col("is_total")
        of_others = _equals((amount * counted).sum().over(keys) - amount, counted.sum().over(keys) - 1)
        plain = ~col("suspect")
        of_plain = _equals((amount * plain).sum().over(keys), plain.sum().over(keys))
        cells = cells.with_columns(is_total=col("is_total") | of_others | of_plain)
    return cells


def _signs(rows: Rows, key: str | None, details: list[str]) -> pl.DataFrame:
    """Why each row may be a total. A label alone settles it only for a row that is no whole record."""
    present = rows.frame.columns
    labels = [col(name) for name in (key, "segment") if name in present]
    lacking = [
        col(name).is_null() & (col(name).count() > pl.len() / 2) for name in details if name in present
    ]
    unnamed = col(key).is_null() if key in present else pl.lit(False)
    bare = pl.any_horizontal(pl.lit(False), *lacking)
    is_label = [label.str.contains(_LABEL).fill_null(False) for label in labels]
    labelled = pl.any_horizontal(pl.lit(False), *is_label)
    only_words = col(key).str.contains(r"^\D*$").fill_null(True) if key in present else pl.lit(True)
    cells = rows.frame.with_columns(labelled=labelled, unnamed=unnamed, bare=bare)
    return cells.with_columns(
        is_total=col("labelled") & (col("bare") | (only_words & (key != "bank_id"))),
    )


def _doubt_shortfall(rows: Rows, amounts: pl.Series, stated: float) -> None:
    found = float(amounts.sum())
    if not amounts.has_nulls() and stated > (1 + _CONTROL_GAP) * found > 0:
        rows.doubt(pl.lit(f"the file's rows add up to {found / stated:.0%} of the total that it states"))


def skip_totals(rows: Rows, key: str | None, amount: str, spec: Field, details: list[str]) -> None:
    """Pass over the totals among rows that are still text, and doubt a table whose rows fall short of its total.

    `key` names a record, and `details` are columns that a record fills and a total does not.
    """
    if amount not in rows.frame.columns or rows.frame.is_empty():
        return
    cells = _signs(rows, key, details)
    passed_over = [each[amount] for each in rows.labelled_totals]
    texts = pl.concat([cells[amount], *passed_over])
    try:
        amounts = parse_column(texts, spec, rows.conventions, rows.grid.typed).values / spec.scale
    except AmbiguousError:
        amounts = pl.repeat(None, len(texts), dtype=pl.Float64, eager=True)
    cells = cells.with_columns(amount=amounts[: len(cells)])
    at_end = pl.int_range(pl.len()).is_in([0, len(cells) - 1]) & (
        col("amount") > 1.5 * col("amount").median()
    )
    cells = cells.with_columns(
        suspect=pl.any_horizontal("labelled", "unnamed", "bare", at_end.fill_null(False))
    )
    if cells["suspect"].any():
        cells = _with_sums_found(cells)
    totals = cells.filter("is_total")
    if lines := totals.filter(~col("labelled"))["line"].to_list():
        more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
        rows.notes.append(f"line {lines[0]}{more}: the sum of other rows, so it was passed over as a total")
    rows.skip(col("line").is_in(totals["line"].implode()))
    stated = pl.concat([totals.filter("labelled")["amount"], amounts[len(cells) :]])
    _doubt_shortfall(rows, cells.filter(~col("is_total"))["amount"], max(stated.drop_nulls(), default=0.0))
