"""Premiums, the chance of failure, the fund, and safe rates."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    code_of,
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


class RateModels(PeriodView):
    """The Cox-Ingersoll-Ross model of the short rate that discounts the premiums."""

    as_of: date = stored_period()
    short_rate: float = ratio("The continuous rate at the period's end.", low=0)
    long_run_rate: float = ratio("The rate that it reverts to.", low=0)
    reversion: float = number("The speed of reversion, a year.", low=0)
    volatility: float = ratio("The volatility.", low=0)
    source: str = plain(
        "history if fitted to the rates files, else defaults.", one_of=["history", "defaults"]
    )
    observations: pl.Int32 = count("Monthly changes that the history gave.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of"]


class SegmentPremiums(PeriodView):
    """Chong Luna's premium for insuring a segment's performing loans against default for a year."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    performing_balance: float = money("The balance insured.")
    premium_rate: float = fraction(
        "The premium per unit of balance, in closed form, on the calibrated hazard."
    )
    simulated_rate: float = fraction("The same, over simulated paths of the rate.")
    simulated_rate_se: float = ratio("Its standard error.", low=0, small=True)
    implied_premium_rate: float = fraction("The closed form on the implied hazard, as the paper has it.")
    gross_premium: float = money("premium_rate times the balance.")
    net_premium: float = money("That, less the reserves that defaulted loans leave over, and not below zero.")
    flat_fee_rate: float = fraction("The flat fee, which is charged on deposits and not on loans.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment"]


class Premiums(PeriodView):
    """Each ranked bank's chance of failing, and what it should pay for deposit insurance."""

    as_of: date = stored_period()
    bank_id: str = bank()
    failure_probability: float = probability_of(
        "The chance that it fails within a year, by the model in failure.model."
    )
    insured_deposits: float = money("Its insured deposits.", nullable=True)
    flat_premium: float = money("What it pays under the flat fee.", nullable=True)
    risk_based_premium: float = money(
        "What it pays under the tariff, which raises what the flat fee raises.",
        nullable=True,
    )
    fair_premium: float = money("The fund's expected loss on this bank.", nullable=True)
    premium_change: float = signed_money(
        "Risk-based less flat: above zero, it would pay more than today.", nullable=True
    )
    risk_based_rate: float = fraction("The risk-based premium over assessment_base.", nullable=True)
    tail_contribution: float = money(
        "Its part of the fund's expected shortfall at premiums.fund_confidence.", nullable=True
    )
    insured_basis: str = plain(
        "filed, deposits_less_uninsured, estimated_from_accounts, or assumed (by premiums.insured_share).",
        nullable=True,
    )
    assets_assumed: bool = plain("Total assets were not filed, so failure.loans_to_assets gave them.")
    reason: str = plain("Why it has no premium, if so.", nullable=True)
    cushion: float = signed_money(
        "The new losses that would bring it to the closure point: the next three, less the two after. "
        "All six are null under a failure model that has no capital buffer.",
        nullable=True,
    )
    tangible_equity: float = signed_money("The ranking's equity, less intangibles.", nullable=True)
    spare_reserves: float = money("The reserves that it need not keep.", nullable=True)
    counted_income: float = signed_money("The part of a year's income that counts.", nullable=True)
    losses_in_hand: float = money(
        "A year's losses on defaulted loans, early arrears, foreclosed property and forced sales of bonds.",
        nullable=True,
    )
    closure_point: float = signed_money(
        "The capital below which it can be closed: failure.closure_capital of its assets.", nullable=True
    )
    run_id: pl.Int32 = stored_run()
    risk_category: pl.Int32 = count("Its band of the tariff; 1 is the safest.", low=1, nullable=True)
    tariff_probability: float = probability_of(
        "Its chance of failing within tariff.years, which sets that.", nullable=True
    )
    next_category_probability: float = probability_of(
        "The chance that would put it in the next safer band.", nullable=True
    )
    equity_to_next_category: float = money(
        "About how much more equity would bring that about.", nullable=True
    )
    next_category_premium: float = money("What it would pay there, at today's rates.", nullable=True)
    failure_cost: float = money("What its failure would cost the fund.", nullable=True)
    reason_code: str = code_of("reason")
    assessment_base: float = money("What the premium is charged on, by premiums.base.", nullable=True)
    indicated_category: pl.Int32 = count(
        "The band that tariff_probability lies in. risk_category follows it with a margin.",
        low=1,
        nullable=True,
    )

    class Config:
        unique = ["as_of", "bank_id"]


class FundLoss(PeriodView):
    """The insurance fund's loss in a year, over the ranked banks that have a deposit figure."""

    as_of: date = stored_period()
    confidence: float = fraction("The confidence level.")
    expected_loss: float = money("The fund's mean loss.")
    var: float = money("The size that the fund needs in order to last the year with this confidence.")
    expected_shortfall: float = money("Its mean loss in the years beyond that.")
    fund_size: float = money("premiums.fund_size, else a year's income of the fund.")
    depletion_probability: float = probability_of("The chance that a fund of that size runs out.")
    insured_deposits: float = money("Insured deposits of all those banks.")
    expected_failures: float = number("The sum of every ranked bank's failure probability.", low=0)
    lenders_left_out: pl.Int32 = count(
        "Lenders that filed, but have no rank or no deposit figure. The fund needs more for them."
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "confidence"]


class FundOutlook(PeriodView):
    """Failures and the fund's loss over one to five years, with a credit cycle and rates that persist."""

    as_of: date = stored_period()
    horizon_years: pl.Int32 = count("The horizon.", low=1)
    confidence: float = fraction("The confidence level.")
    failures: float = number(
        "The number of failures by then that is not exceeded with this confidence.", low=0
    )
    loss: float = money("The same for the fund's loss.")
    needed_fund: float = money(
        "The fund that lasts so long, with its share of the fee coming in at each year's end."
    )
    expected_failures: float = number("The mean number of failures.", low=0)
    expected_loss: float = money("The mean loss.")
    banks: pl.Int32 = count("The ranked banks, of which these are.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "horizon_years", "confidence"]


class FundLossCurve(PeriodView):
    """Points on the fund's loss distribution."""

    as_of: date = stored_period()
    exceedance: float = probability_of("The chance of a greater loss.")
    loss: float = money("The loss.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "exceedance"]


class PricingSafety(PeriodView):
    """The rate that each segment is lent at, beside Medvedev's least safe rate for a one-year loan."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    performing_balance: float = money("The performing balance.")
    rate_charged: float = ratio("Its mean nominal rate; null if no loan gives one.", low=0, nullable=True)
    least_safe_rate: float = ratio(
        "The least rate at which the expected loss is zero; null if there is none.", nullable=True
    )
    margin: float = ratio("The rate charged less that.", nullable=True)
    below_safe_rate: bool = plain("The segment is lent below it.", nullable=True)
    repayment_probability: float = probability_of("1 - PD x LGD.")
    base_rate: float = ratio("The cost of funds; null with no curve and no setting.", nullable=True)
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment"]
