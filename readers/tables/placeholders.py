"""Figures that would lower a loss, and cannot be meant: a system's stand-in for no value, or an absurd amount."""

from collections.abc import Mapping

import polars as pl

from ...schemas.inputs.base import LEFT_OUT
from ...schemas.messages import message
from ..cells.values import Field
from .rows import Rows

# The most that each figure of a loan can be, as a multiple of its balance or of its segment's median, if greater.
# A home can be worth many times what is still owed on it.
_MOST_TIMES_THE_LOAN = {"collateral": 100, "cash_collateral": 50, "reserve": 2}
_ROUND_TIMES_THE_LOAN = 10  # the same for a power of ten
_OF_A_BANK = (
    *(
        "equity",
        "reserves",
        "pre_provision_income",
        "cash",
        "unrealised_gains",
        "bonds_at_market",
        "total_assets",
    ),
    *("insured_deposits", "regulatory_capital", "tier1_capital", "loan_interest"),
)
_LARGEST_INTEGERS = [2.0**31 - 1, 2.0**32 - 1, 2.0**53 - 1]
_OTHERS = [
    *_LARGEST_INTEGERS,
    123_456_789.0,
    1_234_567_890.0,
    *(d * (10**n - 1) / 9 for d in (1, 7, 8) for n in range(8, 16)),
]

col = pl.col


def _is_placeholder(value: pl.Expr, least_digits: int, others: list[float]) -> pl.Expr:
    """A row of nines, with or without cents, or another number that systems write for no value."""
    nines = [10.0**digits - 1 for digits in range(least_digits, 16)]
    return (value + 1e-6).floor().is_in([*nines, *others])


def amend_loan_placeholders(rows: Rows, fields: Mapping[str, Field]) -> None:
    """Leave out a loan's parsed collateral, reserve or count where it is a placeholder, or out of all proportion."""
    for name in [name for name in (*_MOST_TIMES_THE_LOAN, "loan_count") if name in rows.frame.columns]:
        filed = col(name) / fields[name].scale if name in fields else col(name)
        large = rows.frame.select("line", "balance", name).filter(col(name) > col("balance"))
        if large.is_empty():
            continue
        stand_ins = large.filter(_is_placeholder(filed, 5, _OTHERS))["line"]
        rows.amend(
            col("line").is_in(stand_ins.implode()), name, "implausible", message("placeholder"), LEFT_OUT
        )
        most = _MOST_TIMES_THE_LOAN.get(name, 1)
        is_round = (filed >= 1e6) & (filed.log10().round(9) % 1 == 0)
        limit = pl.when(is_round).then(min(most, _ROUND_TIMES_THE_LOAN)).otherwise(most)
        if large.select((col(name) > limit * col("balance")).any()).item():
            size = pl.max_horizontal("balance", col("balance").median().over("bank_id", "segment"))
            rows.amend(col(name) > limit * size, name, "implausible", message("out_of_proportion"), LEFT_OUT)


def amend_bank_placeholders(rows: Rows, fields: Mapping[str, Field]) -> None:
    """Leave out a bank's parsed figure that is a placeholder. A row whose equity is one is rejected."""
    for name in [name for name in _OF_A_BANK if name in rows.frame.columns]:
        stands_in = _is_placeholder(col(name) / fields[name].scale, 7, _LARGEST_INTEGERS)
        if name == "equity":
            rows.reject(stands_in, name, "implausible", message("placeholder"))
        else:
            rows.amend(stands_in, name, "implausible", message("placeholder"), LEFT_OUT)
