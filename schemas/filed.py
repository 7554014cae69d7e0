"""What every reader yields, whatever the format. Nothing after the readers knows a file format."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from .columns import (
    bank,
    count,
    fraction,
    loan_segment,
    money,
    number,
    period_end,
    plain,
    ratio,
    signed_money,
    years,
)
from .inputs.banks import OwnFigures
from .inputs.base import AMORTIZATIONS, stock
from .table import Table

# The files that give a bank's whole book as pools, the one that counts for more first.
SUMMARIES = ("returns", "totals")
OUTCOMES = ("repaid", "sold", "written_off")


class Filed(Table):
    """Rows that belong to one bank and period."""

    bank_id: str = bank()
    as_of: date = period_end()


class Exposures(Filed):
    """A loan, or a pool of loans."""

    line: int = count("Its line in the file.", nullable=True)
    loan_id: str = plain("Its id, hashed where it could name a person.")
    segment: str = loan_segment()
    balance: float = money("What is owed.")
    rate: float = ratio("The nominal yearly rate.", low=0, high=20, nullable=True)
    term_years: float = years("The remaining term.", high=100, nullable=True)
    term_assumed: bool = plain("The form reports no term, so the segment's setting stands in.")
    payments_per_year: float = number("Payments a year.", low=0.01, high=366, nullable=True)
    amortization: str = plain("How it is repaid.", one_of=AMORTIZATIONS, nullable=True)
    market_value: float = money("Its price.", nullable=True)
    hazard: float = ratio("A yearly hazard that was supplied.", low=0, nullable=True)
    pd: float = fraction("A one-year PD that was supplied.", nullable=True)
    lgd: float = fraction("An LGD that was supplied.", nullable=True)
    days_past_due: float = count("Days in arrears.", nullable=True)
    defaulted: bool = plain("It is flagged as in default.")
    guaranteed: bool = plain("It is in default, and a government guarantees it.")
    early_arrears: float = money("Of a pool: the balance that is late but not in default.", nullable=True)
    reserve: float = money("The reserve held against it.", nullable=True)
    borrower_id: str = plain("The borrower's id, hashed.", nullable=True)
    unit: str = plain("The branch or business line.", nullable=True)
    is_pool: bool = plain("The row stands for many loans.")
    loan_count: float = count("How many, if that is filed.", nullable=True)
    terms_id: str = plain("Leads to the loan's row in the terms.", nullable=True)
    fixed_rate: bool = plain("Its rate is fixed until it matures; null if that is not filed.", nullable=True)
    priced_on: date = plain("When its rate was set.", nullable=True)
    collateral: float = money("The value of the property that secures it.", nullable=True)
    cash_collateral: float = money("The deposits that secure it.", nullable=True)
    restructured: bool = plain("It was restructured; null if that is not filed.", nullable=True)
    related_party: bool = plain("It is to a related party; null if that is not filed.", nullable=True)
    national_id: str = plain("The borrower's national id, hashed.", nullable=True)
    second_id: str = plain(
        "A second national id, hashed, which is all that some lenders file.", nullable=True
    )
    activity: str = plain("The borrower's line of business.", nullable=True)
    borrower_region: str = plain("Where the borrower is.", nullable=True)
    currency: str = plain("The currency of its amounts; null for the period's own.", nullable=True)
    replaces_loan_id: str = plain("The loan that it renewed or refinanced.", nullable=True)
    start_date: date = plain("When it was made.", nullable=True)
    lender_type: str = plain("The kind of lender that files on this form, such as socap.", nullable=True)


class BankFigures(OwnFigures):
    """A bank's own figures as the ledger keeps them: those of a plain file, and those that only returns give."""

    equity: float = stock("Equity as reported.", low=None, otherwise="")
    core_equity: float = stock(
        "Equity without debt, or unrealised gains and losses on bonds.", low=None, otherwise=""
    )
    insured_basis: str = plain("How the insured deposits were had.", nullable=True)
    uninsured_basis: str = plain("How the uninsured deposits were had.", nullable=True)
    certificate: str = plain("The id by which the insurer's list of failures knows the bank.", nullable=True)
    further_figures: str = plain("Its file's other numbers, as JSON under their headers.", nullable=True)

    class Config:
        strict = True


class FiledBanks(BankFigures):
    """A bank's own figures, and where they were read."""

    line: int = count("Their line in the file.", nullable=True)
    columns_given: str = plain("The figures that a plain file has columns for, with commas.", nullable=True)


