"""The bad year of every bank in a batch: capital, its allocation, and the same under each variant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Bools, Floats, Ints, in_parallel, kernel
from ..losses.books import NO_UNIT, Books
from ..losses.distribution import quantiles, var_and_shortfall, var_errors
from ..losses.engine import Engine, Plan, losses_of, plan_for, shocked, survey
from ..losses.pooling import drawn_loans, pooled
from ..losses.sweep import Records
from .allocation import METHODS, Whole, allocate
from .stress import Variant

EXCEEDANCES = np.array(
    [0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.0025, 0.001, 0.0005, 0.0001]
)
SMALL_UNITS = "(smaller units)"
SMALL_BOOK = 500  # loans


@dataclass(frozen=True, eq=False)
class LossModel:
    engine: Engine
    longer_engine: Engine  # for small books, where the factor explains little and years cost little
    segments: list[str]
    calm: Variant
    years: float
    confidence: Floats  # with none, only the variants are run
    stress_confidence: float
    short_rate: float
    exact_up_to: int
    max_units: int


class _Allocation(NamedTuple):
    dimension: str
    members: list[str]
    standalone: Floats
    allocated: Floats


class _Bank(NamedTuple):
    pooled: bool
    variants: Floats  # by (variant; expected loss, VaR, premium)
    capital: Floats  # by (tail; VaR, its error, shortfall)
    curve: Floats
    allocations: list[_Allocation]


@kernel
def _loss_and_premium(
    loans: Records, book: Records, pds: Floats, model_years: float, rate: float, shift: Floats
) -> tuple[float, float]:
    """Expected loss, and Chong Luna's premium on the performing loans at a flat rate."""
    loss = premium = 0.0
    for at, pd in enumerate(pds):
        loss += book[at].ead * book[at].lgd * pd
        if loans[at].pd < 1 and pd > 0:
            hazard = -math.log1p(-min(pd, 1 - 1e-15)) / model_years
            decay = hazard + rate + shift[loans[at].segment]
            premium += book[at].ead * hazard * (-math.expm1(-decay) / decay if decay else 1.0)
    return loss, premium


class _Variants(NamedTuple):
    """Variants side by side, the calm one first."""

    shocks: Records
    correlation: Floats
    curve_shift: Floats
    as_calm: Bools  # its correlations are the calm ones


@kernel
def _run_variants(
    engine: Engine,
    loans: Records,
    book: Records,
    variants: _Variants,
    forced: Bools,
    years: float,
    rate: float,
    tail: Floats,
) -> tuple[Floats, Plan, Floats]:
    """Expected loss, VaR and premium by variant; and the calm one's plan and losses."""
    results, calm = np.empty((len(forced), 3)), plan_for(engine, book, variants.correlation[0])
    calm_losses = losses_of(engine, calm, book)
    for at, row in enumerate(results):
        plan = calm if variants.as_calm[at] else plan_for(engine, book, variants.correlation[at])
        stressed, pds = shocked(loans, variants.shocks[at], forced[at], years)
        row[0], row[2] = _loss_and_premium(loans, stressed, pds, years, rate, variants.curve_shift[at])
        row[1] = quantiles(losses_of(engine, plan, stressed) if at else calm_losses, plan.weights, tail)[0]
    return results, calm, calm_losses


def _members(names: list[str], member: Ints, ead: Floats, most: int) -> tuple[list[str], Ints]:
    """The names that occur, with the smallest merged, and each loan's position among them."""
    sizes = np.bincount(member, ead)
    present = sizes.nonzero()[0]
    kept = present if len(present) <= most else np.sort(np.argsort(-sizes, kind="stable")[:most])
    position = np.full(len(sizes), len(kept))
    position[kept] = np.arange(len(kept))
    return [names[each] for each in kept] + [SMALL_UNITS] * (len(kept) < len(present)), position[member]


