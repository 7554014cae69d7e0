"""The latest back-test."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    code_of,
    count,
    fraction,
    money,
    number,
    plain,
    probability_of,
    ratio,
    signed_money,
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
    caveat_code: str = code_of("caveat")
    seen: bool = plain(
        "The model was fitted on some of these outcomes, so this is no fair test.", nullable=True
    )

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
    failure_probability: float = probability_of("The chance that it is closed within a year.", nullable=True)
    outcome: str = plain(
        "caught (in the top 5% by probability), missed, or unmatched (no ranked bank has its id).",
        one_of=["caught", "missed", "unmatched"],
    )
    run_id: pl.Int32 = stored_run()


_LIST = (
    "failure_probability is the model's watch list; with_overrides and with_vulnerable add those; texas_ratio and "
    "equity_to_assets are cut at its length."
)


class BacktestLists(BacktestView):
    """The latest back-test: what the watch list held, beside lists of the same length by two simple ratios."""

    as_of: date = stored_period()
    measure: str = plain(_LIST)
    list_length: pl.Int32 = count("Banks on the list.")
    failures_held: pl.Int32 = count("Those that failed within the horizon.")
    failures_in_year_held: pl.Int32 = count("Those that failed within a year.")
    cost_share_held: float = fraction(
        "Their share of the cost of all ranked banks that failed within the horizon. A gain counts as 0.",
        nullable=True,
    )
    median_quarters_ahead: float = number(
        "The median of backtest_leads.quarters_ahead, over the failures held.", low=0, nullable=True
    )
    costs_assumed: pl.Int32 = count("Failures, held or not, whose cost was assumed.")
    costs_unknown: pl.Int32 = count("Failures with neither a cost nor deposits, which the share leaves out.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "measure"]


class BacktestLeads(BacktestView):
    """The latest back-test: for each ranked bank that failed within the horizon, how early each list had it."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    measure: str = plain(_LIST)
    failed_on: date = plain("The day that it was closed.")
    held: bool = plain("Whether it was on the list in this period.")
    listed_since: date = plain(
        "The first stored period from which it stayed listed, in every one that ranks it, until it failed.",
        nullable=True,
    )
    quarters_ahead: float = number("From then to its failure; 0 if it was not listed at the last.", low=0)
    cost: float = signed_money("What its failure cost the fund; a gain is negative.", nullable=True)
    cost_basis: str = plain(
        "given in the list of failures, assumed (insured deposits times premiums.loss_given_failure), or unknown.",
        one_of=["given", "assumed", "unknown"],
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "measure"]


class BacktestChargeOffs(BacktestView):
    """The latest back-test: each bank's expected charge-offs, beside those that it filed a year later."""

    as_of: date = stored_period()
    bank_id: str = bank()
    total_loans: float = money("Its loans in the period.")
    expected_charge_offs: float = money("The net charge-offs that were expected in the next twelve months.")
    last_charge_offs: float = signed_money("Those of the year before.", nullable=True)
    next_charge_offs: float = signed_money("Those that followed.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]


class BacktestChargeOffScores(BacktestView):
    """The latest back-test: how well charge-offs were foretold, over banks with `charge_offs.least_loans`."""

    as_of: date = stored_period()
    measure: str = plain("What foretold them.", one_of=["expected_charge_offs", "last_charge_offs"])
    banks: pl.Int32 = count("Banks that filed charge-offs in both years.")
    rank_correlation: float = number(
        "Spearman's, between the rates on loans that were foretold and that followed.",
        low=-1,
        high=1,
        nullable=True,
    )
    mean_bank_ratio: float = ratio(
        "The banks' mean rate that was foretold, over the one that followed.", nullable=True
    )
    system_ratio: float = ratio("The same for the sum of their amounts.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "measure"]
