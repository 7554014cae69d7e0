"""Rates, and the lists that single commands take."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    count,
    fraction,
    loan_segment,
    money,
    number,
    percent,
    plain,
    signed_money,
    years,
)
from ..messages import message
from .base import (
    LEFT_OUT,
    MAX_RATE_PCT,
    UsersTable,
)


class Rates(UsersTable):
    """A plain rates file: a row for each date and tenor of the risk-free curve."""

    date: pl.Date = plain("The day of the quote.")
    tenor_years: float = years("The time to maturity.", high=100)
    rate_pct: float = percent("The annual effective zero rate.", low=-10, high=MAX_RATE_PCT)


class ExchangeRates(UsersTable):
    """A plain file of exchange rates: a row for each date and currency."""

    date: pl.Date = plain("The day of the quote.")
    currency: str = plain("The currency's code, as the loans give it.")
    exchange_rate: float = number(
        "What one unit of it is worth in the workspace's currency.", low=1e-9, high=1e8
    )


class Failures(UsersTable):
    """A list of failed banks, for `backtest`."""

    bank_id: str | None = bank(nullable=True)
    certificate: float | None = count("The insurer's own number for the bank.", nullable=True)
    failed_on: date = plain("The day that it was closed.")
    name: str | None = plain("The bank's name.", nullable=True)
    resolution: str | None = plain(
        "Banks that were only assisted are passed over.",
        one_of=["failure"],
        nullable=True,
        hint=message("hints.resolution"),
    )
    cost: float | None = signed_money(
        "What it cost the insurer; a gain is negative.", nullable=True, otherwise=LEFT_OUT
    )


class Applications(UsersTable):
    """Loan applications, for `select`."""

    id: str | None = plain("The application's id; its line unless given.", nullable=True)
    amount: float = money("The amount asked for.")
    pd: float = fraction("The one-year probability of default.")
    term_quarters: float | None = number("The term, in quarters.", low=1, high=400, nullable=True)
    term_months: float | None = number("The term, in months.", low=1, high=1200, nullable=True)
    term_years: float | None = years("The term.", low=0.01, high=100, nullable=True)
    lgd: float | None = fraction("Loss given default.", nullable=True)
    rate_pct: float | None = percent("The rate offered.", low=0, high=MAX_RATE_PCT, nullable=True)
    segment: str | None = loan_segment(nullable=True)
    amortization: str | None = plain("How it is repaid.", one_of=["annuity", "bullet"], nullable=True)


class PastLoans(UsersTable):
    """Loans that have ended, for `price --past-loans`."""

    amount: float = money("The amount lent.")
    term_years: float = years("The agreed term.", low=1e-4, high=100)
    repaid: bool = plain("It was repaid, in time or late.")
    actual_term_years: float | None = years("How long repayment took.", high=100, nullable=True)
