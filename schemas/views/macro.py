"""Regulatory capital, today and under a macro path."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    count,
    loan_segment,
    money,
    number,
    plain,
    ratio,
    signed_money,
    stored_period,
    stored_run,
)
from .kinds import PeriodView

BASES = ("total", "tier1", "core", "leverage", "net_worth", "equity")


class RegulatoryCapital(PeriodView):
    """Each bank's capital ratios against the minimums in [regulatory_capital], and its category."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    capital_ratio: float = ratio("Its main capital ratio; basis says which.")
    basis: str = plain(
        "total, tier1 or core: over risk-weighted assets. leverage or net_worth: over assets. "
        "equity: none was filed, and equity over assets stands in.",
        one_of=BASES,
    )
    minimum_ratio: float = ratio("The minimum of that ratio.", nullable=True)
    category: str = plain("The worst that any of its ratios, or its regulator, gives it.")
    category_number: pl.Int32 = count("1 is the best category.", low=1)
    under_minimum: bool = plain("Its category is worse than regulatory_capital.minimum_category.")
    shortfall: float = money("The further capital with which every ratio would meet its minimum.")
    binding_basis: str = plain("The ratio with the least capital to spare.", one_of=BASES)
    binding_ratio: float = ratio("Its value.")
    binding_minimum: float = ratio("Its minimum.", nullable=True)
    total_ratio: float = ratio("Total capital over risk-weighted assets: Mexico's ICAP.", nullable=True)
    tier1_ratio: float = ratio("Tier 1 capital over the same.", nullable=True)
    core_ratio: float = ratio("Common equity tier 1 capital over the same.", nullable=True)
    leverage_ratio: float = ratio("Tier 1 capital, or net worth, over assets.", nullable=True)
    filed_category: str = plain("The category that its regulator published.", nullable=True)
    capital_as_of: date = plain("The day that the ratios are of, which may be before the period's end.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]


class MacroResults(PeriodView):
    """Each ranked bank under each macro scenario."""

    as_of: date = stored_period()
    bank_id: str = bank()
    balance: float = money("Its loans today.")
    loss: float = money("Its charge-offs over the horizon.")
    least_capital_ratio: float = ratio("Its lowest capital ratio, today's included.")
    least_quarter: pl.Int32 = count("The quarter of that; 0 is today.")
    scenario: str = plain("The scenario's name.")
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    capital_ratio: float = ratio("Its capital ratio today.")
    basis: str = plain("Which ratio that is, as in regulatory_capital.", one_of=BASES)
    minimum_ratio: float = ratio("The minimum of that ratio.", nullable=True)
    under_minimum: bool = plain("At its lowest, some ratio of its is under the minimum.")
    binding_basis: str = plain("The ratio with the least capital to spare.", one_of=BASES)
    first_quarter_under: pl.Int32 = count("The first quarter in which it is under.", nullable=True)
    shortfall: float = money("The further capital with which it would stay at the minimum throughout.")
    category: str = plain("Its category today.")
    least_category: str = plain("Its category at its lowest.")
    fails: bool = plain("That is the last category, in which a bank is closed.")
    failure_cost: float = money(
        "What that costs the fund: 0 if it survives, null if it fails and files no deposits.", nullable=True
    )
    breaking_share: float = number(
        "The multiple of the path's shocks that takes it to its minimum: 0.5 is half. 0 if it gets there "
        "with no shock, null if three times the path does not.",
        low=0,
        nullable=True,
    )
    assumed: str = plain(
        "Which it did not file, of capital_ratio, risk_weighted_assets, total_assets, income and reserves.",
        nullable=True,
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "scenario"]


class MacroPaths(PeriodView):
    """Each ranked bank's capital by quarter: the last, plus income, less provisions, market loss, tax and dividends."""

    as_of: date = stored_period()
    bank_id: str = bank()
    scenario: str = plain("The scenario's name.")
    quarter: pl.Int32 = count("Quarters after the period; 0 is today.")
    loss: float = money("The quarter's charge-offs.")
    income: float = signed_money("Its income before provisions and tax.")
    provisions: float = signed_money("Charge-offs, plus the rise in reserves.")
    market_loss: float = signed_money("What higher rates take from bonds and loans; negative as they return.")
    tax: float = signed_money("Tax; negative where a loss takes back tax on the path's earlier profits.")
    dividends: float = money("Dividends.")
    capital: float = signed_money("Capital at the quarter's end.")
    capital_ratio: float = ratio("That over today's assets, risk-weighted or not as its basis says.")
    category: str = plain("Its category then.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "scenario", "quarter"]


class MacroSegments(PeriodView):
    """The system's losses by segment under each macro scenario."""

    as_of: date = stored_period()
    segment: str = loan_segment()
    balance: float = money("The loans today.")
    loss: float = money("Their charge-offs over the horizon.")
    loss_rate: float = ratio("That over the balance.", low=0, nullable=True)
    scenario: str = plain("The scenario's name.")
    equation: str = plain("The equation of the loss model that the segment follows.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "scenario", "segment"]


class MacroSystem(PeriodView):
    """All ranked banks together, by quarter of each macro scenario."""

    as_of: date = stored_period()
    scenario: str = plain("The scenario's name.")
    quarter: pl.Int32 = count("Quarters after the period; 0 is today.")
    loss: float = money("The quarter's charge-offs.")
    income: float = signed_money("Its income before provisions and tax.")
    provisions: float = signed_money("Charge-offs, plus the rise in reserves.")
    market_loss: float = signed_money("What higher rates take from bonds and loans.")
    tax: float = signed_money("Tax.")
    dividends: float = money("Dividends.")
    capital: float = signed_money("Capital at the quarter's end.")
    capital_ratio: float = ratio("The joint ratio of the banks on the basis that covers the most loans.")
    basis: str = plain("That basis, as in regulatory_capital.", one_of=BASES)
    minimum_ratio: float = ratio("The minimum of that ratio.", nullable=True)
    banks_under_minimum: pl.Int32 = count("Banks that are then under a minimum.")
    shortfall: float = money("The capital that they lack.")
    failures: pl.Int32 = count("Banks that have reached the last category by then.")
    failure_cost: float = money("What those that file deposits cost the fund.")
    loss_model: str = plain("The name of the loss model.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "scenario", "quarter"]
