"""Totals and subtotals that look like records: known by a label, or by being the sum of other rows."""

import polars as pl

from ...schemas.messages import message
from ..cells.conventions import AmbiguousError, holds_any, none_of
from ..cells.values import Field, parse_column
from .rows import TOTAL, Rows

_LABEL = rf"{TOTAL}|(?i)[\p{{L}}\d]\s+(sub)?total\W*$"
_ALL = ["all", "todos", "todas", "system", "sistema", "industry", "sector", "consolidado"]
_ALL_BANKS = rf"^\W*({'|'.join(_ALL)})\b"
_LABEL_WORDS = ["total", "sum", *_ALL]
_GROUPS = [["bank_id", "as_of", "segment"], ["bank_id", "as_of", "unit"], ["bank_id", "as_of"], ["as_of"], []]
_ROUNDING = 0.0051  # of each amount, to the cent
_MANY = 10
_CONTROL_GAP = 0.02

col = pl.col


def _equals(others: pl.Expr, count: pl.Expr) -> pl.Expr:
    """Whether a row's amount equals the sum of other rows, and coincidence cannot explain it.

    A row with an id of its own may be a loan of 3,000 after three of 1,000, so it needs more proof.
    """
    exact = (col("amount") - others).abs() <= _ROUNDING * count.clip(1, 4)
    digits = (col("amount") * 100).round().cast(pl.Int64, strict=False).cast(pl.String).str.strip_chars("-0")
    unlikely = ((digits.str.len_chars() >= 5) & (count >= 3)) | (col("bare") & (count >= _MANY))
    enough = (col("labelled") & (count >= 1)) | (col("unnamed") & (count >= 2)) | unlikely
    return (exact & enough & (col("amount") != 0)).fill_null(False)


def _sums_of_their_group(cells: pl.DataFrame, keys: list[str]) -> pl.Series:
    """The suspect lines that are the sum of their group's other rows, or of those above suspicion."""
    amount = col("amount").fill_null(0)
    plain = ~col("suspect")
    counted = ~col("is_total")
    sums = cells.group_by(keys).agg(
        of_all=(amount * counted).sum(),
        rows=counted.sum(),
        of_plain=(amount * plain).sum(),
        plain=plain.sum(),
    )
    suspects = cells.filter(col("suspect") & counted).join(sums, on=keys, nulls_equal=True)
    of_others = _equals(col("of_all") - amount, col("rows") - 1)
    return suspects.filter(of_others | _equals(col("of_plain"), col("plain")))["line"]


def _with_sums_found(cells: pl.DataFrame) -> pl.DataFrame:
    """`is_total` also where a row is the sum of the run above it, or of its segment, branch, bank or file."""
    groups = dict.fromkeys(tuple(name for name in names if name in cells.columns) for names in _GROUPS)
    cells = cells.select(
        col("line", "amount", "labelled", "unnamed", "bare", "suspect", "is_total"),
        *(col(name).forward_fill() for name in {name for names in groups for name in names}),
        run=col("suspect").shift(fill_value=False).cum_sum(),
        file=0,
    )
    for keys in [("run",), *groups]:
        found = _sums_of_their_group(cells, list(keys) or ["file"])
        cells = cells.with_columns(is_total=col("is_total") | col("line").is_in(found.implode()))
    return cells


def _labelled(cells: pl.Series, pattern: str) -> pl.Series:
    """A quick look for the words comes first, since most columns have none."""
    if not holds_any(cells, _LABEL_WORDS, any_case=True):
        return none_of(cells)
    return cells.str.contains(pattern).fill_null(False)


def _signs(cells: pl.DataFrame, key: str | None, details: list[str]) -> pl.DataFrame:
    """The rows with each reason why one may be a total."""
    labelled = none_of(cells["line"])
    for name in {key, "segment"} & set(cells.columns):
        labelled |= _labelled(cells[str(name)], f"{_LABEL}|{_ALL_BANKS}" if name == "bank_id" else _LABEL)
    usual = [name for name in details if name in cells.columns and cells[name].count() > len(cells) / 2]
    return cells.with_columns(
        labelled=labelled,
        unnamed=col(key).is_null() if key in cells.columns else pl.lit(False),
        bare=pl.any_horizontal(pl.lit(False), *(col(name).is_null() for name in usual)),
    )


def _sums_its_neighbours(amounts: pl.Series) -> bool:
    """Whether the first amount is the sum of the next few, or of all the rest."""
    gaps = (amounts.slice(1).cum_sum().slice(1) - (amounts[0] or 0)).abs()
    return bool((gaps <= 4 * _ROUNDING).any())


def _with_totals_found(cells: pl.DataFrame, key: str | None) -> pl.DataFrame:
    """A label alone settles it only for a row that is no whole record."""
    ends = {0: cells["amount"], len(cells) - 1: cells["amount"].reverse()}
    at_end = pl.int_range(pl.len()).is_in(
        [at for at, amounts in ends.items() if _sums_its_neighbours(amounts)]
    )
    cells = cells.with_columns(suspect=pl.any_horizontal("labelled", "unnamed", "bare", at_end))
    if not cells["suspect"].any():
        return cells.with_columns(is_total=False)
    only_words = col(key).str.contains(r"^\D*$").fill_null(True) if key in cells.columns else pl.lit(True)
    by_label = col("labelled") & (col("bare") | (only_words & (key != "bank_id")))
    return _with_sums_found(cells.with_columns(is_total=by_label))


def _flag_shortfall(rows: Rows, amounts: pl.Series, stated: float) -> None:
    found = float(amounts.sum())
    if not amounts.has_nulls() and stated > (1 + _CONTROL_GAP) * found > 0:
        rows.flag(pl.lit(message("short_of_total", share=found / stated)))


def skip_totals(rows: Rows, key: str | None, amount: str, spec: Field, details: list[str]) -> None:
    """Pass over the totals among rows that are still text, and flag a table whose rows fall short of its total.

    `key` names a record, and `details` are columns that a record fills and a total does not.
    """
    if amount not in rows.frame.columns or rows.frame.is_empty():
        return
    cells = _signs(rows.frame, key, details)
    passed_over = [each[amount] for each in rows.labelled_totals]
    texts = pl.concat([cells[amount], *passed_over])
    try:
        amounts = parse_column(texts, spec, rows.conventions, rows.grid.typed).values / spec.scale
    except AmbiguousError:
        amounts = pl.repeat(None, len(texts), dtype=pl.Float64, eager=True)
    cells = _with_totals_found(cells.with_columns(amount=amounts[: len(cells)]), key)
    totals = cells.filter("is_total")
    if lines := totals.filter(~col("labelled"))["line"].to_list():
        more = message("and_more", count=len(lines) - 1) if len(lines) > 1 else ""
        rows.notes.append(message("total_row", line=lines[0], more=more))
    if len(totals):
        rows.skip(col("line").is_in(totals["line"].implode()))
    stated = pl.concat([totals.filter("labelled")["amount"], amounts[len(cells) :]])
    _flag_shortfall(rows, cells["amount"].filter(~cells["is_total"]), max(stated.drop_nulls(), default=0.0))
