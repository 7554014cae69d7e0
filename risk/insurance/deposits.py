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
from .tariff import TariffRules, categories, rescaled_rates, steady_categories

# Deposits over `small_bank_deposits`: up to which a bank is small, at which it is mid-sized, and from which large.
_SIZES = (5, 17, 100)

col = pl.col


@dataclass(frozen=True)
class DepositRules:
    """Each field is the setting of its name in `[premiums]`."""

    flat_fee: float
    base: str
    fund_share: float
    estimate_surcharge: float
    insured_share: float
    loss_given_failure: float
    small_bank_deposits: float | None
    mid_bank_cost: float
    large_bank_cost: float
    floor: float | None
    cap: float | None
    fund_size: float | None
    fund_confidence: float


def with_insured_deposits(banks: pl.DataFrame, rules: DepositRules) -> pl.DataFrame:
    """The banks with `insured_deposits`, in money, and the `insured_basis` that says how they were had.

    They are as filed, else deposits less the uninsured ones that were filed, else a reader's estimate of
    either part, else deposits · `insured_share`. With none of these both are null, and `reason` says why.
    """

    def filed(what: str) -> pl.Expr:
        return pl.when(col(f"{what}_basis").fill_null("filed") == "filed").then(f"{what}_deposits")

    choices = [
        (filed("insured"), pl.lit("filed")),
        ((col("deposits") - filed("uninsured")).clip(0), pl.lit("deposits_less_uninsured")),
        (col("insured_deposits"), col("insured_basis")),
        ((col("deposits") - col("uninsured_deposits")).clip(0), pl.lit("deposits_less_uninsured")),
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

    The largest banks find buyers, and have other creditors to bear losses first. Mid-sized ones have cost
    most. The factor is 1 for a small bank, `mid_bank_cost` for a mid-sized one and `large_bank_cost` for a
    large one, and follows a power of the deposits in between. The cost is at most the insured deposits.
    """
    share = pl.lit(rules.loss_given_failure)
    if rules.small_bank_deposits is not None:
        size = pl.max_horizontal("deposits", "insured_deposits") / rules.small_bank_deposits
        small, mid, large = _SIZES
        way_to_mid = (size.clip(small, mid) / small).log(mid / small)
        way_to_large = (size.clip(mid, large) / mid).log(large / mid)
        share *= rules.mid_bank_cost ** (way_to_mid - way_to_large) * rules.large_bank_cost**way_to_large
    return col("insured_deposits") * share.clip(upper_bound=1)


def fund_income(banks: pl.DataFrame, rules: DepositRules) -> float:
    """What reaches the fund in a year: its share of the flat fee on these banks' `assessment_base`."""
    return float(rules.fund_share * rules.flat_fee * np.nansum(floats(banks, "assessment_base")))


def fair_premium() -> pl.Expr:
    """The fund's expected loss on a bank, in money a year: `failure_cost` · `failure_probability`."""
    return col("failure_cost") * col("failure_probability")


def band_rates(banks: pl.DataFrame, rules: DepositRules, tariff: TariffRules) -> Floats:
    """The rate of each band. Unset bounds are the flat fee times the first and the last multiple."""
    multiples = np.array(tariff.multiples)
    floor = rules.flat_fee * multiples[0] if rules.floor is None else rules.floor
    cap = min(rules.flat_fee * multiples[-1], 1) if rules.cap is None else rules.cap
    band = ints(banks, "risk_category") - 1
    bases = total(band, floats(banks, col("assessment_base").fill_null(0)), len(multiples))
    return rescaled_rates(multiples, bases, rules.flat_fee, floor, cap)


def _with_categories(banks: pl.DataFrame, earlier: pl.DataFrame, tariff: TariffRules) -> pl.DataFrame:
    past = (
        earlier.sort("as_of", descending=True).group_by("bank_id").agg("risk_category", "indicated_category")
    )
    past = banks.select("bank_id").join(past, on="bank_id", how="left", maintain_order="left")
    indicated_before = np.empty((len(banks), tariff.confirming_periods - 1))
    for lag in range(tariff.confirming_periods - 1):
        indicated_before[:, lag] = floats(past, col("indicated_category").list.get(lag, null_on_oob=True))
    probability = floats(banks, "tariff_probability")
    last = floats(past, col("risk_category").list.first())
    return banks.with_columns(
        indicated_category=categories(probability, tariff),
        risk_category=steady_categories(probability, last, indicated_before, tariff),
    )


def deposit_premiums(
    banks: pl.DataFrame, earlier: pl.DataFrame, rules: DepositRules, tariff: TariffRules
) -> pl.DataFrame:
    """Banks with their `risk_category`, by their `tariff_probability` and their `earlier` rows, and their premiums.

        flat premium       = assessment base · flat fee
        risk-based premium = assessment base · the rate of the bank's band

    Premiums are money a year, and null where the base is. More equity is advised only where the next
    band is cheaper, and the bank's probability lies in its own.
    """
    banks = _with_categories(banks, earlier, tariff)
    rates = pl.lit(pl.Series(band_rates(banks, rules, tariff)))
    limits = pl.lit(pl.Series([None, *tariff.limits], dtype=pl.Float64))
    base = col("assessment_base")
    band = col("risk_category") - 1
    rate = rates.gather(band)
    next_rate = rates.gather((band - 1).clip(0))
    would_save = next_rate < rate
    is_in_its_band = col("risk_category") == col("indicated_category")
    premiums = banks.with_columns(
        risk_based_rate=pl.when(base.is_not_null()).then(rate),
        flat_premium=base * rules.flat_fee,
        fair_premium=fair_premium(),
        risk_based_premium=base * rate,
        next_category_probability=pl.when(would_save).then(limits.gather(band)),
        next_category_premium=pl.when(would_save).then(base * next_rate),
        equity_to_next_category=pl.when(would_save & is_in_its_band).then("equity_to_next_category"),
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
        depletion probability = P(loss > fund size), where an unset size is the `fund_income`

    Lenders that are `unranked`, or whose insured deposits are null, are counted in `lenders_left_out`.
    """
    levels = np.unique([*confidence, rules.fund_confidence])
    var, shortfall = var_and_shortfall(fund.losses, fund.weights, 1 - levels)
    insured_deposits = np.nansum(floats(banks, "insured_deposits"))
    size = fund_income(banks, rules) if rules.fund_size is None else rules.fund_size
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
