"""The frames that pass between the stages of one period, other than the views themselves."""

from datetime import date
from typing import Annotated

import polars as pl

from .columns import (
    bank,
    code_of,
    count,
    fraction,
    loan_segment,
    money,
    number,
    period_end,
    plain,
    probability_of,
    ratio,
    signed_money,
    stored_period,
    stored_run,
    years,
)
from .filed import BankFigures
from .inputs import AMORTIZATIONS
from .table import Table
from .views.kinds import PeriodView
from .views.ranking import SegmentRisk

# Where a loan's hazard comes from.
BASES = ("implied", "supplied", "below_curve", "imputed", "no_loss", "defaulted")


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


class RecentYields(Table):
    """The yields of the pools for which an earlier filing of the year is at hand."""

    bank_id: str = bank()
    loan_id: str = plain("The pool.")
    rate: float = ratio("Its yield since that filing.", low=0)

    class Config:
        unique = ["bank_id", "loan_id"]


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


class LoanValues(Table):
    """Each bank's performing loans at market value."""

    bank_id: str = bank()
    loan_loss: float = money("What they have lost since their rates were set.")
    undated_balance: float = money("The balance whose time of pricing or repricing was assumed.")
    fixed_balance_years: float = number(
        "The sum of balance times the mean years for which it stays fixed.", low=0
    )

    class Config:
        unique = ["bank_id"]


class FailureProbabilities(Table):
    """What the failure model says of each ranked bank, in order of id."""

    bank_id: str = bank()
    failure_probability: float = probability_of("Of failing within a year.")
    tariff_probability: float = probability_of("Of failing within tariff.years.")
    equity_to_next_category: float = money("The further equity that reaches the next band.", nullable=True)
    assets_assumed: bool = plain("Total assets were not filed.")
    conditional: Annotated[pl.List, pl.Float32()] = plain("Its probability in each of next year's scenarios.")
    cyclical: Annotated[pl.List, pl.Float64()] = plain("Each year's probability that follows the cycle.")
    by_rates: Annotated[pl.List, pl.Float64()] = plain(
        "Each year's that follows rates, for each move in them."
    )
    cushion: float = signed_money("Its capital buffer, if the model has one.", nullable=True)
    tangible_equity: float = signed_money("A term of the buffer, as in premiums.", nullable=True)
    spare_reserves: float = money("Likewise.", nullable=True)
    counted_income: float = signed_money("Likewise.", nullable=True)
    losses_in_hand: float = money("Likewise.", nullable=True)
    closure_point: float = signed_money("Likewise.", nullable=True)


class FailureScenarios(Table):
    """Next year's scenarios, in order."""

    weight: float = number("The scenario's probability.", low=0)


class InsuredBanks(Table):
    """What each ranked bank means to the fund, in order of id. The columns are those of `premiums`."""

    bank_id: str = bank()
    insured_deposits: float = money("Its insured deposits.", nullable=True)
    insured_basis: str = plain("How they were had.", nullable=True)
    reason: str = plain("Why there are none, if so.", nullable=True)
    failure_cost: float = money("What its failure would cost the fund.", nullable=True)
    tail_contribution: float = money("Its part of the fund's expected shortfall.", nullable=True)


class ScenarioLosses(Table):
    """Each bank under each scenario, before the banks of all batches are ranked."""

    bank_id: str = bank()
    scenario: str = plain("The scenario's name.")
    horizon_quarters: pl.Int32 = count("The scenario's horizon.", low=1)
    expected_loss: float = money("Expected loss under the scenario.")
    unshocked_loss: float = money("Expected loss over the same horizon, with no shock.")
    var: float = money("VaR under the scenario.")
    loan_premium: float = money("The premium on the performing loans.")
    value_change: float = signed_money("The change in their value from a shift of the curve.")
    bond_price_change: float = ratio("The relative change in the value of bonds from it.")

    class Config:
        unique = ["bank_id", "scenario"]


class FailureCells(PeriodView):
    """Each bank's performing loans as the failure model sees them, kept so that it can be fitted again."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = plain("The segment whose factor the cell follows.")
    at_risk: float = money("Balance times LGD.")
    pd: float = fraction("The mean one-year PD, weighted by that.")
    rho: float = fraction("The mean asset correlation, likewise.")
    squares: float = number("The sum of the borrowers' squared amounts at risk.", low=0)
    arrears_at_risk: float = money("The part of the amount at risk that is late.")
    large: bool = plain("The cell is one large borrower.")
    run_id: pl.Int32 = stored_run()


class FilingProfiles(PeriodView):
    """Each bank's filing in a few figures, by which its next is checked."""

    as_of: date = stored_period()
    bank_id: str = bank()
    loans: float = money("The balance of its loans.")
    loan_count: float = count("Their number; null for pools that give none.", nullable=True)
    late_count: float = count("Of those 30 days late or in default.", nullable=True)
    defaulted_count: float = count("Of those in default.", nullable=True)
    arrears_share: float = ratio("The share of the balance that is so late.", low=0, nullable=True)
    defaulted_share: float = fraction("The share that is in default.", nullable=True)
    mean_rate: float = ratio("The nominal yearly rate, weighted by balance.", low=0, nullable=True)
    mean_term_years: float = years("The remaining term of single loans, likewise.", nullable=True)
    equity: float = signed_money("Equity as reported.", nullable=True)
    total_assets: float = money("Total assets.", nullable=True)
    run_id: pl.Int32 = stored_run()


class FilingJumps(PeriodView):
    """Filings that differ from their bank's last by more than business explains. `notes` shows them."""

    as_of: date = stored_period()
    bank_id: str = bank()
    message: str = plain("Which figures jumped, from what to what.")
    in_other_units: bool = plain("Its loans or its equity changed as they do with the unit.")
    run_id: pl.Int32 = stored_run()
    message_code: str = code_of("message")


class MissingBanks(PeriodView):
    """Banks that had loans in the period before or the last year, and filed none for this one."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    last_filed: date = plain("The last period for which it filed loans.")
    run_id: pl.Int32 = stored_run()
