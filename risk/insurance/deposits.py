"""Deposit insurance: what each bank should pay, and how large the fund must be.

The fund loses the same share of insured deposits in every failure. A bank with no figure for
deposits has a chance of failing, but no premium and no part in the fund's loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import brentq

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from ..capital.assessment import EXCEEDANCES
from ..losses.distribution import quantiles, var_and_shortfall
from ..solvency.failure import Chances
from .fund import FundLosses, fund_losses

col = pl.col


@dataclass(frozen=True)
class DepositRules:
    """Each field is the setting of its name in `[premiums]`."""

    flat_fee: float
    insured_share: float
    loss_given_failure: float
    floor: float | None
    cap: float | None
    fund_size: float | None
    fund_confidence: float


def with_insured_deposits(banks: pl.DataFrame, rules: DepositRules) -> pl.DataFrame:
    """The banks with `insured_deposits`, in money, and the `insured_basis` that says how they were had.

    They are as filed, else deposits less the uninsured ones that were filed, else a reader's estimate,
    else deposits · `insured_share`. With none of these both are null, and `reason` says why.
    """

    def filed(what: str) -> pl.Expr:
        return pl.when(col(f"{what}_basis").fill_null("filed") == "filed").then(f"{what}_deposits")

    choices = [
        (filed("insured"), pl.lit("filed")),
        ((col("deposits") - filed("uninsured")).clip(0), pl.lit("deposits_less_uninsured")),
        (col("insured_deposits"), col("insured_basis")),
        (col("deposits") * rules.insured_share, pl.lit("assumed")),
    ]
    insured = pl.coalesce(amount for amount, _ in choices)
    return banks.with_columns(
        insured_deposits=insured,
        insured_basis=pl.coalesce(pl.when(amount.is_not_null()).then(basis) for amount, basis in choices),
        reason=pl.when(insured.is_null()).then(pl.lit("it has no figure for deposits or insured deposits")),
    )


def _insured_or_zero(banks: pl.DataFrame) -> Floats:
    return floats(banks, col("insured_deposits").fill_null(0))


def simulate_fund(
    banks: pl.DataFrame, chances: Chances, weights: Floats, rules: DepositRules, seed: int
) -> FundLosses:
    """`fund_losses`, where a failure costs insured deposits · `loss_given_failure`, and nothing if they are null."""
    cost = _insured_or_zero(banks) * rules.loss_given_failure
    return fund_losses(chances, weights, cost, rules.fund_confidence, seed)


def rescaled_rates(risk: Floats, deposits: Floats, flat_fee: float, floor: float, cap: float) -> Floats:
    """Rates in proportion to `risk`, held between the floor and the cap, that raise what the flat fee raises.

    rate = clip(k · risk, floor, cap), with k such that Σ rate · deposits = flat fee · Σ deposits.
    Rates are yearly fractions of deposits. No entry may be missing. With no deposits, or with the
    flat fee at a bound, every rate is the flat fee.
    """
    revenue = flat_fee * deposits.sum()
    if not revenue or flat_fee in (floor, cap):
        return np.full(len(risk), flat_fee)
    positive_risk = np.maximum(risk, 1e-100)

    def rates(log_k: float) -> Floats:
        return np.asarray((np.exp(log_k) * positive_risk).clip(floor, cap))

    def surplus(log_k: float) -> float:
        return float((rates(log_k) * deposits).sum() - revenue)

    return rates(brentq(surplus, -100, 300, xtol=1e-14, maxiter=500))


def deposit_premiums(
    banks: pl.DataFrame, cushions: pl.DataFrame, probability: Floats, fund: FundLosses, rules: DepositRules
) -> pl.DataFrame:
    """The rows of `premiums`. `banks` are from `with_insured_deposits`, and the rest is in their order.

        flat premium       = insured deposits · flat fee
        fair premium       = insured deposits · loss given failure · `probability` of failing in a year
        risk-based premium = insured deposits · the rate of `rescaled_rates`

    Premiums are money a year, and null where insured deposits are. An unset floor is zero, and an
    unset cap is the loss given failure, or the flat fee if that is more.
    """
    floor = rules.floor or 0
    cap = rules.cap or max(rules.loss_given_failure, rules.flat_fee)
    rates = pl.Series(rescaled_rates(probability, _insured_or_zero(banks), rules.flat_fee, floor, cap))
    insured = col("insured_deposits")
    premiums = banks.select(
        "bank_id",
        "insured_deposits",
        "insured_basis",
        "reason",
        *cushions,
        assets_assumed=~(col("total_assets") > 0).fill_null(False),
        failure_probability=pl.Series(probability),
        risk_based_rate=pl.when(insured.is_not_null()).then(rates),
        tail_contribution=pl.when(insured.is_not_null()).then(pl.Series(fund.contributions)),
        flat_premium=insured * rules.flat_fee,
        fair_premium=insured * rules.loss_given_failure * pl.Series(probability),
        risk_based_premium=insured * rates,
    )
    return premiums.with_columns(premium_change=col("risk_based_premium") - col("flat_premium"))


def fund_summary(
    fund: FundLosses,
    premiums: pl.DataFrame,
    unranked: pl.DataFrame,
    confidence: Sequence[float],
    rules: DepositRules,
) -> pl.DataFrame:
    """The rows of `fund_loss`: one for each `confidence`, and for the fund's own. Amounts are money.

        expected loss         = Σ fair premiums
        depletion probability = P(loss > fund size), where an unset size is a year of the flat fee

    Lenders that are `unranked`, or whose insured deposits are null, are counted in `lenders_left_out`.
    """
    levels = np.unique([*confidence, rules.fund_confidence])
    var, shortfall = var_and_shortfall(fund.losses, fund.weights, 1 - levels)
    insured_deposits = np.nansum(floats(premiums, "insured_deposits"))
    size = rules.flat_fee * insured_deposits if rules.fund_size is None else rules.fund_size
    unranked_lenders = unranked.filter(col("cause") != "no_loans")
    return pl.DataFrame({"confidence": levels, "var": var, "expected_shortfall": shortfall}).with_columns(
        expected_loss=np.nansum(floats(premiums, "fair_premium")),
        fund_size=size,
        depletion_probability=fund.weights[fund.losses > size].sum(),
        insured_deposits=insured_deposits,
        expected_failures=floats(premiums, "failure_probability").sum(),
        lenders_left_out=len(unranked_lenders) + premiums["insured_deposits"].null_count(),
    )


def fund_loss_curve(fund: FundLosses) -> pl.DataFrame:
    """The rows of `fund_loss_curve`: the least loss, in money, that is exceeded with at most each chance."""
    return pl.DataFrame(
        {"exceedance": EXCEEDANCES, "loss": quantiles(fund.losses, fund.weights, EXCEEDANCES)}
    )
