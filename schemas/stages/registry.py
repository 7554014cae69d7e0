"""What the stages that follow loans and borrowers pass on, and carry from period to period."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    count,
    loan_segment,
    money,
    number,
    plain,
    signed_money,
    stored_period,
    stored_run,
)
from ..table import Table
from ..views.kinds import PeriodView
from ..views.registry import STATES, MeasuredHazards
from .filings import StoredFilings


class EndingFilings(StoredFilings):
    """The filings that tell of loans that ended, up to the period, oldest first."""

    digest: pl.UInt64 = plain("A hash of the rows.", nullable=True)
    with_loans: bool = plain("The same file has the bank's open loans.")


class FollowedLoans(Table):
    """What its past says of each loan of a batch, in the batch's order."""

    true_days_past_due: float = count("Its days in arrears, with those that were hidden.", nullable=True)
    hidden_by: str = plain("How they were hidden.", one_of=["reset", "rolled_over"], nullable=True)
    probation_days: float = count("For how long it has paid since.", nullable=True)
    origin_date: date = plain("When it, or the loan that it rolled over, began.", nullable=True)


class StepCounts(Table):
    """How many loans went from a true state to each other, since their bank's last filing."""

    bank_id: str = bank()
    segment: str = loan_segment()
    step_months: float = number("The time between the two filings.", low=0)
    state: str = plain("The earlier state.", one_of=STATES[:-1])
    to_current: float = number("Those now current.", low=0)
    to_late_1_29: float = number("Those now 1 to 29 days late.", low=0)
    to_late_30_59: float = number("Those now 30 to 59 days late.", low=0)
    to_late_60_89: float = number("Those now later, but not in default.", low=0)
    to_default: float = number("Those in default or written off.", low=0)
    to_repaid: float = number("Those that were repaid.", low=0)


class TransitionCounts(StepCounts, PeriodView):
    """The counts of all periods so far, the older ones counting less."""

    as_of: date = stored_period()
    run_id: pl.Int32 = stored_run()


class StateHazards(MeasuredHazards):
    """The view `measured_hazards`, before each bank's own assumed PD takes the place of its segment's."""

    @classmethod
    def is_result(cls) -> bool:
        return False


class DepartedLoans(PeriodView):
    """Loans that were written off or vanished in the period, and vanished ones that were accounted for."""

    as_of: date = stored_period()
    bank_id: str = bank()
    loan_id: str = plain("The loan.")
    terms_id: str = plain("Its id in the terms.", nullable=True)
    segment: str = loan_segment()
    fate: str = plain("What became of it.", one_of=["written_off", "vanished", "accounted_for"])
    balance: float = money("Its last balance.")
    lgd: float = number("Its last LGD.", nullable=True)
    true_days_past_due: float = count("Its true age of arrears at the period's end.", nullable=True)
    written_off: float = signed_money("What was first written off.", nullable=True)
    run_id: pl.Int32 = stored_run()


class IdLinks(Table):
    """The national id of each person whom some lender files under the second id alone."""

    second_id: str = plain("The second id, hashed.")
    national_id: str = plain("The id that other lenders file beside it, hashed.")


class BorrowerDebts(Table):
    """What each borrower with a national id owes each bank."""

    bank_id: str = bank()
    borrower: pl.UInt64 = plain("The hash of the national id, as a number.")
    balance: float = money("All that it owes the bank.")
    current_balance: float = money("The same if it is filed as under 30 days late on every loan, else zero.")
    defaulted_balance: float = money("The balance that is filed as in default.")
