"""The tables that users give, under the column names of the plain files.

A column typed `| None` may be left out, and one that is `nullable` may have empty cells. The readers
take from here how to parse each column, its range, and what becomes of a bad value.
"""

from datetime import date
from typing import Any, Unpack

import polars as pl

from .columns import (
    Options,
    bank,
    count,
    fraction,
    loan_segment,
    money,
    number,
    percent,
    period_end,
    plain,
    ratio,
    signed_money,
    years,
)
from .messages import message
from .table import Table

AMORTIZATIONS = ("annuity", "linear", "bullet", "revolving")
RATE_TYPES = ("fixed", "floating")
MAX_RATE_PCT = 1000.0
MAX_DAYS = 40_000

IMPUTED = message("imputed")
LEFT_OUT = message("left_out")


def stock(description: str, **options: Unpack[Options]) -> Any:
    """A bank's amount at the period's end. It may be empty, and negative only with `low=None`."""
    usual: Options = {"timing": "stock", "nullable": True, "otherwise": LEFT_OUT}
    return money(description, **(usual | options))


def flow(description: str, **options: Unpack[Options]) -> Any:
    """A bank's income or cost at a yearly rate. A return's year-to-date amount is annualised on reading."""
    return stock(description, **(options | {"timing": "flow"}))


class UsersTable(Table):
    """A user's file, which may have other columns too."""

    class Config:
        strict = False

    @classmethod
    def validate(cls, check_obj: Any, *args: Any, **kwargs: Any) -> Any:
        """Pandera's `validate`, which here also takes dates that are still ISO text, as in a CSV just read."""
        found = check_obj.collect_schema()
        dates = [
            name for name, dtype in cls.dtypes().items() if dtype == pl.Date and found.get(name) == pl.String
        ]
        return super().validate(check_obj.with_columns(pl.col(dates).str.to_date("%F")), *args, **kwargs)


class Loans(UsersTable):
    """A plain loans file: a row for each loan or pool."""

    bank_id: str | None = bank()
    as_of: date | None = period_end()
    loan_id: str = plain("The loan's id, unique within its bank and period.")
    balance: float = money("What is owed.")
    segment: str = loan_segment(hint=message("hints.segment"))
    rate_pct: float | None = percent(
        "The nominal yearly rate.", low=0, high=MAX_RATE_PCT, nullable=True, otherwise=IMPUTED
    )
    maturity_date: date | None = plain("When the last payment falls due.", nullable=True, otherwise=IMPUTED)
    hazard: float | None = ratio("A yearly hazard, used as given.", low=0, high=50, nullable=True)
    pd: float | None = fraction("A one-year probability of default, used as given.", nullable=True)
    payments_per_year: float | None = number(
        "12 unless given.", low=0.01, high=366, nullable=True, otherwise=IMPUTED
    )
    amortization: str | None = plain(
        "How it is repaid; an annuity unless given.", one_of=AMORTIZATIONS, nullable=True, otherwise=IMPUTED
    )
    market_value: float | None = money(
        "Its price; the balance unless given.", nullable=True, otherwise=IMPUTED
    )
    lgd: float | None = fraction("Loss given default; its segment's unless given.", nullable=True)
    days_past_due: float | None = count("Days in arrears.", high=MAX_DAYS, nullable=True)
    defaulted: bool | None = plain("It is in default, whatever its days past due.", nullable=True)
    reserve: float | None = money("The reserve held against it.", nullable=True, otherwise=LEFT_OUT)
    borrower_id: str | None = plain("A borrower's loans default together.", nullable=True)
    unit: str | None = plain("The branch or business line that capital is allocated to.", nullable=True)
    loan_count: float | None = count(
        "Above 1, the row is a pool of so many loans.",
        low=1,
        nullable=True,
        otherwise=message("one_loan"),
    )
    rate_type: str | None = plain(
        "Whether its rate is fixed until it matures.",
        one_of=RATE_TYPES,
        nullable=True,
        otherwise=LEFT_OUT,
        hint=message("hints.rate_type"),
    )
    start_date: date | None = plain("When it was made.", nullable=True, otherwise=LEFT_OUT)
    rate_set_date: date | None = plain(
        "When its rate was set; its start unless given.", nullable=True, otherwise=LEFT_OUT
    )
    collateral: float | None = money(
        "The value of the property that secures it, before any haircut.", nullable=True, otherwise=LEFT_OUT
    )
    cash_collateral: float | None = money("The deposits that secure it.", nullable=True, otherwise=LEFT_OUT)
    restructured: bool | None = plain("Its terms were eased for a borrower in trouble.", nullable=True)
    related_party: bool | None = plain("It is to an owner, an officer or their kin.", nullable=True)


