"""Chong Luna's premiums for insuring each segment's loans."""

from dataclasses import asdict

import polars as pl

from ...risk._numerics.frames import floats, ratio, sum_by
from ...risk.insurance.cir import Cir, fit_cir, monthly_changes
from ...risk.insurance.premiums import Reverting, loan_premium, simulated_loan_premium
from ...schemas.filed import ZeroRates
from ...schemas.settings.model import Settings
from ...schemas.stages import SegmentSums
from ...schemas.views.insurance import (
    RateModels,
    SegmentPremiums,
)
from ...schemas.views.ranking import BankRankings
from ..context import Period
from ..records import usable_curve
from .stage import Scope, stage

col = pl.col


def _rate_model(period: Period, settings: Settings) -> Cir:
    """CIR has no negative rates, so one below zero is taken as zero; `rate_models` shows what was used."""
    rules, short_rate = settings.premiums, max(float(usable_curve(settings, period.curve).zero_rate(0)), 0.0)
    before, after = monthly_changes(period.read(ZeroRates))
    fitted = fit_cir(short_rate, before, after)
    model = fitted or Cir(short_rate, short_rate, rules.default_reversion, rules.default_volatility)
    about = {"source": "history" if fitted else "defaults", "observations": len(before)}
    period.write(RateModels, pl.DataFrame([asdict(model) | about]))
    return model


@stage(
    "premiums on loans",
    Scope.PERIOD,
    reads=[SegmentSums, BankRankings, ZeroRates],
    writes=[RateModels, SegmentPremiums],
)
def price_loan_insurance(period: Period) -> None:
    settings, segments = period.settings, period.read(SegmentSums).filter(col("performing_balance") > 0)
    rules, rates, weight = settings.premiums, _rate_model(period, settings), col("performing_balance")

    def reverting(name: str) -> Reverting | None:
        """A hazard reverts to the whole system's in its segment."""
        system = sum_by(segments, ["segment"], level=col(name) * weight, weight=weight)
        levels = segments.select("segment").join(system, on="segment", maintain_order="left")
        process = Reverting(
            floats(levels, col("level") / col("weight")), rules.hazard_reversion, rules.hazard_volatility
        )
        return process if rules.hazard_reversion else None

    hazard = floats(segments, "hazard")
    simulated, error = simulated_loan_premium(hazard, rates, reverting("hazard"), rules.paths, settings.seed)
    segments = segments.with_columns(
        premium_rate=loan_premium(hazard, rates, reverting("hazard")),
        implied_premium_rate=loan_premium(
            floats(segments, "implied_hazard"), rates, reverting("implied_hazard")
        ),
        simulated_rate=simulated,
        simulated_rate_se=error,
        flat_fee_rate=rules.flat_fee,
    ).with_columns(gross_premium=col("premium_rate") * weight)
    spare = period.read(BankRankings).select(
        "bank_id", spare=(col("reserves") - col("defaulted_loss")).clip(0)
    )
    segments = segments.join(spare, on="bank_id", how="left", maintain_order="left")
    covered = (
        ratio(col("spare"), col("gross_premium").cum_sum().last().over("bank_id")).fill_null(0).clip(0, 1)
    )
    segments = segments.with_columns(net_premium=col("gross_premium") * (1 - covered))
    period.write(SegmentPremiums, segments.select(list(SegmentPremiums.dtypes())))
