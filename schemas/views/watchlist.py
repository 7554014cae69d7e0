"""Market values, runs, and the watch list."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    code_of,
    count,
    money,
    number,
    plain,
    probability_of,
    ratio,
    signed_money,
    stored_period,
    stored_run,
)
from .kinds import PeriodView

STATUSES = ("act", "watch", "clear")


class MarketSolvency(PeriodView):
    """Each ranked bank at market prices, and what a run would find there."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bond_loss: float = signed_money("The loss on bonds that reported equity leaves out; a gain is negative.")
    loan_loss: float = money("What the performing loans have lost in value since their rates were set.")
    market_equity: float = signed_money("Equity as reported, less intangibles and those two losses.")
    uninsured_deposits: float = money("The deposits that are not insured.")
    uninsured_basis: str = plain(
        "filed, estimated_from_accounts, deposits_less_insured, or assumed (by runs.assumed_uninsured_share)."
    )
    liquid_assets: float = money("Cash, balances at other banks and money lent overnight; 0 if not filed.")
    equity_after_run: float = signed_money("Market equity plus the deposit franchise.")
    deposit_franchise: float = money(
        "The part of all losses on rates that cheap, stable deposits make up for."
    )
    short_borrowing: float = money("Borrowed money that is due within a year.")
    assets: float = money("Total assets as filed, else as failure.loans_to_assets gives them.")
    funding_gap: float = ratio("Uninsured deposits and short borrowing, less liquid assets, over assets.")
    run_probability: float = probability_of("The chance of failing by a run within a year.")
    assumed: str = plain(
        "What had to be assumed: total_assets, uninsured_deposits, cash, bonds, repricing, past_rates.",
        nullable=True,
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]


class Watchlist(PeriodView):
    """Every ranked bank, the likeliest to fail first. Those that are not clear are the watch list."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    position: pl.Int32 = count("1 is the likeliest to fail.", low=1)
    status: str = plain(
        "act, watch or clear, by the thresholds in [watchlist] or by a decision.", one_of=STATUSES
    )
    failure_probability: float = probability_of("The chance that it fails within a year, in any way.")
    credit_probability: float = probability_of(
        "The chance that losses on loans close it; null if the model has no such mode.", nullable=True
    )
    run_probability: float = probability_of("The chance that a run does; likewise.", nullable=True)
    expected_cost: float = money(
        "The fund's expected loss on it; null with no figure for deposits.", nullable=True
    )
    reasons: str = plain("Up to three reasons, with their figures; empty for a clear bank.")
    fraud_probability: float = probability_of(
        "The constant for fraud, which no filing shows. It is the same for all.", nullable=True
    )
    run_id: pl.Int32 = stored_run()
    three_year_probability: float = probability_of(
        "The chance that it fails within three years, on average over the cycle.", nullable=True
    )
    vulnerable: bool = plain("It is clear, but that chance is watchlist.vulnerable or more.", nullable=True)
    vulnerabilities: str = plain("Up to three causes of a chance so high; else empty.", nullable=True)
    model_status: str = plain("Its status, had no decision overridden it.", one_of=STATUSES)

    class Config:
        unique = ["as_of", "bank_id"]


class FailureContributions(PeriodView):
    """The named parts of each ranked bank's chance of failing, as the failure model gives them."""

    as_of: date = stored_period()
    bank_id: str = bank()
    horizon_years: pl.Int32 = count("The horizon of the chance.", low=1)
    kind: str = plain(
        "mode: a way to fail. driver: a cause of one. change: a cause of the move since the last period.",
        one_of=["mode", "driver", "change"],
    )
    mode: str = plain("The way to fail that it belongs to: credit, run or fraud in the structural model.")
    name: str = plain("The contribution's name.")
    place: pl.Int32 = count("Its place in the model's own order.", low=1)
    value: float = number("A mode's chance, a driver's weight within its mode, or a change in the chance.")
    figure: float = number("The figure that its sentence gives.")
    comparison: float = number("The figure that it sets beside that, if any.", nullable=True)
    material: bool = plain("False for a driver that weighs little, or whose mode is a minor one.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "horizon_years", "kind", "name"]


class WatchlistReasons(PeriodView):
    """The reasons of the banks on the watch list, one to a row."""

    as_of: date = stored_period()
    bank_id: str = bank()
    place: pl.Int32 = count("1 is the bank's first reason.", low=1)
    reason: str = plain("The kind of reason.")
    figure: float = ratio("The figure that it gives.")
    comparison: float = ratio("The figure that it sets beside that, if any.", nullable=True)
    sentence: str = plain("The reason in words.")
    run_id: pl.Int32 = stored_run()
    sentence_code: str = code_of("sentence")

    class Config:
        unique = ["as_of", "bank_id", "place"]


class VulnerabilityReasons(PeriodView):
    """Why a bank's chance of failing within three years is watchlist.vulnerable or more, one cause to a row."""

    as_of: date = stored_period()
    bank_id: str = bank()
    place: pl.Int32 = count("1 is the bank's weightiest.", low=1)
    reason: str = plain("The kind of cause.")
    figure: float = ratio("The figure that it gives.")
    comparison: float = ratio("The figure that it sets beside that, if any.", nullable=True)
    sentence: str = plain("The cause in words.")
    run_id: pl.Int32 = stored_run()
    sentence_code: str = code_of("sentence")

    class Config:
        unique = ["as_of", "bank_id", "place"]