class Terms(Filed):
    """What is reported once, when a loan starts, and holds for later periods."""

    line: int = count("Its line in the file.", nullable=True)
    terms_id: str = plain("The id by which later reports refer to these terms.")
    loan_id: str = plain("The loan's id, hashed.", nullable=True)
    borrower_id: str = plain("The borrower's id, hashed.", nullable=True)
    unit: str = plain("The branch.", nullable=True)
    payments_per_year: float = number("Payments a year.", low=0.01, high=366, nullable=True)
    amortization: str = plain("How it is repaid.", one_of=AMORTIZATIONS, nullable=True)
    foreign_currency: bool = plain("It is in another currency than the curve.")
    fixed_rate: bool = plain("Its rate is fixed until it matures; null if that is not filed.", nullable=True)
    priced_on: date = plain("When its rate was set.", nullable=True)
    restructured: bool = plain("It was restructured; null if that is not filed.", nullable=True)
    related_party: bool = plain("It is to a related party; null if that is not filed.", nullable=True)
    national_id: str = plain("The borrower's national id, hashed.", nullable=True)
    second_id: str = plain(
        "A second national id, hashed, which is all that some lenders file.", nullable=True
    )
    activity: str = plain("The borrower's line of business.", nullable=True)
    borrower_region: str = plain("Where the borrower is.", nullable=True)


class Endings(Filed):
    """A loan that ended in the period, or on which something was written off or recovered.

    A filing that reports write-offs, and has none, is one row with no loan and a write-off of zero.
    """

    loan_id: str = plain("The loan's id, as in its exposure.", nullable=True)
    terms_id: str = plain("Its id in the terms, where the form gives no other.", nullable=True)
    segment: str = loan_segment(nullable=True)
    outcome: str = plain("How it ended; null if only an amount is filed.", one_of=OUTCOMES, nullable=True)
    written_off: float = signed_money("Written off in the period; null if that is not filed.", nullable=True)
    recovered: float = signed_money("Recovered in the period; null if that is not filed.", nullable=True)
    currency: str = plain("The currency of those amounts; null for the period's own.", nullable=True)


class ChargeOffs(Filed):
    """Net charge-offs of the months that end at `as_of`. A month with none is one row of zero."""

    segment: str = loan_segment()
    amount: float = signed_money("Charge-offs less recoveries.")
    months: int = count("How many months they cover.", low=1, high=12)


class PoolInterest(Filed):
    """What a pool's yield was worked out from, so that an earlier period's filing can refine it."""

    loan_id: str = plain("The pool.")
    item: str = plain("Which interest it is. Only filings of the same item are compared.")
    interest: float = signed_money("The interest of the months that end at `as_of`.")
    months: float = number("How many months it covers.", low=0, high=12)
    balance: float = money("The balance that earns it.")
    balance_months: float = number("Over how many months that is an average; 0 at the period's end.", low=0)
    low: float = ratio("The least yield that is used.", low=0)
    high: float = ratio("The greatest.", low=0)


class FiledNotes(Table):
    """What a reader has to say of a period's returns: what it assumed, and where they do not add up."""

    bank_id: str = bank(nullable=True)
    as_of: date = period_end()
    topic: str = plain("As in the view `notes`.")
    message: str = plain("The note, in words.")


class Controls(Filed):
    """Totals that the bank reports apart from its loans."""

    measure: str = plain("What is totalled.", one_of=["loans", "reserves"])
    amount: float = money("The total.")


class ZeroRates(Table):
    """The history of the risk-free curve."""

    date: pl.Date = plain("The day of the quote.")
    tenor_years: float = years("The time to maturity.", high=100)
    rate: float = ratio("The annual effective zero rate.", low=-0.1, high=20)


class Problems(Table):
    """A row that was rejected, or was kept without one of its values."""

    bank_id: str = bank(nullable=True)
    as_of: date = period_end(nullable=True)
    line: int = count("The row's line in the file, or its row in a sheet.")
    action: str = plain("What became of it.", one_of=["rejected", "amended"])
    field: str = plain("The field at fault.")
    rule: str = plain("The rule that it broke.")
    message: str = plain("What is wrong, in words.")
    balance: float = money("Its balance, if that could be read.", nullable=True)


class FileProblems(Problems):
    """The same, with the file."""

    file: str = plain("The file's path.")


class Filings(Table):
    """One row for each kind of table, bank and period in a file."""

    bank_id: str = bank(nullable=True)
    as_of: date = period_end(nullable=True)
    kind: str = plain("The kind of table.")
    rows_accepted: pl.Int64 = count("Rows accepted.")
    rows_rejected: pl.Int64 = count("Rows rejected.")
    balance: float = signed_money("The sum of the accepted rows' amounts.", nullable=True)
    missing_balance: float = signed_money("An estimate of the rejected rows' amounts.", nullable=True)
    refusal: str = plain("Why the filing was refused, if it was.", nullable=True)
    summary: str = plain(
        "Of loans: what kind of file sums up the bank's whole book. Null for single loans.",
        one_of=SUMMARIES,
        nullable=True,
    )
    quality_flag: str = plain("Why it may not be as it was meant, though it was accepted.", nullable=True)
    silent_on_arrears: bool = plain("None of its loans says whether it is late.", nullable=True)


# Each kind of table that a file can give.
FILED: Mapping[str, type[Table]] = {
    "exposures": Exposures,
    "banks": FiledBanks,
    "terms": Terms,
    "endings": Endings,
    "charge_offs": ChargeOffs,
    "controls": Controls,
    "interest": PoolInterest,
    "notes": FiledNotes,
    "rates": ZeroRates,
}
