"""What the stages pass on about loans, and their sums."""

from datetime import date

import polars as pl

from ..columns import (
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
from ..inputs.base import AMORTIZATIONS
from ..table import Table
from ..views.ranking import SegmentRisk
from ..views.registry import STATES

# Where a loan's hazard comes from.
BASES = ("implied", "supplied", "below_curve", "imputed", "no_loss", "defaulted")


class OwnLosses(Table):
    """What its own charge-offs say of each segment of a bank that reports them."""

    bank_id: str = bank()
    segment: str = loan_segment()
    own_charge_offs: float = signed_money("Net charge-offs, at a yearly rate.")
    year_share: float = fraction("The part of the last year that they rest on.")
    own_pd: float = fraction(
        "The PD that they point to; null if the segment is not calibrated.", nullable=True
    )

    class Config:
        unique = ["bank_id", "segment"]


class BatchLoans(Table):
    """A batch's loans in order of bank, with their gaps filled."""

    as_of: date = period_end()
    bank_id: str = bank()
    file: str = plain("The file that it came from.")
    line: int = count("Its line in that file.", nullable=True)
    loan_id: str = plain("Its id, hashed where it could name a person.")
    borrower_id: str = plain("The borrower's id, hashed.", nullable=True)
    unit: str = plain("The branch or business line.", nullable=True)
    segment: str = loan_segment()
    balance: float = money("What is owed.")
    rate: float = ratio("The nominal yearly rate.", low=0, nullable=True)
    term_years: float = years("The remaining term.", nullable=True)
    amortization: str = plain("How it is repaid.", one_of=AMORTIZATIONS)
    payments_per_year: float = number("Payments a year.", low=0)
    days_past_due: float = count("Days in arrears.", nullable=True)
    early_arrears: float = money("The balance that is 30 or more days late, but not in default.")
    defaulted: bool = plain("It is in default.")
    guaranteed: bool = plain("It is in default, and a government guarantees it.")
    is_pool: bool = plain("The row stands for many loans.")
    loan_count: float = count("How many, if that is filed.", nullable=True)
    reserve: float = money("The reserve held against it.", nullable=True)
    basis: str = plain("Where its hazard comes from.", one_of=BASES)
    implied_hazard: float = ratio("The yearly hazard that its price implies.", low=0, nullable=True)


class ImpliedLoans(BatchLoans):
    """Loans with the hazards that their prices imply."""

    lgd: float = fraction("Loss given default.")
    pricing_hazard: float = ratio("The same over the curve that it was priced on.", low=0, nullable=True)
    fixed_rate: bool = plain("Its rate is fixed until it matures; null if that is not filed.", nullable=True)
    priced_on: date = plain("When its rate was set.", nullable=True)
    market_value: float = money("Its price, if that is filed.", nullable=True)
    arrears_pd: float = fraction("The chance that its arrears end in default.")
    restructured: bool = plain("It was restructured.")
    related_party: bool = plain("It is to a related party.")
    national_id: str = plain("The borrower's national id, hashed: the same at every lender.", nullable=True)
    activity: str = plain("The borrower's line of business.", nullable=True)
    borrower_region: str = plain("Where the borrower is.", nullable=True)
    currency: str = plain("The currency that it was filed in; null for the period's own.", nullable=True)
    foreign_currency: bool = plain("It is owed in another currency than the period's.")
    replaces_loan_id: str = plain("The loan that it renewed or refinanced.", nullable=True)
    start_date: date = plain("When it was made.", nullable=True)
    terms_id: str = plain("A hashed id that a SOFIPO's loan hands on when it is renewed.", nullable=True)
    second_id: str = plain("A second national id, hashed.", nullable=True)
    lender_type: str = plain("The kind of lender that files on its form.", nullable=True)
    lgd_is_filed: bool = plain("The lender gave its LGD.")


class LoansWithoutFiledValues(ImpliedLoans):
    """The loans that give a PD, an LGD or a riskless segment of their own, as they would be without."""

    row: pl.UInt32 = count("The loan's place in its batch.")


class LoanResults(BatchLoans):
    """The same loans with their calibrated hazards. They are kept in the store, and SQL has them as `loans`."""

    hazard: float = ratio("The calibrated yearly hazard; null in default.", low=0, nullable=True)
    pd: float = fraction("The one-year probability of default; 1 in default.")
    lgd: float = fraction("Loss given default.")
    expected_loss: float = money("Balance times PD times LGD.")
    pricing_hazard: float = ratio(
        "The hazard that its spread implies over the curve that it was priced on.", low=0, nullable=True
    )
    fixed_rate: bool = plain("Its rate is fixed until it matures; null if that is not filed.", nullable=True)
    priced_on: date = plain("When its rate was set.", nullable=True)
    current_pd: float = fraction("Its PD if it were not late; 1 in default.")
    arrears_pd: float = fraction("The chance that its arrears end in default.")
    restructured: bool = plain("It was restructured.")
    related_party: bool = plain("It is to a related party.")
    national_id: str = plain("The borrower's national id, hashed: the same at every lender.", nullable=True)
    activity: str = plain("The borrower's line of business.", nullable=True)
    borrower_region: str = plain("Where the borrower is.", nullable=True)
    currency: str = plain("The currency that it was filed in; null for the period's own.", nullable=True)
    foreign_currency: bool = plain("It is owed in another currency than the period's.")
    replaces_loan_id: str = plain("The loan that it renewed or refinanced.", nullable=True)
    start_date: date = plain("When it was made.", nullable=True)
    terms_id: str = plain("A hashed id that a SOFIPO's loan hands on when it is renewed.", nullable=True)
    second_id: str = plain("A second national id, such as the CURP, hashed.", nullable=True)
    lender_type: str = plain("The kind of lender that files on its form, such as socap.", nullable=True)
    state: str = plain("Its state of arrears, as filed.", one_of=STATES)
    true_days_past_due: float = count("Its days in arrears, with those that were hidden.", nullable=True)
    hidden_by: str = plain("How they were hidden: reset or rolled_over.", nullable=True)
    probation_days: float = count("For how long it has paid since.", nullable=True)
    origin_date: date = plain("When it, or the loan that it rolled over, began.", nullable=True)


class HazardHistogram(Table):
    """Loans summed by narrow band of pricing hazard h. The amount at risk is balance times LGD."""

    bank_id: str = bank()
    segment: str = loan_segment()
    basis: str = plain("Where the hazards come from.", one_of=BASES)
    band: int = plain("The band; null where h is zero or unknown.", nullable=True)
    balance: float = money("The sum of the balances.")
    at_risk: float = money("The sum of the amounts at risk.")
    balance_hazard: float = money("The sum of balance times h.")
    implied_balance: float = money(
        "The balance that has a hazard above zero on today's curve, or a supplied one."
    )
    implied_loss: float = money("The sum of that balance times that hazard.")
    first_moment: float = money("The sum of the amount at risk times h.")
    second_moment: float = money("The same with h squared.")
    third_moment: float = money("The same with h cubed.")
    reserve: float = money("The sum of the reserves.")
    reserved_balance: float = money("The balance of the loans that give a reserve.")


class SegmentSums(SegmentRisk):
    """The view `segment_risk`, with the sums that only later stages need."""

    performing_balance: float = money("The balance that is not in default.")
    implied_loss: float = money("The sum of performing balance times implied hazard.")
    related_balance: float = money("The balance of loans to related parties.")
    loan_interest: float = signed_money("A year's interest on the performing loans that give a rate.")
    loss_without_filed_values: float = money("Expected loss without filed PDs, LGDs and riskless segments.")

    @classmethod
    def is_result(cls) -> bool:
        return False
