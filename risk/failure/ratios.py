"""The ratios that a fitted failure model may weigh, each with its economic sign and the range that counts.

See Cole and White, Déjà vu all over again (2012), and Correia, Luck and Verner, Failing Banks (2024).
"""

import json
import math
from typing import NamedTuple

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.ratio import ratio
from ..solvency.balance_sheet import bad_assets

STRUCTURAL = "structural_log_odds"
# Added to the structural probability before its log-odds are taken: smaller ones tell no banks apart.
LEAST_PROBABILITY = 1e-5

col = pl.col


class Range(NamedTuple):
    """Where a ratio counts, and which way."""

    sign: int  # 1 if more is riskier, −1 if less is, 0 if the data decide
    low: float
    high: float


RANGES = {
    STRUCTURAL: Range(1, -12.0, 12.0),
    "capital": Range(-1, 0.0, 0.15),  # it bears the losses
    "bad_assets": Range(1, 0.0, 0.10),  # they are tomorrow's losses
    "late_loans": Range(1, 0.0, 0.06),  # and these are tomorrow's bad assets
    "earnings": Range(-1, -0.03, 0.03),  # they rebuild capital
    "charge_offs": Range(1, 0.0, 0.05),  # losses persist
    "construction": Range(1, 0.0, 5.0),  # no loans lose more when property falls
    "commercial_property": Range(1, 0.0, 8.0),  # these come next
    "brokered": Range(1, 0.0, 0.4),  # bought money funds fast growth, and leaves first
    "borrowing": Range(1, 0.0, 0.3),  # so does short borrowing
    "cash": Range(-1, 0.0, 0.3),  # it meets withdrawals
    "size": Range(0, -1.5, 2.5),  # large banks are more often saved, and in some countries take more risk
    "loan_growth": Range(1, 0.0, 0.6),  # new loans have not had time to go bad
    "three_year_growth": Range(1, 0.0, 0.4),
}


def property_loans(segment_risk: pl.DataFrame) -> pl.DataFrame:
    """Each bank's `construction_loans` and `commercial_property_loans`, as amounts.

    They are null where the filings cannot tell: if no bank has the segment, or if a bank gives all its loans as
    `other` where most banks name theirs.
    """
    segments = {"construction_loans": "construction", "commercial_property_loans": "commercial_real_estate"}
    balances = {
        name: col("balance") * (col("segment") == segment)
        for name, segment in (segments | {"other": "other"}).items()
    }
    banks = sum_by(segment_risk, ["bank_id"], loans=col("balance"), **balances)
    unsplit = (col("other") == col("loans")) & ((col("other") / col("loans")).median() < 0.5)
    return banks.select(
        "bank_id", *(pl.when((col(name).max() > 0) & ~unsplit).then(name) for name in segments)
    )


def structural_log_odds(probability: pl.Expr) -> pl.Expr:
    """The log-odds of a probability, kept `LEAST_PROBABILITY` away from 0 and from 1."""
    return ((probability + LEAST_PROBABILITY) / (1 - probability + LEAST_PROBABILITY)).log()


def ratios() -> dict[str, pl.Expr]:
    """Each ratio of `RANGES`, over a period's banks. It is null for a bank that filed too little.

    The banks have the columns of `bank_rankings`, `bank_trends` and `property_loans`, their funding as filed,
    `assets`, `tangible_equity` and `structural_probability`.
    """
    assets = col("assets")
    equity = col("tangible_equity")
    loans = col("total_loans")

    def over_equity(name: str) -> pl.Expr:
        """Loans of less than the equity cannot be a concentration, however they are split."""
        too_few_to_matter = (loans < equity) & col(name).is_not_null().any()
        return ratio(col(name).fill_null(pl.when(too_few_to_matter).then(0.0)), equity)

    return {
        STRUCTURAL: structural_log_odds(col("structural_probability")),
        "capital": equity / assets,
        "bad_assets": bad_assets() / assets,
        "late_loans": col("early_arrears") / loans,
        "earnings": col("pre_provision_income") / assets,
        "charge_offs": col("last_charge_offs") / loans,
        "construction": over_equity("construction_loans"),
        "commercial_property": over_equity("commercial_property_loans"),
        "brokered": pl.when(col("deposits") == 0)
        .then(0.0)
        .otherwise(col("brokered_deposits") / col("deposits")),
        "borrowing": col("filed_borrowing") / assets,
        "cash": col("filed_cash") / assets,
        "size": (assets / assets.median()).log10(),
        "loan_growth": col("loan_growth"),
        "three_year_growth": col("three_year_growth"),
    }


def further_ratios(banks: pl.DataFrame, names: list[str]) -> list[pl.Series]:
    """Those of `names` that are further columns of a banks file, from `further_figures` and `assets`.

    `column:HEADER` is the figure as filed, and `share:HEADER` that over assets. Capitals do not matter.
    """
    wanted = [name for name in names if name not in RANGES]
    filed = [
        {header.casefold(): figure for header, figure in json.loads(text or "{}").items()}
        for text in (banks["further_figures"] if wanted else [])
    ]
    columns = []
    for name in wanted:
        kind, header = name.split(":", 1)
        figures = pl.Series([row.get(header.casefold(), math.nan) for row in filed], dtype=pl.Float64)
        columns.append((figures / banks["assets"] if kind == "share" else figures).fill_nan(None).alias(name))
    return columns
