"""Loans followed from filing to filing, and borrowers from lender to lender."""

from datetime import date
from typing import Any

import polars as pl

from ..columns import (
    bank,
    count,
    fraction,
    loan_segment,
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

STATES = ("current", "late_1_29", "late_30_59", "late_60_89", "default")
ENDS = ("repaid", "written_off", "rolled_over", "vanished")


def _previous_filing() -> Any:
    return plain("The period of the bank's last filing of single loans.")


def _national_id() -> Any:
    return plain("The borrower's national id, hashed. `loanwatch borrower` looks one up.")


class LoanTransitions(PeriodView):
    """Where each bank's loans went between its last filing and this one, by their states as filed."""

    as_of: date = stored_period()
    previous_as_of: date = _previous_filing()
    bank_id: str = bank()
    segment: str = plain("The kind of loan, in the earlier filing.")
    from_state: str = plain(f"{', '.join(STATES)}, or new.", one_of=[*STATES, "new"])
    to_state: str = plain(
        "A state, or an end: repaid (or sold), written_off, rolled_over (late, and replaced by a new loan) or "
        "vanished (late or renumbered, and gone with no word).",
        one_of=[*STATES, *ENDS],
    )
    loans: pl.Int64 = count("How many.")
    balance: float = money("Their earlier balance; for new loans, their first.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment", "from_state", "to_state"]


class Vintages(PeriodView):
    """The defaults since each bank's last filing, by year of origin and age. Sum the periods for a curve."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    vintage: pl.Int32 = plain("The year in which the loans were made, or first appeared as new.")
    age_months: pl.Int32 = count(
        "Their age at the last filing, rounded down to a quarter: 0, 3, 6 and so on."
    )
    loans: pl.Int64 = count("The loans that were performing then.")
    loan_years: float = number("Those, times the years between the two filings.", low=0)
    defaults: pl.Int64 = count("How many have defaulted or been written off since.")
    balance: float = money("The balance of those that were performing.")
    defaulted_balance: float = money("The part that defaulted.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment", "vintage", "age_months"]


class Recoveries(PeriodView):
    """What was written off and recovered since each bank's last filing. Sum the periods for the loss."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    loans: pl.Int64 = count("The loans that ended in a write-off. Each counts once.")
    balance: float = money("Their last filed balance.")
    written_off: float = signed_money(
        "The amount written off, less reversals; null if none is filed.", nullable=True
    )
    recovered: float = signed_money(
        "Recovered on these and earlier write-offs; null if the lender files no recoveries.", nullable=True
    )
    net_loss: float = signed_money("Written off less recovered.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment"]


class MeasuredHazards(PeriodView):
    """The PDs that transitions give, by bank, segment and state. A segment with no history has no rows."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    state: str = plain("The state of arrears.", one_of=STATES[:-1])
    pd: float = probability_of("The one-year PD of the bank's mean loan in that state.")
    system_pd: float = probability_of("The same for all banks together.")
    assumed_pd: float = probability_of("What the segment would have with no history.")
    observations: float = number(
        "The bank's transitions from that state, the older ones counting less.", low=0
    )
    own_weight: float = fraction("The weight of those transitions against the system's.")
    system_weight: float = fraction("The weight of the system's transitions against the assumption.")
    step_months: float = number("The usual time between the bank's filings.", low=0)
    step_pd: float = probability_of("The part of pd that falls within that time.")
    system_lgd: float = fraction(
        "The loss on all banks' write-offs, net of recoveries; null with too few.", nullable=True
    )
    lgd_weight: float = fraction("The weight of that loss against the assumed LGD.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment", "state"]


class ObservedDefaults(PeriodView):
    """The defaults that the PDs of each bank's last filing foretold, against those that came."""

    as_of: date = stored_period()
    previous_as_of: date = _previous_filing()
    bank_id: str = bank()
    segment: str = loan_segment()
    loans: pl.Int64 = count("The loans that were performing at the last filing, and could be followed.")
    expected_defaults: float = number("How many were foretold to default by this one.", low=0)
    observed_defaults: pl.Int64 = count("How many did, or were written off.")
    expected_rate: float = probability_of("expected_defaults over loans.")
    observed_rate: float = probability_of("observed_defaults over loans.")
    p_value: float = probability_of("Of Jeffreys' test. Near 0 the PDs were too low, and near 1 too high.")
    verdict: str = plain(
        "What the test says of the PDs, at 1% on either side: too_low, too_high or consistent.",
        one_of=["too_low", "too_high", "consistent"],
    )
    balance: float = money("The balance of those loans.")
    expected_balance: float = money("The part that was foretold to default.")
    observed_balance: float = money("The part that did.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment"]


class HiddenArrears(PeriodView):
    """Late loans that a bank now files as less late, or not at all, with no payment to show for it."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    kind: str = plain("reset, rolled_over or vanished.", one_of=["reset", "rolled_over", "vanished"])
    loans: pl.Int64 = count("How many.")
    balance: float = money("Their balance; of vanished loans, the last that was filed.")
    expected_loss: float = money(
        "Their expected loss at their true age of arrears. It is part of the bank's."
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment", "kind"]


class Borrowers(PeriodView):
    """What each borrower owes the whole system: those with several lenders, and the largest of the rest."""

    as_of: date = stored_period()
    national_id: str = _national_id()
    lenders: pl.Int32 = count("How many lenders it owes.", low=1)
    loans: pl.Int64 = count("Its loans.")
    balance: float = money("What it owes them all.")
    lenders_in_default: pl.Int32 = count("At how many it has a loan in default.")
    defaulted_balance: float = money("The balance in default.")
    expected_loss: float = money("The expected loss on its loans.")
    loss_if_default: float = money("Balance times LGD: the loss if it defaults everywhere.")
    largest_bank_id: str = plain("The lender that it owes most.")
    file: str = plain("The file of its largest loan there, which has its name.")
    line: pl.Int64 = count("That loan's line.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "national_id"]


class BorrowerGaps(PeriodView):
    """Borrowers that a bank files as under 30 days late, and other lenders as in default."""

    as_of: date = stored_period()
    bank_id: str = bank()
    national_id: str = _national_id()
    balance: float = money("What the borrower owes this bank.")
    share_of_equity: float = ratio("That, over its equity; null if it has none.", low=0, nullable=True)
    lenders_in_default: pl.Int32 = count("The other lenders at which the borrower is in default.", low=1)
    defaulted_elsewhere: float = money("The balance in default there.")
    balance_elsewhere: float = money("All that it owes other lenders.")
    file: str = plain("The file of its largest loan at this bank, which has its name.")
    line: pl.Int64 = count("That loan's line.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "national_id"]


class LenderGaps(PeriodView):
    """Each bank's classification of the borrowers that it shares, against the other lenders'."""

    as_of: date = stored_period()
    bank_id: str = bank()
    shared_balance: float = money("What it files as under 30 days late, of borrowers who also owe others.")
    gap_borrowers: pl.Int64 = count("How many of those are in default elsewhere.")
    gap_balance: float = money("What they owe it.")
    gap_share: float = fraction("gap_balance over shared_balance.")
    usual_share: float = fraction("The median of that share among the other banks.", nullable=True)
    share_of_equity: float = ratio("gap_balance over equity; null if it has none.", low=0, nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]


class Concentration(PeriodView):
    """Each bank's loans by the borrower's activity, and again by region, where it files them."""

    as_of: date = stored_period()
    bank_id: str = bank()
    dimension: str = plain("activity or region.", one_of=["activity", "region"])
    category: str = plain(
        "The activity or region as filed; null for the loans that give none.", nullable=True
    )
    loans: pl.Int64 = count("How many loans or pools.")
    balance: float = money("Their balance.")
    share: float = fraction("That, over all the bank's loans.")
    share_of_equity: float = ratio("The same over its equity; null if it has none.", low=0, nullable=True)
    defaulted_balance: float = money("The balance in default.")
    expected_loss: float = money("The expected loss.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "dimension", "category"]


class ReserveRequirements(PeriodView):
    """The reserves that the regulator's table of days past due asks, against those that were booked."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    reserve_table: str = plain("The table's name in the settings.")
    balance: float = money("The balance of the loans that it covers.")
    required_reserves: float = money("What it asks of them, at their true age of arrears.")
    booked_reserves: float = money(
        "The reserves filed on those loans; null if none gives one.", nullable=True
    )
    shortfall: float = signed_money("Required less booked.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment", "reserve_table"]