class TapeLoans(Loans):
    """A lender's own tape: the plain columns, and those that only a layout can map."""

    term: float | None = number(
        "Its original term, in the layout's unit.", low=0, high=MAX_DAYS, nullable=True, otherwise=IMPUTED
    )
    status: str | None = plain("The lender's word for its state.", hint=message("hints.status"))


class OwnFigures(UsersTable):
    """What a bank says of itself, apart from its loans. Each amount is a `stock` or a `flow`."""

    bank_id: str | None = bank()
    as_of: date | None = period_end()
    name: str | None = plain("The bank's name.", nullable=True)
    location: str | None = plain("Its town, which tells banks of one name apart.", nullable=True)
    region: str | None = plain("Its state or province, likewise.", nullable=True)
    equity: float | None = stock(
        "Equity as reported. A file without the column is a supplement.",
        low=None,
        nullable=False,
        otherwise="",
    )
    total_assets: float | None = stock("Total assets.")
    deposits: float | None = stock("All deposits.")
    insured_deposits: float | None = stock("The deposits that are insured.")
    reserves: float | None = stock("Loan-loss reserves.")
    pre_provision_income: float | None = flow(
        "Income before provisions and tax, at a yearly rate.", low=None, otherwise=""
    )
    foreclosed: float | None = stock("Foreclosed property.")
    intangibles: float | None = stock("Goodwill and other intangible assets.")
    unrealised_gains: float | None = stock(
        "Gains on bonds that are carried at market; losses are negative.", low=None, otherwise=""
    )
    bonds_at_cost: float | None = stock("Bonds that are carried at cost (held to maturity).")
    bonds_at_market: float | None = stock("What the same bonds are worth.")
    cash: float | None = stock("Cash, balances at other banks, and money lent overnight.")
    uninsured_deposits: float | None = stock("The deposits that are not insured.")
    brokered_deposits: float | None = stock("Deposits that were bought through brokers.")
    short_borrowing: float | None = stock(
        "Borrowed money that is due within a year; all of it, if that is not known."
    )
    loans_repricing_3m: float | None = stock("Loans whose rate is set anew, or that mature, within 3 months.")
    loans_repricing_1y: float | None = stock("The same, in 3 to 12 months.")
    loans_repricing_3y: float | None = stock("In 1 to 3 years.")
    loans_repricing_5y: float | None = stock("In 3 to 5 years.")
    loans_repricing_15y: float | None = stock("In 5 to 15 years.")
    loans_repricing_later: float | None = stock("In more than 15 years.")


class Banks(OwnFigures):
    """A plain banks file: a row for each bank and period."""

    total_loans: float | None = stock(
        "All its loans, before reserves. With defaulted_loans, it ranks a bank that files no loans."
    )
    defaulted_loans: float | None = stock("The part that is in default.")
    early_arrears: float | None = stock("The part that is 30 or more days late, but not in default.")
    loan_interest: float | None = flow("Interest on loans, at a yearly rate.")
    net_charge_offs: float | None = flow("Charge-offs less recoveries, at a yearly rate.", low=None)
    provision_expense: float | None = flow("The cost of provisions for loans, at a yearly rate.", low=None)


class Rates(UsersTable):
    """A plain rates file: a row for each date and tenor of the risk-free curve."""

    date: pl.Date = plain("The day of the quote.")
    tenor_years: float = years("The time to maturity.", high=100)
    rate_pct: float = percent("The annual effective zero rate.", low=-10, high=MAX_RATE_PCT)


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
