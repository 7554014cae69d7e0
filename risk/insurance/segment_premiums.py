"""The premium on each segment's performing loans, before and after the bank's reserves."""

from dataclasses import dataclass

import polars as pl

from .._numerics.frames import floats, sum_by
from .._numerics.ratio import ratio
from .cir import Cir
from .premiums import Reverting, loan_premium, simulated_loan_premium

col = pl.col


@dataclass(frozen=True)
class LoanPremiumRules:
    """Each field is the setting of its name in `[premiums]`."""

    flat_fee: float
    paths: int
    hazard_reversion: float
    hazard_volatility: float


def _reverting(segments: pl.DataFrame, hazard_column: str, rules: LoanPremiumRules) -> Reverting | None:
    """A hazard reverts to the whole system's in its segment, weighted by balance. None if it is constant."""
    if not rules.hazard_reversion:
        return None
    balance = col("performing_balance")
    system = sum_by(segments, ["segment"], weighted_hazard=col(hazard_column) * balance, weight=balance)
    by_row = segments.select("segment").join(system, on="segment", maintain_order="left")
    long_run_hazard = floats(by_row, col("weighted_hazard") / col("weight"))
    return Reverting(long_run_hazard, rules.hazard_reversion, rules.hazard_volatility)


def _with_net_premium(premiums: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    spare_reserves = (col("reserves") - col("defaulted_loss")).clip(0)
    reserves = banks.select("bank_id", spare_reserves=spare_reserves)
    # A running sum adds in row order, so it is the same on any number of threads.
    bank_premium = col("gross_premium").cum_sum().last().over("bank_id")
    covered_share = ratio(col("spare_reserves"), bank_premium).fill_null(0).clip(0, 1)
    return (
        premiums.join(reserves, on="bank_id", how="left", maintain_order="left")
        .with_columns(net_premium=col("gross_premium") * (1 - covered_share))
        .drop("spare_reserves")
    )


def segment_premiums(
    segments: pl.DataFrame, banks: pl.DataFrame, rates: Cir, rules: LoanPremiumRules, seed: int
) -> pl.DataFrame:
    """The rows of `segment_premiums`, from those of `segment_sums` and `bank_rankings`.

        gross premium = `loan_premium` (Chong Luna) · performing balance
        covered share = (reserves − loss on defaulted loans) / the bank's gross premiums, from 0 to 1
        net premium   = gross premium · (1 − covered share)

    Rates are fractions of the balance, and premiums are money, for one year. A segment with no
    performing balance has no row. A bank with no rank or no figure for reserves has nothing covered.
    """
    segments = segments.filter(col("performing_balance") > 0)
    hazard = floats(segments, "hazard")
    reverting = _reverting(segments, "hazard", rules)
    implied_hazard = floats(segments, "implied_hazard")
    implied_reverting = _reverting(segments, "implied_hazard", rules)
    simulated_rate, standard_error = simulated_loan_premium(hazard, rates, reverting, rules.paths, seed)
    premiums = segments.select("bank_id", "segment", "performing_balance").with_columns(
        premium_rate=loan_premium(hazard, rates, reverting),
        implied_premium_rate=loan_premium(implied_hazard, rates, implied_reverting),
        simulated_rate=simulated_rate,
        simulated_rate_se=standard_error,
        flat_fee_rate=rules.flat_fee,
    )
    premiums = premiums.with_columns(gross_premium=col("premium_rate") * col("performing_balance"))
    return _with_net_premium(premiums, banks)
