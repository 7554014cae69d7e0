"""What the stages pass on about whole banks."""

from datetime import date
from typing import Annotated

import polars as pl

from ..columns import (
    bank,
    code_of,
    count,
    fraction,
    money,
    number,
    plain,
    probability_of,
    ratio,
    signed_money,
    stored_period,
    stored_run,
    years,
)
from ..table import Table
from ..views.kinds import PeriodView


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
