"""What a bank's figures show over time, and the ratios that a fitted failure model weighs."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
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
from .kinds import PeriodView


class BankTrends(PeriodView):
    """Each ranked bank's deposit outflow, capital runway and growth."""

    as_of: date = stored_period()
    bank_id: str = bank()
    deposits: float = money("All deposits, as filed.", nullable=True)
    deposits_before: float = money(
        "The level that they had held, at its highest in the last three months.", nullable=True
    )
    deposit_outflow: float = ratio("The share of that which has left; a rise is negative.", nullable=True)
    loss_absorbing_capital: float = signed_money(
        "Tangible equity, less the loss on bad loans that reserves do not cover."
    )
    yearly_loss: float = signed_money(
        "A normal year's loan losses less income before provisions; a profit is negative.", nullable=True
    )
    capital_runway: float = years(
        "How long that capital lasts at that loss, if no owner puts in more; null with no loss.",
        nullable=True,
    )
    loan_growth: float = ratio(
        "Yearly growth of the loans since growth_since; under a year, the growth so far. At most 900%.",
        nullable=True,
    )
    growth_since: date = plain("The latest period that is a year old, else the oldest.", nullable=True)
    three_year_growth: float = ratio(
        "The same since the oldest period within three years, if that is two years old.", nullable=True
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]


class FailureRatios(PeriodView):
    """What a fitted failure model is given of each ranked bank. A ratio for which it filed too little is null."""

    as_of: date = stored_period()
    bank_id: str = bank()
    structural_probability: float = probability_of(
        "The structural model's chance that credit losses close it within a year."
    )
    structural_log_odds: float = number("The log-odds of that chance plus 0.001%.")
    capital: float = ratio("Tangible equity over assets.")
    bad_assets: float = ratio("Unguaranteed loans in default and foreclosed property, over assets.")
    late_loans: float = ratio("Loans 30 or more days late but not in default, over all loans.")
    earnings: float = ratio("Income before provisions, over assets.", nullable=True)
    charge_offs: float = ratio("The last year's net charge-offs, over loans.", nullable=True)
    construction: float = ratio("Construction loans over tangible equity.", nullable=True)
    commercial_property: float = ratio("Commercial property loans over tangible equity.", nullable=True)
    brokered: float = ratio("Brokered deposits over all deposits.", nullable=True)
    borrowing: float = ratio("Short borrowing over assets.", nullable=True)
    cash: float = ratio("Cash over assets.", nullable=True)
    size: float = number("Its assets over the median bank's, as a power of ten.")
    loan_growth: float = ratio("As in bank_trends.", nullable=True)
    three_year_growth: float = ratio("Likewise.", nullable=True)
    further_figures: str = plain("The other numeric columns of its banks file, as JSON.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]
