"""The bad year: joint default, capital, stress and indicators."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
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
)
from .kinds import PeriodView


class JointDefaultView(PeriodView):
    """The chance that a bank's segments default together within a year, under the copula."""

    as_of: date = stored_period()
    bank_id: str = bank()
    p_all: float = probability_of("That all default; null if no segment has a PD above zero.", nullable=True)
    p_all_independent: float = probability_of("The same, were they independent.", nullable=True)
    p_any: float = probability_of("That at least one defaults.", nullable=True)
    p_any_independent: float = probability_of("The same, were they independent.", nullable=True)
    segments: pl.Int32 = count("Segments counted: those with a PD above zero, at most the 12 largest.")
    relative_error: float = ratio(
        "Largest relative standard error of the integration.", low=0, nullable=True, small=True
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]

    @classmethod
    def table_name(cls) -> str:
        return "joint_default"  # the class `JointDefault` is a public name of `risk`


class JointDefaultCounts(PeriodView):
    """The chance that at least so many of a bank's segments default within a year."""

    as_of: date = stored_period()
    bank_id: str = bank()
    at_least: pl.Int32 = count("The number of segments.", low=1)
    probability: float = probability_of("Under the copula.")
    independent: float = probability_of("Were the segments independent.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "at_least"]


class JointDefaultPairs(PeriodView):
    """The chance that two of a bank's segments both default within a year."""

    as_of: date = stored_period()
    bank_id: str = bank()
    segment_a: str = plain("One segment.")
    segment_b: str = plain("The other.")
    probability: float = probability_of("Under the copula.")
    independent: float = probability_of("Were the segments independent.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "segment_a", "segment_b"]


class Capital(PeriodView):
    """Each bank's loss in a bad year, on long-run loss rates where they are set. Loans in default count too."""

    as_of: date = stored_period()
    bank_id: str = bank()
    confidence: float = fraction("The confidence level.")
    var: float = money("Value at risk: the loss that is exceeded with chance 1 - confidence.")
    var_se: float = money("Its standard error from sampling.")
    expected_shortfall: float = money("The mean loss in that worst share of years.")
    economic_capital: float = signed_money("VaR less expected loss.")
    expected_loss: float = money("The mean loss over the horizon, on the same rates.")
    irb_capital: float = signed_money(
        "Basel's IRB requirement on the performing loans: one year, 99.9%, with no floors."
    )
    engine: str = plain(
        "exact, or small_loans_pooled where the smallest loans count at their conditional mean.",
        one_of=["exact", "small_loans_pooled"],
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "confidence"]


class LossCurves(PeriodView):
    """Points on each bank's loss distribution."""

    as_of: date = stored_period()
    bank_id: str = bank()
    exceedance: float = probability_of("The chance of a greater loss.")
    loss: float = money("The loss.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "exceedance"]


class CapitalAllocation(PeriodView):
    """Each bank's tail loss, split among its segments and its units."""

    as_of: date = stored_period()
    bank_id: str = bank()
    confidence: float = fraction("The confidence level.")
    method: str = plain(
        "var splits capital.var by stand-alone VaR; cte and euler split capital.expected_shortfall.",
        one_of=["var", "cte", "euler"],
    )
    dimension: str = plain("segment or unit.", one_of=["segment", "unit"])
    member: str = plain("The segment or the unit.")
    standalone: float = money("The member's own VaR (method var) or expected shortfall.")
    allocated: float = money("Its part of the bank's figure.")
    diversification_benefit: float = signed_money("Stand-alone less allocated.")
    exceeds_standalone: bool = plain("It is allocated more than it would need alone.")
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id", "confidence", "method", "dimension", "member"]


class StressResults(PeriodView):
    """Each bank under each scenario."""

    as_of: date = stored_period()
    bank_id: str = bank()
    scenario: str = plain("The scenario's name; baseline has no shock.")
    expected_loss: float = money("Expected loss under the scenario, over its horizon, from today's PDs.")
    var: float = money("VaR under the scenario at stress.confidence, from the PDs that capital rests on.")
    equity_after: float = signed_money(
        "The capital left: resources less the expected loss, plus the changes in value; null for an unranked bank.",
        nullable=True,
    )
    rank: pl.Int32 = count(
        "Rank by expected loss less the changes in value, over equity; 1 is the riskiest.",
        low=1,
        nullable=True,
    )
    value_change: float = signed_money("Change in the value of performing loans from a shift of the curve.")
    loan_premium: float = money(
        "Chong Luna's premium on the performing loans, discounted on the shifted curve."
    )
    run_id: pl.Int32 = stored_run()
    horizon_quarters: pl.Int32 = count("The scenario's horizon.", low=1, nullable=True)
    resources: float = signed_money(
        "ranking_equity, plus reserves and the scenario's income before provisions.", nullable=True
    )
    added_loss: float = signed_money(
        "Expected loss less that with no shock over the same horizon.", nullable=True
    )
    impact: float = ratio(
        "The share that the scenario takes of the capital left with no shock; null where that is none.",
        nullable=True,
    )
    impact_rank: pl.Int32 = count("Rank by impact; 1 is the hardest hit.", low=1, nullable=True)
    market_equity: float = signed_money(
        "That of market_solvency, after the added loss and the change in value of loans and bonds.",
        nullable=True,
    )
    equity_after_run: float = signed_money("That, plus the deposit franchise.", nullable=True)
    run_probability: float = probability_of(
        "The chance of then failing by a run within a year.", nullable=True
    )
    bond_value_change: float = signed_money(
        "Change in the value of bonds from a shift of the curve; null without filed total assets.",
        nullable=True,
    )

    class Config:
        unique = ["as_of", "bank_id", "scenario"]


class Sensitivities(PeriodView):
    """How each bank's VaR reacts. An elasticity of 1 means that it rises 10% when the input does."""

    as_of: date = stored_period()
    bank_id: str = bank()
    pd_elasticity: float = number("To PDs.", nullable=True)
    lgd_elasticity: float = number("To LGDs, which stop at 1.", nullable=True)
    volatility_elasticity: float = number("To the factors' volatility.", nullable=True)
    correlation_elasticity: float = number("To the correlations between factors.", nullable=True)
    var_independent: float = money("VaR with independent factors.")
    var_blended: float = money("Garbowski's eq. 3: a blend of that and today's VaR, by stress.blend.")
    breaking_pd_multiple: float = number(
        "The multiple of PDs that leaves no capital at the horizon; 0 if defaults already leave none, null if "
        "no multiple does.",
        low=0,
        nullable=True,
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]


class PortfolioIndicators(PeriodView):
    """Zaslavska's indicators over the PDs of performing loans, weighted by balance, and measures of concentration."""

    as_of: date = stored_period()
    bank_id: str = bank()
    mean_pd: float = fraction("The mean PD (her L).", nullable=True)
    pd_variance: float = number("The variance of PDs.", low=0, nullable=True)
    pd_deviation: float = ratio("Its square root.", low=0, nullable=True)
    semivariance_below: float = number(
        "The part of the variance below the mean (her PSV).", low=0, nullable=True
    )
    semivariance_above: float = number(
        "The part above the mean (her NSV), which is the dangerous side.", low=0, nullable=True
    )
    skewness: float = number("The skewness of PDs.", nullable=True)
    dc: float = number(
        "Her coefficient Dc. It does not order portfolios by risk, and nothing ranks or warns on it.",
        nullable=True,
    )
    segment_herfindahl: float = number("Sum of the segments' squared shares of the balance.", low=0, high=1)
    borrower_herfindahl: float = number(
        "The same over borrowers; null for a bank with pools.", low=0, high=1, nullable=True
    )
    top_1_share: float = fraction(
        "The largest borrower's share of the balance, of those outside pools; null if there is none.",
        nullable=True,
    )
    top_5_share: float = fraction("The five largest.", nullable=True)
    top_10_share: float = fraction("The ten largest.", nullable=True)
    top_20_share: float = fraction("The twenty largest.", nullable=True)
    granularity_adjustment: float = signed_money(
        "What lumpiness adds to the one-factor 99.9% VaR, to first order; null for a bank with pools, or "
        "too few loans for it to hold.",
        nullable=True,
    )
    run_id: pl.Int32 = stored_run()

    class Config:
        unique = ["as_of", "bank_id"]
