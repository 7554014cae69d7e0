"""One bank's losses under each variant, and its capital and the allocation of it in the baseline."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints, kernel
from ..losses.books import NO_UNIT
from ..losses.distribution import quantiles, var_and_shortfall, var_errors
from ..losses.dominant import MOST_DOMINANT, Sample, dominant_borrowers
from ..losses.engine import Engine, SamplingPlan, loans_of, plan_for, sample_of, shocked, tail_profile, without
from ..losses.pooling import drawn_loans, pooled
from ..losses.sweep import Records
from .allocation import Allocation, BankTail, allocate
from .model import LossModel
from .stress import Variant

EXCEEDANCES = np.array(
    [0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.0025, 0.001, 0.0005, 0.0001]
)
SMALL_UNITS = "(smaller units)"


class Members(NamedTuple):
    """The segments or the units of a bank."""

    names: list[str]
    of_loan: Ints  # each loan's position in `names`


class PreparedBank(NamedTuple):
    """A bank's loans as the engine takes them."""

    engine: Engine
    loans: Records
    book: Records  # the loans in the baseline
    forced: Bools  # by (variant, loan): it is made to default
    unit_book: Records  # like `book`, but its pools keep the units apart
    units: Members  # of `unit_book`
    is_pooled: bool


class StackedVariants(NamedTuple):
    """Variants side by side, the baseline first."""

    shocks: Records
    correlation: Floats
    curve_shift: Floats
    has_baseline_correlation: Bools


class VariantLosses(NamedTuple):
    """A bank's figures by variant."""

    expected_loss: Floats
    var: Floats
    loan_premium: Floats


class SimulatedBank(NamedTuple):
    """A bank's figures by variant, and the sample behind those of the baseline."""

    variants: VariantLosses
    plan: SamplingPlan
    sample: Sample


class MemberAllocation(NamedTuple):
    """A bank's tail loss split along one dimension: `segment` or `unit`."""

    dimension: str
    members: list[str]
    figures: Allocation


class BankCapital(NamedTuple):
    """A bank's baseline. The VaR, its error and the shortfall go by confidence level."""

    var: Floats
    var_se: Floats
    expected_shortfall: Floats
    loss_curve: Floats  # at `EXCEEDANCES`
    allocations: list[MemberAllocation]
    is_pooled: bool


def stacked(variants: Sequence[Variant], baseline: Variant) -> StackedVariants:
    """The variants as the arrays that a kernel takes."""
    return StackedVariants(
        shocks=np.array([each.shocks for each in variants]),
        correlation=np.array([each.correlation for each in variants]),
        curve_shift=np.array([each.curve_shift for each in variants]),
        has_baseline_correlation=np.array(
            [(each.correlation == baseline.correlation).all() for each in variants]
        ),
    )


def _members(names: list[str], of_loan: Ints, ead: Floats, most: int) -> Members:
    """The names that occur. Beyond the `most` largest, they are merged."""
    sizes = np.bincount(of_loan, ead)
    present = sizes.nonzero()[0]
    kept = present if len(present) <= most else np.sort(np.argsort(-sizes, kind="stable")[:most])
    position = np.full(len(sizes), len(kept))
    position[kept] = np.arange(len(kept))
    kept_names = [names[each] for each in kept]
    if len(kept) < len(present):
        kept_names.append(SMALL_UNITS)
    return Members(kept_names, position[of_loan])


def _baseline_book(loans: Records, model: LossModel) -> Records:
    none_forced = np.zeros(len(loans), np.bool_)
    book, _ = shocked(loans, model.baseline.shocks, none_forced, model.horizon_years)
    return book


def _with_small_loans_pooled(bank: PreparedBank, model: LossModel) -> PreparedBank:
    # Beside a dominant borrower all others look small, yet they decide the VaR where its PD is tiny.
    is_dominant = loans_of(bank.book, dominant_borrowers(bank.book, MOST_DOMINANT))
    rest = without(bank.book, is_dominant) if is_dominant.any() else bank.book
    profile = tail_profile(rest, model.baseline.correlation, bank.engine.lgd.variance)
    wanted = bank.forced.max(axis=0) | is_dominant
    drawn = drawn_loans(bank.loans, bank.units.of_loan, profile.idiosyncratic_variance, wanted)
    unit_loans, unit = pooled(bank.loans, bank.units.of_loan, drawn)
    # Only the allocation to units needs pools that keep them apart.
    loans, _ = pooled(unit_loans, np.zeros_like(unit), unit_loans["borrower"] >= 0)
    forced = np.zeros((len(bank.forced), len(loans)), np.bool_)
    forced[:, : drawn.sum()] = bank.forced[:, drawn]
    return PreparedBank(
        engine=bank.engine,
        loans=loans,
        book=_baseline_book(loans, model),
        forced=forced,
        unit_book=_baseline_book(unit_loans, model),
        units=Members(bank.units.names, unit),
        is_pooled=not drawn.all(),
    )


