"""Hazards, expected loss, the ranking and the warnings."""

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
    ratio,
    signed_money,
    stored_period,
    stored_run,
)
from .kinds import PeriodView


class Calibration(PeriodView):
    """How each segment's implied hazards were scaled to observed losses."""

    as_of: date = stored_period()
    segment: str = loan_segment()
    source: str = plain(
        "Where the loss rate came from: setting, charge_offs, reserves, or none.",
        one_of=["setting", "charge_offs", "reserves", "none"],
    )
    observed_loss_rate: float = ratio("The yearly loss rate from that source.", nullable=True)
    target_loss_rate: float = fraction(
        "The rate calibrated to: that one, but no less than the floor and no more than a PD of 99%.",
        nullable=True,
    )
    scale: float = number("What the hazards that spreads imply are multiplied by; at most 1.", low=0)
    segment_hazard: float = ratio("The segment's own hazard, which weighs in every loan's.", low=0)
    segment_implied_hazard: float = ratio(
        "The mean implied hazard of the loans that have one.", low=0, nullable=True
    )
    run_id: pl.Int32 = stored_run()
    unexplained_pd: float = fraction(
        "The PD that spreads leave unexplained, which is added to each evenly; null if none were scaled.",
        nullable=True,
    )

    class Config:
        unique = ["as_of", "segment"]


