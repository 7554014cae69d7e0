"""The chance of failure, the fund, and premiums on deposits."""

import numpy as np
import polars as pl

from ...risk._numerics.frames import floats
from ...risk.capital.assessment import EXCEEDANCES
from ...risk.insurance.fund import FundLosses, fund_losses
from ...risk.insurance.premiums import rescaled_rates
from ...risk.losses.distribution import quantiles, var_and_shortfall
from ...risk.solvency.cushion import FailureRules
from ...risk.solvency.failure import FailureModel
from ...schemas.settings.model import Settings
from ...schemas.stages import FailureCells, PeriodBanks
from ...schemas.views.insurance import (
    FundLoss,
    FundLossCurve,
    Premiums,
)
from ...schemas.views.ranking import BankRankings, UnrankedBanks
from ..context import Period
from ..records import factor_correlation, record
from .stage import Scope, stage

col = pl.col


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


@stage(
    "failure and the fund",
    Scope.PERIOD,
    reads=[BankRankings, PeriodBanks, UnrankedBanks, FailureCells],
    writes=[Premiums, FundLoss, FundLossCurve],
)
def insure_deposits(period: Period) -> None:
    settings = period.settings
    rules = settings.premiums
    deposits_filed = period.read(PeriodBanks).select(
        "bank_id", "deposits", "insured_deposits", "insured_basis"
    )
    banks = period.read(BankRankings).join(deposits_filed, on="bank_id").sort("bank_id")
    banks = _with_deposits(banks, settings)
    if banks.is_empty():
        return
    model = FailureModel(
        banks,
        period.read(FailureCells),
        list(settings.segments),
        factor_correlation(settings),
        settings.seed,
    )
    chances, deposits = (
        model.conditional(record(FailureRules, settings.failure)),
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
        *model.cushions(record(FailureRules, settings.failure)),
        failure_probability=probability,
        risk_based_rate=insured.then(pl.Series(rates)),
        tail_contribution=insured.then(pl.Series(fund.contributions)),
        flat_premium=col("insured_deposits") * rules.flat_fee,
        fair_premium=col("insured_deposits") * rules.loss_given_failure * pl.Series(probability),
        risk_based_premium=col("insured_deposits") * pl.Series(rates),
    )
    banks = banks.with_columns(premium_change=col("risk_based_premium") - col("flat_premium"))
    period.write(Premiums, banks.select(list(Premiums.dtypes())))
    if deposits.any():
        unranked = period.read(UnrankedBanks).filter(col("cause") != "no_loans")
        left_out = len(unranked) + banks["insured_deposits"].null_count()
        period.write(FundLoss, _fund_table(fund, banks, settings).with_columns(lenders_left_out=left_out))
        curve = {"exceedance": EXCEEDANCES, "loss": quantiles(fund.losses, fund.weights, EXCEEDANCES)}
        period.write(FundLossCurve, pl.DataFrame(curve))
