"""One bank under each variant: what it expects to lose on today's PDs, and its VaR on long-run ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Bools, Floats, kernel
from ..losses.branches import Sample
from ..losses.distribution import quantiles
from ..losses.engine import Engine, SamplingPlan, plan_for, sample_of
from ..losses.shocks import mean_pds_and_lgds, shocked
from ..losses.sweep import Records
from .model import LossModel
from .stress import Variant


class StackedVariants(NamedTuple):
    """Variants side by side, the baseline first."""

    shocks: Records
    correlation: Floats
    curve_shift: Floats
    horizon_years: Floats
    has_baseline_correlation: Bools
    has_baseline_losses: Bools  # unless borrowers are made to default


class MeanLosses(NamedTuple):
    """A bank's amounts by variant."""

    expected_loss: Floats
    unshocked_loss: Floats  # over the variant's horizon
    loan_premium: Floats


class SimulatedBank(NamedTuple):
    """A bank's VaR by variant, and the sample behind that of the baseline."""

    var: Floats
    plan: SamplingPlan
    sample: Sample


def stacked(variants: Sequence[Variant], model: LossModel) -> StackedVariants:
    """The variants as the arrays that a kernel takes."""
    shocks = np.array([each.shocks for each in variants])
    correlation = np.array([each.correlation for each in variants])
    horizon_years = np.array([each.horizon_years or model.horizon_years for each in variants])
    same_correlation = (correlation == model.baseline.correlation).all(axis=(1, 2))
    same_shocks = (shocks == model.baseline.shocks).all(axis=1)
    return StackedVariants(
        shocks=shocks,
        correlation=correlation,
        curve_shift=np.array([each.curve_shift for each in variants]),
        horizon_years=horizon_years,
        has_baseline_correlation=same_correlation,
        has_baseline_losses=same_correlation & same_shocks & (horizon_years == model.horizon_years),
    )


def forced_loans(loans: Records, variants: Sequence[Variant]) -> Bools:
    """By (variant, loan): whether it is made to default."""
    forced = np.zeros((len(variants), len(loans)), np.bool_)
    for at, variant in enumerate(variants):
        if variant.largest and loans["borrower"].max(initial=-1) >= 0:
            forced[at] = variant.forced(loans)
    return forced


@kernel
def _for_bank(shocks: Records, excess_loss_rates: Floats) -> Records:
    """The shocks, with each stated loss rate raised by what the bank loses beyond the system."""
    own = shocks.copy()
    for segment in range(len(own)):
        if own[segment].loss_rate > 0:
            own[segment].loss_rate += excess_loss_rates[segment]
    return own


@kernel
def _loss_and_premium(
    loans: Records, shocks: Records, forced: Bools, horizon_years: float, short_rates: Floats
) -> tuple[float, float]:
    """Σ EAD·LGD·PD, and Chong Luna's premium on the performing loans, Σ EAD·h·(1 − exp(−(h + r))) / (h + r)."""
    pds, lgds = mean_pds_and_lgds(loans, shocks, forced, horizon_years)
    loss = 0.0
    premium = 0.0
    for at, loan in enumerate(loans):
        loss += loan.ead * lgds[at] * pds[at]
        if loan.pd < 1 and pds[at] > 0:
            hazard = -math.log1p(-min(pds[at], 1 - 1e-15)) / horizon_years
            decay = hazard + short_rates[loan.segment]
            premium += loan.ead * hazard * (-math.expm1(-decay) / decay if decay else 1.0)
    return loss, premium


@kernel
def mean_losses(
    loans: Records, variants: StackedVariants, forced: Bools, excess_loss_rates: Floats, short_rate: float
) -> MeanLosses:
    """The expected loss with and without each variant's shocks, and the premium on the loans. Nothing is drawn."""
    expected = np.empty(len(forced))
    unshocked = np.empty(len(forced))
    premium = np.empty(len(forced))
    for at, horizon_years in enumerate(variants.horizon_years):
        shocks = _for_bank(variants.shocks[at], excess_loss_rates)
        short_rates = short_rate + variants.curve_shift[at]
        expected[at], premium[at] = _loss_and_premium(loans, shocks, forced[at], horizon_years, short_rates)
        unshocked[at] = expected[0]
        if horizon_years != variants.horizon_years[0]:
            unshocked[at] = _loss_and_premium(
                loans, variants.shocks[0], forced[0], horizon_years, short_rates
            )[0]
    return MeanLosses(expected, unshocked, premium)


@kernel
def simulate_variants(
    engine: Engine,
    loans: Records,
    book: Records,
    variants: StackedVariants,
    forced: Bools,
    excess_loss_rates: Floats,
    tail: Floats,
) -> SimulatedBank:
    """The VaR at one `tail` under each variant, all on the same draws. `book` is `loans` in the baseline."""
    baseline_plan = plan_for(engine, book, variants.correlation[0])
    baseline_sample = sample_of(engine, baseline_plan, book)
    var = np.full(len(forced), quantiles(baseline_sample.losses, baseline_sample.weights, tail)[0])
    for at in range(1, len(forced)):
        if variants.has_baseline_losses[at] and not forced[at].any():
            continue
        plan = baseline_plan
        if not variants.has_baseline_correlation[at]:
            plan = plan_for(engine, book, variants.correlation[at])
        shocks = _for_bank(variants.shocks[at], excess_loss_rates)
        stressed, _ = shocked(loans, shocks, forced[at], variants.horizon_years[at])
        sample = sample_of(engine, plan, stressed)
        var[at] = quantiles(sample.losses, sample.weights, tail)[0]
    return SimulatedBank(var, baseline_plan, baseline_sample)