class SegmentRisk(PeriodView):
    """Each bank's loans by segment."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment: str = loan_segment()
    balance: float = money("Balance of all the segment's loans.")
    defaulted_balance: float = money("Balance in default: flagged so, non-accrual, or 90 days past due.")
    implied_hazard: float = ratio(
        "Yearly hazard that the spreads imply, averaged over the performing balance.", low=0, nullable=True
    )
    hazard: float = ratio(
        "Calibrated yearly hazard, averaged over the performing balance.", low=0, nullable=True
    )
    pd: float = fraction(
        "One-year probability of default, averaged over the performing balance.", nullable=True
    )
    lgd: float = fraction("Loss given default, averaged over the balance.")
    expected_loss: float = money(
        "A stock: a year's loss on performing loans, and all of that on loans in default."
    )
    performing_loss: float = money("The part on performing loans.")
    defaulted_loss: float = money("The part on loans in default.")
    rate: float = ratio(
        "Nominal yearly rate, averaged over the performing loans that give one.", low=0, nullable=True
    )
    spread: float = ratio(
        "Continuous spread over the curve, averaged over the performing balance.", low=0, nullable=True
    )
    guaranteed_balance: float = money("Balance in default that a government guarantees.")
    early_arrears: float = money("Balance 30 or more days late, but not in default.")
    imputed_balance: float = money("Performing balance with no usable rate or term.")
    below_curve_balance: float = money("Performing balance that yields no more than the curve.")
    reserves: float = money("Reserves reported loan by loan.", nullable=True)
    run_id: pl.Int32 = stored_run()
    expected_charge_offs: float = money(
        "A flow: the net charge-offs expected in the next twelve months.", nullable=True
    )
    last_charge_offs: float = signed_money("Those of the last year, where they are filed.", nullable=True)
    arrears_loss: float = money("The part of expected loss that comes from loans being late.", nullable=True)

    class Config:
        unique = ["as_of", "bank_id", "segment"]


class BankRankings(PeriodView):
    """Every bank with loans and an equity figure, riskiest first."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    rank: pl.Int32 = count("1 is the riskiest.", low=1)
    total_loans: float = money("Balance of the accepted loans.")
    equity: float = signed_money("Equity as reported.")
    expected_loss: float = money(
        "A stock: a year's loss on performing loans, and all of that on loans in default."
    )
    el_to_equity: float = ratio(
        "Expected loss over ranking_equity; null where that is zero or less, which ranks worst.",
        low=0,
        nullable=True,
    )
    implied_loss_to_equity: float = ratio(
        "Chong Luna's ratio: performing balance times implied hazard, over ranking_equity.",
        low=0,
        nullable=True,
    )
    ranking_equity: float = signed_money(
        "Equity without unrealised gains and losses on bonds, where they are filed."
    )
    unrealised_gains: float = signed_money("Those gains; losses are negative.", nullable=True)
    reserves: float = money(
        "Loan-loss reserves: the bank's own figure, else the sum over its loans.", nullable=True
    )
    net_expected_loss: float = signed_money("Expected loss less reserves.", nullable=True)
    net_el_to_equity: float = ratio("That, over ranking_equity.", nullable=True)
    hazard: float = ratio(
        "Calibrated yearly hazard, averaged over the performing balance.", low=0, nullable=True
    )
    defaulted_balance: float = money("Balance in default.")
    defaulted_loss: float = money("Expected loss on it.")
    guaranteed_balance: float = money("The part of it that a government guarantees.")
    early_arrears: float = money("Balance 30 or more days late, but not in default.")
    total_assets: float = money("Total assets as reported.", nullable=True)
    foreclosed: float = money("Foreclosed property.", nullable=True)
    intangibles: float = money("Goodwill and other intangible assets.", nullable=True)
    pre_provision_income: float = signed_money(
        "Income before provisions and tax, at a yearly rate.", nullable=True
    )
    texas_ratio: float = ratio(
        "Defaulted loans and foreclosed property, over equity and reserves; null where those are zero or "
        "less.",
        low=0,
        nullable=True,
    )
    equity_to_assets: float = ratio("Reported equity over total assets.", nullable=True)
    imputed_share: float = fraction(
        "Share of the balance that took its segment's hazard for lack of a rate or term."
    )
    below_curve_share: float = fraction(
        "Share of the balance that yields no more than the curve that it was priced on."
    )
    rejected_share: float = fraction("Share of the filing's rows that were rejected.")
    control_gap: float = ratio("Loans over the bank's own control total, less 1.", nullable=True)
    el_to_equity_ceiling: float = ratio(
        "The ratio if every rejected row, and any shortfall to the control total, were a total loss. A "
        "row with no readable balance counts as a mean one.",
        low=0,
        nullable=True,
    )
    correction_refused: bool = plain("A newer version of the filing was refused, so the older one stands.")
    certificate: str = plain("The FDIC certificate number.", nullable=True)
    run_id: pl.Int32 = stored_run()
    previous_rank: pl.Int32 = count(
        "Its rank in the period before.", low=1, nullable=True, added_on_storing=True
    )
    expected_charge_offs: float = money(
        "A flow: the net charge-offs expected in the next twelve months.", nullable=True
    )
    last_charge_offs: float = signed_money("Those of the last year, where they are filed.", nullable=True)
    arrears_loss: float = money("The part of expected loss that comes from loans being late.", nullable=True)
    related_balance: float = money(
        "Balance of the loans that are flagged as to related parties.", nullable=True
    )
    loss_without_filed_values: float = money(
        "Expected loss if filed PDs, LGDs and riskless segments were set aside.", nullable=True
    )
    assumed_income: float = money(
        "Where no income was filed: what failure.assumed_margin sets against a normal year's losses.",
        nullable=True,
    )
    location: str = plain("Its town and region, as far as they are filed.", nullable=True)
    required_reserves: float = money(
        "What the tables in registry.reserve_tables ask of the loans that they cover; null if none does.",
        nullable=True,
    )

    class Config:
        unique = ["as_of", "bank_id"]


class UnrankedBanks(PeriodView):
    """Banks that have no rank, and why. None of them should be taken as safe."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    reason: str = plain("Why, in words.")
    cause: str = plain("no_equity, no_loans, refused, spelling, units, no_curve or not_filed.")
    total_loans: float = money("Balance of the accepted loans, if any.", nullable=True)
    run_id: pl.Int32 = stored_run()
    equity: float = signed_money("Equity as reported, if it was.", nullable=True)
    reason_code: str = code_of("reason")

    class Config:
        unique = ["as_of", "bank_id"]


class Warnings(PeriodView):
    """Signals that a bank needs a look."""

    as_of: date = stored_period()
    bank_id: str = bank()
    rule: str = plain("The rule that fired.")
    severity: str = plain("moderate or severe.", one_of=["moderate", "severe"])
    figure: float = number("The bank's figure.", nullable=True)
    threshold: float = number("The threshold that it passed.", nullable=True)
    message: str = plain("The warning, in a sentence.")
    run_id: pl.Int32 = stored_run()
    message_code: str = code_of("message")

    class Config:
        unique = ["as_of", "bank_id", "rule"]