def prepare_bank(
    loans: Records, units: Members, model: LossModel, variants: Sequence[Variant]
) -> PreparedBank:
    """Merge the smallest units, find the loans that each variant makes default, and pool a very large book."""
    forced = np.zeros((len(variants), len(loans)), np.bool_)
    for at, variant in enumerate(variants):
        if variant.largest:
            forced[at] = variant.forced(loans)
    book = _baseline_book(loans, model)
    bank = PreparedBank(
        engine=model.engine_of(book),
        loans=loans,
        book=book,
        forced=forced,
        unit_book=book,
        units=_members(units.names, units.of_loan, loans["ead"], model.max_units),
        is_pooled=False,
    )
    return _with_small_loans_pooled(bank, model) if len(loans) > model.exact_up_to else bank


@kernel
def _loss_and_premium(
    loans: Records, book: Records, pds: Floats, horizon_years: float, short_rate: float, curve_shift: Floats
) -> tuple[float, float]:
    """Σ EAD·LGD·PD, and Chong Luna's premium on the performing loans, Σ EAD·h·(1 − exp(−(h + r))) / (h + r)."""
    loss = 0.0
    premium = 0.0
    for at, pd in enumerate(pds):
        loss += book[at].ead * book[at].lgd * pd
        if loans[at].pd < 1 and pd > 0:
            hazard = -math.log1p(-min(pd, 1 - 1e-15)) / horizon_years
            decay = hazard + short_rate + curve_shift[loans[at].segment]
            premium += book[at].ead * hazard * (-math.expm1(-decay) / decay if decay else 1.0)
    return loss, premium


@kernel
def _run_variants(
    engine: Engine,
    loans: Records,
    book: Records,
    variants: StackedVariants,
    forced: Bools,
    horizon_years: float,
    short_rate: float,
    tail: Floats,
) -> SimulatedBank:
    expected_loss = np.empty(len(forced))
    var = np.empty(len(forced))
    premium = np.empty(len(forced))
    baseline_plan = plan_for(engine, book, variants.correlation[0])
    baseline_sample = sample_of(engine, baseline_plan, book)
    for at in range(len(forced)):
        plan = baseline_plan
        if not variants.has_baseline_correlation[at]:
            plan = plan_for(engine, book, variants.correlation[at])
        stressed, pds = shocked(loans, variants.shocks[at], forced[at], horizon_years)
        expected_loss[at], premium[at] = _loss_and_premium(
            loans, stressed, pds, horizon_years, short_rate, variants.curve_shift[at]
        )
        sample = sample_of(engine, plan, stressed) if at else baseline_sample
        var[at] = quantiles(sample.losses, sample.weights, tail)[0]
    return SimulatedBank(VariantLosses(expected_loss, var, premium), baseline_plan, baseline_sample)


def simulate_bank(bank: PreparedBank, model: LossModel, variants: StackedVariants) -> SimulatedBank:
    """Expected loss, VaR at the stress confidence and loan premium by variant, all on the same draws."""
    tail = np.array([1 - model.stress_confidence])
    return _run_variants(
        bank.engine, bank.loans, bank.book, variants, bank.forced, model.horizon_years, model.short_rate, tail
    )


def bank_capital(
    bank: PreparedBank, simulated: SimulatedBank, model: LossModel, confidence: Floats
) -> BankCapital:
    """The measures of the baseline's tail at each `confidence`, and their allocation to segments and units."""
    tails = 1 - confidence
    losses, weights = simulated.sample
    var, shortfall = var_and_shortfall(losses, weights, tails)
    tail = BankTail(simulated.plan, simulated.sample, tails, var, shortfall)

    def allocation(dimension: str, book: Records, members: Members) -> MemberAllocation:
        figures = allocate(
            bank.engine, book, model.baseline.correlation, tail, members.of_loan, len(members.names)
        )
        return MemberAllocation(dimension, members.names, figures)

    segments = _members(model.segments, bank.loans["segment"], bank.loans["ead"], len(model.segments))
    allocations = [allocation("segment", bank.book, segments)]
    if bank.units.names != [NO_UNIT]:
        allocations.append(allocation("unit", bank.unit_book, bank.units))
    return BankCapital(
        var=var,
        var_se=var_errors(losses, weights, bank.engine.replicates, tails, var),
        expected_shortfall=shortfall,
        loss_curve=quantiles(losses, weights, EXCEEDANCES),
        allocations=allocations,
        is_pooled=bank.is_pooled,
    )