def _assess(
    loans: Records,
    unit: Ints,
    units: list[str],
    model: LossModel,
    variants: Sequence[Variant],
    stacked: _Variants,
) -> _Bank:
    small = len(loans) <= SMALL_BOOK and (loans["borrower"] >= 0).any()
    engine, calm = model.longer_engine if small else model.engine, model.calm
    units, unit = _members(units, unit, loans["ead"], model.max_units)
    forced = np.zeros((len(variants), len(loans)), np.bool_)
    for at, variant in enumerate(variants):
        if variant.largest:
            forced[at] = variant.forced(loans)
    book, approximate = shocked(loans, calm.shocks, forced[0], model.years)[0], False
    unit_book = book
    if len(loans) > model.exact_up_to:
        drawn = drawn_loans(
            loans, unit, survey(book, calm.correlation, engine.lgd.variance)[2], forced.max(axis=0)
        )
        approximate, (loans, unit) = not drawn.all(), pooled(loans, unit, drawn)
        unit_book = shocked(loans, calm.shocks, np.zeros(len(loans), np.bool_), model.years)[0]
        # Only the allocation to units needs pools that keep them apart.
        loans = pooled(loans, 0 * unit, loans["borrower"] >= 0)[0]
        forced = np.ascontiguousarray(np.pad(forced[:, drawn], ((0, 0), (0, len(loans) - drawn.sum()))))
        book = shocked(loans, calm.shocks, forced[0], model.years)[0]
    tail = np.array([1 - model.stress_confidence])
    results, plan, losses = _run_variants(
        engine, loans, book, stacked, forced, model.years, model.short_rate, tail
    )
    if not len(model.confidence):
        return _Bank(approximate, results, np.empty((0, 3)), np.empty(0), [])

    tails = 1 - model.confidence
    whole = Whole(plan, losses, tails, *var_and_shortfall(losses, plan.weights, tails))
    dimensions = {
        "segment": (book, *_members(model.segments, loans["segment"], loans["ead"], len(model.segments)))
    }
    dimensions |= {} if units == [NO_UNIT] else {"unit": (unit_book, units, unit)}
    return _Bank(
        approximate,
        results,
        np.array(
            [
                whole.var,
                var_errors(losses, plan.weights, engine.replicates, tails, whole.var),
                whole.shortfall,
            ]
        ).T,
        quantiles(losses, plan.weights, EXCEEDANCES),
        [
            _Allocation(
                dimension, names, *allocate(engine, rows, calm.correlation, whole, member, len(names))
            )
            for dimension, (rows, names, member) in dimensions.items()
        ],
    )


def _allocations(books: Books, banks: list[_Bank], confidence: Floats) -> pl.DataFrame:
    found = [(at, each) for at, bank in enumerate(banks) for each in bank.allocations]
    members = pl.DataFrame(
        [(at, each.dimension, member) for at, each in found for member in each.members],
        {"bank_id": pl.Int64, "dimension": pl.String, "member": pl.String},
        orient="row",
    )
    levels = pl.DataFrame({"method": METHODS}).join(
        pl.DataFrame({"confidence": confidence}), how="cross", maintain_order="left_right"
    )
    standalone, allocated = (np.concatenate([each[k] for _, each in found], axis=2).ravel() for k in (2, 3))
    members = members.with_columns(books.bank_ids.gather(members["bank_id"]))
    return levels.join(members, how="cross", maintain_order="left_right").with_columns(
        standalone=standalone,
        allocated=allocated,
        diversification_benefit=standalone - allocated,
        exceeds_standalone=allocated > standalone * (1 + 1e-9),
    )


def assess_banks(books: Books, model: LossModel, variants: dict[str, Variant]) -> dict[str, pl.DataFrame]:
    """The tables `variants`, `capital`, `loss_curves` and `capital_allocation`.

    The first variant must be the calm one.
    """
    done, states = dict[int, _Bank](), list(variants.values())
    stacked = _Variants(
        np.array([each.shocks for each in states]),
        np.array([each.correlation for each in states]),
        np.array([each.curve_shift for each in states]),
        np.array([(each.correlation == model.calm.correlation).all() for each in states]),
    )

    def work(start: int, stop: int) -> None:
        for bank in range(start, stop):
            done[bank] = _assess(*books.of(bank), books.units, model, states, stacked)

    in_parallel(work, len(books))
    banks = [done[bank] for bank in range(len(books))]

    def by_bank(key: str, levels: Sequence[object] | Floats, field: str, names: list[str]) -> pl.DataFrame:
        values = np.array([getattr(bank, field) for bank in banks]).reshape(-1, len(names))
        keys = books.bank_ids.to_frame().join(
            pl.DataFrame({key: levels}), how="cross", maintain_order="left_right"
        )
        return keys.hstack(pl.DataFrame(values, names, orient="row"))

    tables = {
        "variants": by_bank("scenario", list(variants), "variants", ["expected_loss", "var", "loan_premium"])
    }
    if len(model.confidence):
        own = books.bank_ids.to_frame().with_columns(
            expected_loss=np.array([bank.variants[0, 0] for bank in banks]),
            irb_capital=books.irb_capital,
            engine=pl.Series(["small_loans_pooled" if bank.pooled else "exact" for bank in banks]),
        )
        capital = by_bank("confidence", model.confidence, "capital", ["var", "var_se", "expected_shortfall"])
        capital = capital.join(own, on="bank_id", maintain_order="left")
        tables["capital"] = capital.with_columns(economic_capital=pl.col("var") - pl.col("expected_loss"))
        tables["loss_curves"] = by_bank("exceedance", EXCEEDANCES, "curve", ["loss"])
        tables["capital_allocation"] = _allocations(books, banks, model.confidence)
    return tables
