"""What a period has before its first stage."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    count,
    loan_segment,
    money,
    period_end,
    plain,
    ratio,
    signed_money,
)
from ..filed import BankFigures
from ..table import Table


class StoredFilings(Table):
    """Where a bank's loan-level rows are in the store."""

    as_of: date = period_end()
    bank_id: str = bank()
    source_id: pl.Int32 = plain("The version of the file that they came from.")
    run_id: pl.Int32 = plain("The run that read it.")


class TermsFilings(StoredFilings):
    """The reports of loans' terms up to the period, oldest first."""

    digest: pl.UInt64 = plain("A hash of the rows.", nullable=True)


class CurrentFilings(StoredFilings):
    """The filings of loans that count for the period."""

    file: str = plain("The file's path.")
    modified_ns: int = plain("When the file was modified, in nanoseconds.")
    rows_accepted: int = count("Loans or pools accepted.")
    rows_rejected: int = count("Rows rejected.")
    missing_balance: float = money("An estimate of the rejected rows' balance.", nullable=True)
    overwritten: bool = plain("The file now holds something that cannot be read.")
    batch: int = count("The batch that the bank is worked in.")


class RefusedFilings(Table):
    """The period's filings of loans that were refused."""

    bank_id: str = bank()
    file: str = plain("The file's path.")
    refusal: str = plain("Why.")
    is_correction: bool = plain("A standing file has the same path, or mostly the same loans.")


class PeriodBanks(BankFigures):
    """Each bank's own figures for the period. `as_of` may be earlier, by `ranking.equity_max_age_days`."""

    file: str = plain("The file that gave its equity.")
    filed_apart: bool = plain("They come from a plain file, and not from the form that gave its loans.")
    is_correction: bool = plain("An earlier file gave other figures.")
    extra_loss: float = money("The loss that decisions took off its equity and capital as filed.")

    class Config:
        unique = ["bank_id"]


class ControlTotals(Table):
    """The totals that each bank reports apart from its loans."""

    bank_id: str = bank()
    measure: str = plain("What is totalled.", one_of=["loans", "reserves"])
    amount: float = money("The total.")


class YearlyChargeOffs(Table):
    """Each bank's recent net charge-offs."""

    bank_id: str = bank()
    segment: str = loan_segment()
    yearly_amount: float = signed_money("Charge-offs less recoveries, at a yearly rate.")
    months: int = count("How many of the last twelve months its reports cover.", low=1, high=12)

    class Config:
        unique = ["bank_id", "segment"]


class RecentYields(Table):
    """The yields of the pools for which an earlier filing of the year is at hand."""

    bank_id: str = bank()
    loan_id: str = plain("The pool.")
    rate: float = ratio("Its yield since that filing.", low=0)

    class Config:
        unique = ["bank_id", "loan_id"]
