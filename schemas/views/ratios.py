"""The ratios that supervisors read first."""

from datetime import date

import polars as pl

from .. import columns
from ..columns import bank, count, fraction, money, plain, stored_period, stored_run
from .kinds import PeriodView

# The glossary defines each.
RATIOS = (
    "equity_to_assets",
    "market_equity_to_assets",
    "arrears_to_loans",
    "defaulted_to_loans",
    "reserve_coverage",
    "texas_ratio",
    "income_to_assets",
    "charge_offs_to_loans",
    "loan_growth",
    "cash_to_assets",
    "uninsured_to_assets",
    "largest_segment_share",
    "largest_borrower_to_equity",
    "capital_ratio",
)


class BankRatios(PeriodView):
    """Each ranked bank's ratios beside its peers'. A ratio for which it filed too little has no row."""

    as_of: date = stored_period()
    bank_id: str = bank()
    ratio: str = plain(f"{', '.join(RATIOS)}. The glossary defines each.", one_of=RATIOS)
    value: float = columns.ratio("The bank's own.")
    peer_group: str = plain("Its peers: by size and kind of lending, or as peers.groups names them.")
    peer_median: float = columns.ratio("The median of the banks in that group that have the ratio.")
    peer_percentile: float = fraction("The share of them with a lower value; equal ones count as half.")
    peers: pl.Int32 = count("How many they are, with the bank itself.", low=1)
    peer_assets_from: float = money("The least assets in the group, if it has a limit.", nullable=True)
    peer_assets_to: float = money("The assets that are too large for it, if any.", nullable=True)
    peer_segment: str = plain(
        "The segment that has most of each one's loans, if that defines it.", nullable=True
    )
    run_id: pl.Int32 = stored_run()
    basis: str = plain(
        "Of capital_ratio, as in regulatory_capital: equity marks the stand-in. Its peers have the same.",
        nullable=True,
    )

    class Config:
        unique = ["as_of", "bank_id", "ratio"]
