"""One bank's losses under each variant, and its capital and the allocation of it in the baseline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.compiled import Bools, Floats, Ints
from ..losses.books import NO_UNIT, BankBook
from ..losses.conditional import OneFactorTail
from ..losses.distribution import quantiles, var_and_shortfall, var_errors
from ..losses.dominant import MOST_DOMINANT, dominant_borrowers, loans_of, without
from ..losses.engine import Engine
from ..losses.pooling import drawn_loans, pooled
from ..losses.profile import tail_profile
from ..losses.shocks import shocked
from ..losses.sweep import Records
from .allocation import Allocation, BankTail, allocate
from .model import LossModel
from .stress import Variant
from .variants import MeanLosses, SimulatedBank, StackedVariants, forced_loans, mean_losses, simulate_variants

EXCEEDANCES = np.array(
    [0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.0025, 0.001, 0.0005, 0.0001]
)
SMALL_UNITS = "(smaller units)"


class Members(NamedTuple):
    """The segments or the units of a bank."""

    names: list[str]
    of_loan: Ints  # each loan's position in `names`


class PreparedBank(NamedTuple):
    """A bank's loans as the engine takes them, with their long-run PDs."""

    engine: Engine
    loans: Records
    book: Records  # the loans in the baseline
    forced: Bools  # by (variant, loan): it is made to default
    unit_book: Records  # like `book`, but its pools keep the units apart
    units: Members  # of `unit_book`
    is_pooled: bool


class MemberAllocation(NamedTuple):
    """A bank's tail loss split along one dimension: `segment` or `unit`."""

    dimension: str
    members: list[str]
    figures: Allocation


class BankCapital(NamedTuple):
    """A bank's baseline. The VaR, its error and the shortfall go by confidence level."""

    expected_loss: float
    var: Floats
    var_se: Floats
    expected_shortfall: Floats
    loss_curve: Floats  # at `EXCEEDANCES`
    allocations: list[MemberAllocation]
    is_pooled: bool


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
    own: BankBook, units: list[str], model: LossModel, variants: Sequence[Variant]
) -> PreparedBank:
    """Merge the smallest units, find the loans that each variant makes default, and pool a very large book."""
    loans = own.long_run
    book = _baseline_book(loans, model)
    bank = PreparedBank(
        engine=model.engine_of(book),
        loans=loans,
        book=book,
        forced=forced_loans(loans, variants),
        unit_book=book,
        units=Members(units, own.unit)
        if len(units) == 1
        else _members(units, own.unit, loans["ead"], model.max_units),
        is_pooled=False,
    )
    return _with_small_loans_pooled(bank, model) if len(loans) > model.exact_up_to else bank


def expected_losses(
    own: BankBook,
    bank: PreparedBank,
    model: LossModel,
    variants: Sequence[Variant],
    side_by_side: StackedVariants,
) -> MeanLosses:
    """By variant, on today's PDs. Where those are the long-run ones, the pooled book serves, and is quicker."""
    loans = bank.loans
    forced = bank.forced
    if own.loans is not own.long_run:
        loans = own.loans
        forced = forced_loans(loans, variants)
    return mean_losses(loans, side_by_side, forced, own.excess_loss_rates, model.short_rate)


def simulate_bank(
    own: BankBook, bank: PreparedBank, model: LossModel, variants: StackedVariants
) -> SimulatedBank:
    """The VaR at the stress confidence by variant, on long-run PDs."""
    tail = np.array([1 - model.stress_confidence])
    return simulate_variants(
        bank.engine, bank.loans, bank.book, variants, bank.forced, own.excess_loss_rates, tail
    )


def bank_capital(
    bank: PreparedBank, simulated: SimulatedBank, model: LossModel, tails: Floats, one_factor: OneFactorTail
) -> BankCapital:
    """The measures of the baseline's loss at each of `tails`, and their allocation to segments and units."""
    losses, weights = simulated.sample
    var, shortfall = var_and_shortfall(losses, weights, tails)
    tail = BankTail(simulated.plan, simulated.sample, tails, var, shortfall, one_factor)

    def allocation(dimension: str, book: Records, members: Members) -> MemberAllocation:
        figures = allocate(
            bank.engine, book, model.baseline.correlation, tail, members.of_loan, len(members.names)
        )
        return MemberAllocation(dimension, members.names, figures)

    segments = _members(model.segments, bank.loans["segment"], bank.loans["ead"], len(model.segments))
    allocations = [allocation("segment", bank.book, segments)]
    if bank.units.names != [NO_UNIT]:
        allocations.append(allocation("unit", bank.unit_book, bank.units))
    loan_losses = bank.book["ead"] * bank.book["lgd"] * bank.book["pd"]
    return BankCapital(
        expected_loss=float(loan_losses.cumsum()[-1]),  # added in order, as that of the variants is
        var=var,
        var_se=var_errors(losses, weights, bank.engine.replicates, tails, var),
        expected_shortfall=shortfall,
        loss_curve=quantiles(losses, weights, EXCEEDANCES),
        allocations=allocations,
        is_pooled=bank.is_pooled,
    )
