"""The currency of each row of a table, from a column or from the signs beside its amounts."""

from collections.abc import Mapping

import polars as pl

from ...schemas.messages import message
from ..cells.conventions import BLANKS
from ..cells.currencies import could_be_a_code, currencies_of_amounts, currency_code, is_same_currency
from ..cells.faults import is_fault
from ..cells.values import Field
from .rows import Rows

# A column under one of these headers is read, whatever the layout says: to pass over it would add unlike amounts.
CURRENCY_HEADERS = [
    *("currency", "currency_code", "loan_currency", "ccy", "curr", "iso_currency"),
    *("moneda", "tipo_de_moneda", "tipo_moneda", "clave_moneda", "divisa", "moeda", "devise"),
]

col = pl.col


def _signs(rows: Rows, name: str) -> pl.Series | None:
    """The currency that each amount of a column names; None if none does."""
    cells = rows.frame[name]
    if cells.cast(pl.Float64, strict=False).count() == cells.count():
        return None
    if not cells.str.join("").str.contains(r"[\p{L}\p{Sc}]").item():
        return None
    signs = currencies_of_amounts(cells)
    return signs if signs.count() else None


def _as_codes(rows: Rows) -> None:
    written = rows.frame.select(col("currency").filter(~is_fault(col("currency"))).unique().drop_nulls())
    codes = {cell: None if cell.lower() in BLANKS else currency_code(cell) for cell in written["currency"]}
    known = [cell for cell, code in codes.items() if code is None or could_be_a_code(code)]
    rows.reject(~col("currency").is_in(known), "currency", "unknown_value", message("unknown_currency"))
    rows.set(
        currency=col("currency").replace_strict(codes, default=None, return_dtype=pl.String).cast(pl.String)
    )


def set_currencies(rows: Rows, fields: Mapping[str, Field], amount: str | None, own: str) -> None:
    """Make `currency` a code, or null for the country's own. The amounts must still be text.

    With no column for it, it is the sign of each row's `amount`, if the signs differ. Other amounts are taken
    to be in the row's currency, and a doubt is raised where their signs say otherwise.
    """
    amounts = [name for name in rows.positions if name in fields and fields[name].is_money]
    has_column = "currency" in rows.frame.columns
    if has_column:
        _as_codes(rows)
    signs = {name: found for name in amounts if (found := _signs(rows, name)) is not None}
    named = {code for found in signs.values() for code in found.unique().drop_nulls()}
    if amount in signs and not has_column:
        filled = signs[amount].filter(rows.frame[amount].str.contains("[1-9]"))
        if filled.n_unique() > 1:
            rows.set(currency=signs[amount])
    for name, found in signs.items():
        if "currency" in rows.frame.columns:
            pairs = (
                pl.DataFrame([found.alias("sign"), rows.frame["currency"]]).drop_nulls("sign").unique().rows()
            )
            differs = any(not is_same_currency(sign, code or currency_code(own)) for sign, code in pairs)
        else:
            differs = len(named) > 1
        if differs:
            rows.doubt(message("mixed_signs", field=name))
            return


def flag_other_currencies(rows: Rows, own: str) -> None:
    """Flag the rows that are not in the workspace's currency, of a table whose amounts are never converted."""
    if "currency" in rows.frame.columns and (home := currency_code(own)):
        others = [
            code for code in rows.frame["currency"].unique().drop_nulls() if not is_same_currency(code, home)
        ]
        rows.flag(
            pl.when(col("currency").is_in(others).any()).then(pl.lit(message("figures_abroad", own=own)))
        )
