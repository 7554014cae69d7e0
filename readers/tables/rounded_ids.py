"""Long ids that a spreadsheet has rounded, so that different loans, borrowers or banks seem to share one."""

import polars as pl

from ...schemas.messages import message
from ..cells.conventions import holds_any
from ..cells.ids import LINE_ID, has_lost_digits, is_rounded
from .rows import Rows

_KEPT_DIGITS = 15
_OF_PEOPLE = ("borrower_id", "national_id", "replaces_loan_id")

col = pl.col


def _may_have_exponents(ids: pl.Series) -> bool:
    """One quick look, since most columns have none."""
    return holds_any(ids, ".,+")


def _may_share_rounded(ids: pl.Series) -> bool:
    is_long = (ids.str.len_bytes() > _KEPT_DIGITS).any()
    return (is_long or _may_have_exponents(ids)) and ids.hash().n_unique() < len(ids)


def tell_rounded_ids_apart(rows: Rows, key: str) -> None:
    """Number by line the records that share a rounded `key`, while they are still text.

    Rows that are alike in every cell keep one id, and so are still duplicates. A borrower's rounded id is left out.
    """
    if key in rows.positions and _may_share_rounded(rows.frame[key]):
        filing = [name for name in ("bank_id", "as_of", "cnbv_id") if name in rows.positions]
        shared = is_rounded(col(key)) & (pl.len().over(*filing, key) > 1)
        if len(lines := rows.frame.filter(shared)["line"]):
            first_alike = col("line").first().over(list(rows.positions))
            rows.set(**{key: pl.when(shared).then(pl.format(LINE_ID, first_alike)).otherwise(key)})
            rows.notes.append(message("rounded_ids", count=len(lines), field=key, line=lines[0]))
    for name in [
        name for name in _OF_PEOPLE if name in rows.positions and _may_have_exponents(rows.frame[name])
    ]:
        if len(lines := rows.frame.filter(has_lost_digits(col(name)))["line"]):
            rows.set(**{name: pl.when(~has_lost_digits(col(name))).then(name)})
            rows.notes.append(message("rounded_links", count=len(lines), field=name, line=lines[0]))
    if "bank_id" in rows.positions:
        banks = rows.frame.select(col("bank_id").unique()).filter(has_lost_digits(col("bank_id")))["bank_id"]
        if len(banks):
            rows.flag(
                pl.when(col("bank_id").first().is_in(banks.implode())).then(pl.lit(message("rounded_bank")))
            )
