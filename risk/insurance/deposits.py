"""Deposit insurance: what each bank should pay, and how large the fund must be.

A bank with no figure for deposits has a probability of failing and a category, but no premium and no part
in the fund's loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats, ints, total
from .._numerics.messages import message
from ..capital.assessment import EXCEEDANCES
from ..losses.distribution import quantiles, var_and_shortfall
from .fund import FundLosses
from .tariff import TariffRules, categories, rescaled_rates

_LARGE_OVER_SMALL = 100

col = pl.col


@dataclass(frozen=True)
class DepositRules:
    """Each field is the setting of its name in `[premiums]`."""

    flat_fee: float
    insured_share: float
    loss_given_failure: float
    small_bank_deposits: float | None
    large_bank_cost: float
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
        reason=pl.when(insured.is_null()).then(message("no_deposit_figure")),
    )


def failure_cost(rules: DepositRules) -> pl.Expr:
    """What a bank's failure costs the fund, in money; null where its insured deposits are.

        cost = insured deposits · loss given failure · a factor for size

    Large banks find buyers, and have other creditors to bear losses first. The factor falls from 1 at
    `small_bank_deposits`, evenly in their logarithm, to `large_bank_cost` at a hundred times that.
    """
    cost = col("insured_deposits") * rules.loss_given_failure
    if rules.small_bank_deposits is None:
        return cost
    size = pl.max_horizontal("deposits", "insured_deposits") / rules.small_bank_deposits
    way_to_large = size.clip(1, _LARGE_OVER_SMALL).log(_LARGE_OVER_SMALL)
    return cost * (1 - way_to_large * (1 - rules.large_bank_cost))


def fair_premium() -> pl.Expr:
    """The fund's expected loss on a bank, in money a year: `failure_cost` · `failure_probability`."""
    return col("failure_cost") * col("failure_probability")


def _band_rates(banks: pl.DataFrame, rules: DepositRules, tariff: TariffRules) -> Floats:
    """The rate of each band. Unset bounds are the flat fee times the first and the last multiple."""
    multiples = np.array(tariff.multiples)
    floor = rules.flat_fee * multiples[0] if rules.floor is None else rules.floor
    cap = min(rules.flat_fee * multiples[-1], 1) if rules.cap is None else rules.cap
    band = ints(banks, "risk_category") - 1
    deposits = total(band, floats(banks, col("insured_deposits").fill_null(0)), len(multiples))
    return rescaled_rates(multiples, deposits, rules.flat_fee, floor, cap)


def deposit_premiums(banks: pl.DataFrame, rules: DepositRules, tariff: TariffRules) -> pl.DataFrame:
    """Banks with their `risk_category`, by their `tariff_probability`, and their premiums.

        flat premium       = insured deposits · flat fee
        risk-based premium = insured deposits · the rate of the bank's band

    Premiums are money a year, and null where insured deposits are.
    """
    banks = banks.with_columns(risk_category=categories(floats(banks, "tariff_probability"), tariff))
    rates = pl.lit(pl.Series(_band_rates(banks, rules, tariff)))
    limits = pl.lit(pl.Series([None, *tariff.limits], dtype=pl.Float64))
    insured = col("insured_deposits")
    band = col("risk_category") - 1
    premiums = banks.with_columns(
        risk_based_rate=pl.when(insured.is_not_null()).then(rates.gather(band)),
        flat_premium=insured * rules.flat_fee,
        fair_premium=fair_premium(),
        risk_based_premium=insured * rates.gather(band),
        next_category_probability=limits.gather(band),
        next_category_premium=pl.when(band > 0).then(insured * rates.gather((band - 1).clip(0))),
    )
    return premiums.with_columns(premium_change=col("risk_based_premium") - col("flat_premium"))


def fund_summary(
    fund: FundLosses,
    banks: pl.DataFrame,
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
    insured_deposits = np.nansum(floats(banks, "insured_deposits"))
    size = rules.flat_fee * insured_deposits if rules.fund_size is None else rules.fund_size
    unranked_lenders = unranked.filter(col("cause") != "no_loans")
    return pl.DataFrame({"confidence": levels, "var": var, "expected_shortfall": shortfall}).with_columns(
        expected_loss=np.nansum(floats(banks, fair_premium())),
        fund_size=size,
        depletion_probability=fund.weights[fund.losses > size].sum(),
        insured_deposits=insured_deposits,
        expected_failures=floats(banks, "failure_probability").sum(),
        lenders_left_out=len(unranked_lenders) + banks["insured_deposits"].null_count(),
    )


def fund_loss_curve(fund: FundLosses) -> pl.DataFrame:
    """The rows of `fund_loss_curve`: the least loss, in money, that is exceeded with at most each probability."""
    return pl.DataFrame(
        {"exceedance": EXCEEDANCES, "loss": quantiles(fund.losses, fund.weights, EXCEEDANCES)}
    )
