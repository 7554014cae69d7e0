"""Premiums on loans, the chance of failure, the fund, and premiums on deposits."""

from dataclasses import asdict

import numpy as np
import polars as pl

from ...risk._numerics.frames import floats, ratio, sum_by
from ...risk.capital.assessment import EXCEEDANCES
from ...risk.insurance.cir import Cir, fit_cir, monthly_changes
from ...risk.insurance.fund import FundLosses, fund_losses
from ...risk.insurance.premiums import Reverting, loan_premium, rescaled_rates, simulated_loan_premium
from ...risk.losses.distribution import quantiles, var_and_shortfall
from ...risk.solvency.failure import FailureModel
from ...schemas.settings.model import Settings
from ..context import Period
from ..loss_model import factor_correlation, usable_curve
from ..task import stage

col = pl.col


def _rate_model(period: Period, settings: Settings) -> Cir:
    """CIR has no negative rates, so one below zero is taken as zero; `rate_models` shows what was used."""
    rules, short_rate = settings.premiums, max(float(usable_curve(settings, period.curve).zero_rate(0)), 0.0)
    before, after = monthly_changes(period.read("rates"))
    fitted = fit_cir(short_rate, before, after)
    model = fitted or Cir(short_rate, short_rate, rules.default_reversion, rules.default_volatility)
    about = {"source": "history" if fitted else "defaults", "observations": len(before)}
    period.keep("rate_models", pl.DataFrame([asdict(model) | about]))
    return model


@stage("premiums on loans")
def price_loan_insurance(period: Period) -> None:
    settings, segments = period.settings, period.read("segment_risk").filter(col("performing_balance") > 0)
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
    spare = period.read("bank_rankings").select(
        "bank_id", spare=(col("reserves") - col("defaulted_loss")).clip(0)
    )
    segments = segments.join(spare, on="bank_id", how="left", maintain_order="left")
    covered = (
        ratio(col("spare"), col("gross_premium").cum_sum().last().over("bank_id")).fill_null(0).clip(0, 1)
    )
    period.result("segment_premiums", segments.with_columns(net_premium=col("gross_premium") * (1 - covered)))


def _with_deposits(banks: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    filed = col("insured_deposits").is_not_null()
    return banks.with_columns(
        insured_deposits=col("insured_deposits").fill_null(col("deposits") * settings.premiums.insured_share),
        insured_basis=pl.when(filed)
        .then(col("insured_basis").fill_null("filed"))
        .when(col("deposits").is_not_null())
        .then(pl.lit("assumed")),
        reason=pl.when(~filed & col("deposits").is_null()).then(
            pl.lit("it has no figure for deposits or insured deposits")
        ),
        assets_assumed=~(col("total_assets") > 0).fill_null(False),
    )


def _fund_table(fund: FundLosses, banks: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    rules = settings.premiums
    levels = np.unique([*settings.simulation.confidence, rules.fund_confidence])
    var, shortfall = var_and_shortfall(fund.losses, fund.weights, 1 - levels)
    deposits = np.nansum(floats(banks, "insured_deposits"))
    size = rules.flat_fee * deposits if rules.fund_size is None else rules.fund_size
    return pl.DataFrame({"confidence": levels, "var": var, "expected_shortfall": shortfall}).with_columns(
        expected_loss=np.nansum(floats(banks, "fair_premium")),
        fund_size=size,
        depletion_probability=fund.weights[fund.losses > size].sum(),
        insured_deposits=deposits,
        expected_failures=floats(banks, "failure_probability").sum(),
    )


@stage("failure and the fund")
def insure_deposits(period: Period) -> None:
    settings = period.settings
    rules, banks = settings.premiums, _with_deposits(period.read("bank_rankings").sort("bank_id"), settings)
    if banks.is_empty():
        return
    model = FailureModel(
        banks,
        period.read("failure_cells"),
        list(settings.segments),
        factor_correlation(settings),
        settings.seed,
    )
    chances, deposits = (
        model.conditional(settings.failure.model_dump()),
        floats(banks, col("insured_deposits").fill_null(0)),
    )
    probability = model.probabilities(chances)
    fund = fund_losses(
        chances, model.weights, deposits * rules.loss_given_failure, rules.fund_confidence, settings.seed
    )
    cap = rules.cap or max(rules.loss_given_failure, rules.flat_fee)
    rates = rescaled_rates(probability, deposits, rules.flat_fee, rules.floor or 0, cap)
    insured = pl.when(col("insured_deposits").is_not_null())
    banks = banks.with_columns(
        *model.cushions(settings.failure.model_dump()),
        failure_probability=probability,
        risk_based_rate=insured.then(pl.Series(rates)),
        tail_contribution=insured.then(pl.Series(fund.contributions)),
        flat_premium=col("insured_deposits") * rules.flat_fee,
        fair_premium=col("insured_deposits") * rules.loss_given_failure * pl.Series(probability),
        risk_based_premium=col("insured_deposits") * pl.Series(rates),
    )
    period.result(
        "premiums", banks.with_columns(premium_change=col("risk_based_premium") - col("flat_premium"))
    )
    if deposits.any():
        unranked = period.read("unranked_banks").filter(col("cause") != "no_loans")
        left_out = len(unranked) + banks["insured_deposits"].null_count()
        period.result("fund_loss", _fund_table(fund, banks, settings).with_columns(lenders_left_out=left_out))
        curve = {"exceedance": EXCEEDANCES, "loss": quantiles(fund.losses, fund.weights, EXCEEDANCES)}
        period.keep("fund_loss_curve", pl.DataFrame(curve))
