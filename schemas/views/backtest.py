"""The latest back-test."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    chance,
    count,
    fraction,
    number,
    plain,
    stored_period,
    stored_run,
    years,
)
from .kinds import BacktestView


class BacktestScores(BacktestView):
    """The latest back-test: how well each measure foretold the failures that followed each period."""

    as_of: date = stored_period()
    horizon_years: float = years("Failures count up to this long after the period.")
    measure: str = plain("The measure that banks were ordered by.")
    banks: pl.Int32 = count("Ranked banks.")
    failures: pl.Int32 = count("Those that failed within the horizon.")
    auc: float = number(
        "The chance that a failed bank is ordered ahead of a surviving one.", low=0, high=1, nullable=True
    )
    auc_low: float = number("Lower end of its 95% interval.", low=0, high=1, nullable=True)
    auc_high: float = number("Upper end.", low=0, high=1, nullable=True)
    top_1_pct: pl.Int32 = count("Failures among the riskiest 1% of banks.")
    top_2_pct: pl.Int32 = count("Among the riskiest 2%.")
    top_5_pct: pl.Int32 = count("Among the riskiest 5%.")
    caveat: str = plain("Why the figures should not be relied on, if so.", nullable=True)
    run_id: pl.Int32 = stored_run("The run whose results were tested.")

    class Config:
        unique = ["as_of", "measure"]


class BacktestDeciles(BacktestView):
    """The latest back-test: expected against real failures in the next year, by decile of probability."""

    as_of: date = stored_period()
    decile: pl.Int32 = count("1 is the riskiest tenth of the banks.", low=1)
    banks: pl.Int32 = count("Banks in it.")
    expected_failures: float = number("The sum of their one-year failure probabilities.", low=0)
    failures_in_year: pl.Int32 = count("Those that failed within a year.")
    failures: pl.Int32 = count("Those that failed within the horizon.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "decile"]


class BacktestWarnings(BacktestView):
    """The latest back-test: how often a warning was followed by a failure."""

    as_of: date = stored_period()
    rule: str = plain("The rule; any and any_severe count a bank once.")
    warned: pl.Int32 = count("Ranked banks that had the warning.")
    failures: pl.Int32 = count("Those that failed within the horizon.")
    hit_rate: float = fraction("Failures over banks warned.", nullable=True)
    share_of_failures: float = fraction("The share of all failures that had the warning.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "rule"]


class BacktestFailures(BacktestView):
    """The latest back-test: each failure within the horizon of a period."""

    as_of: date = stored_period()
    bank_id: str = bank(nullable=True)
    listed_as: str = plain("The id in the list of failures.")
    bank_name: str = plain("The bank's name, or its id if none was filed.", nullable=True)
    failed_on: date = plain("The day that it was closed.")
    rank: pl.Int32 = count("Its rank in that period.", low=1, nullable=True)
    failure_probability: float = chance("The chance that it is closed within a year.", nullable=True)
    outcome: str = plain(
        "caught (in the top 5% by probability), missed, or unmatched (no ranked bank has its id).",
        one_of=["caught", "missed", "unmatched"],
    )
    run_id: pl.Int32 = stored_run()
