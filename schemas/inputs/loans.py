"""A loans file."""

from datetime import date

from ..columns import (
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
)
from ..messages import message
from .base import (
    AMORTIZATIONS,
    IMPUTED,
    LEFT_OUT,
    MAX_DAYS,
    MAX_RATE_PCT,
    RATE_TYPES,
    UsersTable,
)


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
    national_id: str | None = plain(
        "The borrower's tax or personal id, the same at every lender.", nullable=True
    )
    activity: str | None = plain("The borrower's line of business.", nullable=True)
    borrower_region: str | None = plain("Where the borrower is.", nullable=True)
    currency: str | None = plain(
        "The code of its currency, such as USD; the period's own unless given.", nullable=True
    )
    replaces_loan_id: str | None = plain("The loan that it renewed or refinanced.", nullable=True)
    written_off: float | None = signed_money(
        "What was written off in the period; a reversal is negative.", nullable=True, otherwise=LEFT_OUT
    )
    recovered: float | None = signed_money(
        "What was recovered in the period, after a write-off.", nullable=True, otherwise=LEFT_OUT
    )
    sold: bool | None = plain("It was sold in the period, and its balance is now zero.", nullable=True)


class TapeLoans(Loans):
    """A lender's own tape: the plain columns, and those that only a layout can map."""

    term: float | None = number(
        "Its original term, in the layout's unit.", low=0, high=MAX_DAYS, nullable=True, otherwise=IMPUTED
    )
    status: str | None = plain("The lender's word for its state.", hint=message("hints.status"))
