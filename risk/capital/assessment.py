"""Every bank in a batch, as tables: capital, its allocation, and the losses under each variant."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, in_parallel
from ..losses.books import Books
from ..losses.conditional import one_factor_tail
from ..losses.factors import AIM_FOR_POOLS
from .allocation import METHODS
from .bank import EXCEEDANCES as EXCEEDANCES
from .bank import BankCapital, bank_capital, expected_losses, prepare_bank, simulate_bank
from .model import LossModel
from .stress import BASELINE, Variant
from .variants import MeanLosses, stacked

col = pl.col


class Assessment(NamedTuple):
    """`variants` is as `variant_losses` gives it. The others are the rows of the views of their names."""

    variants: pl.DataFrame
    capital: pl.DataFrame
    loss_curves: pl.DataFrame
    capital_allocation: pl.DataFrame


class _BankResults(NamedTuple):
    """One bank's losses by variant, and its capital if that was asked for."""

    means: MeanLosses
    var: Floats
    capital: BankCapital | None


def _each_bank(books: Books, model: LossModel, variants: list[Variant], tails: Floats) -> list[_BankResults]:
    """With no `tails`, capital is not worked out."""
    side_by_side = stacked(variants, model)
    draws = model.engine.draws
    one_factor = one_factor_tail(draws.first[AIM_FOR_POOLS], draws.weights[AIM_FOR_POOLS], tails)
    results: dict[int, _BankResults] = {}

    def work(start: int, stop: int) -> None:
        for at in range(start, stop):
            own = books.of(at)
            bank = prepare_bank(own, books.units, model, variants)
            simulated = simulate_bank(own, bank, model, side_by_side)
            results[at] = _BankResults(
                means=expected_losses(own, bank, model, variants, side_by_side),
                var=simulated.var,
                capital=bank_capital(bank, simulated, model, tails, one_factor) if len(tails) else None,
            )

    in_parallel(work, len(books))
    return [results[at] for at in range(len(books))]


def _crossed(outer: pl.Series | pl.DataFrame, inner: pl.Series | pl.DataFrame) -> pl.DataFrame:
    """Every row of `inner` for each row of `outer`, in order."""
    return pl.DataFrame(outer).join(pl.DataFrame(inner), how="cross", maintain_order="left_right")


def _variant_table(
    books: Books, model: LossModel, variants: dict[str, Variant], banks: list[_BankResults]
) -> pl.DataFrame:
    quarters = [round(4 * (each.horizon_years or model.horizon_years)) for each in variants.values()]
    scenarios = pl.DataFrame({"scenario": list(variants), "horizon_quarters": quarters})
    return _crossed(books.bank_ids, scenarios).with_columns(
        expected_loss=np.ravel([bank.means.expected_loss for bank in banks]),
        unshocked_loss=np.ravel([bank.means.unshocked_loss for bank in banks]),
        var=np.ravel([bank.var for bank in banks]),
        loan_premium=np.ravel([bank.means.loan_premium for bank in banks]),
    )


def _capital_table(books: Books, banks: list[BankCapital], confidence: Floats) -> pl.DataFrame:
    by_bank = books.bank_ids.to_frame().with_columns(
        expected_loss=np.array([bank.expected_loss for bank in banks]),
        irb_capital=books.irb_capital,
        engine=pl.Series(["small_loans_pooled" if bank.is_pooled else "exact" for bank in banks]),
    )
    by_level = _crossed(by_bank, pl.Series("confidence", confidence)).with_columns(
        var=np.ravel([bank.var for bank in banks]),
        var_se=np.ravel([bank.var_se for bank in banks]),
        expected_shortfall=np.ravel([bank.expected_shortfall for bank in banks]),
    )
    return by_level.with_columns(economic_capital=col("var") - col("expected_loss"))


def _loss_curve_table(books: Books, banks: list[BankCapital]) -> pl.DataFrame:
    points = _crossed(books.bank_ids, pl.Series("exceedance", EXCEEDANCES))
    return points.with_columns(loss=np.ravel([bank.loss_curve for bank in banks]))


def _allocation_table(books: Books, banks: list[BankCapital], confidence: Floats) -> pl.DataFrame:
    members = pl.DataFrame(
        [
            (bank_id, allocation.dimension, member)
            for bank_id, bank in zip(books.bank_ids, banks, strict=True)
            for allocation in bank.allocations
            for member in allocation.members
        ],
        {"bank_id": books.bank_ids.dtype, "dimension": pl.String, "member": pl.String},
        orient="row",
    )
    figures = [allocation.figures for bank in banks for allocation in bank.allocations]
    standalone = np.concatenate([each.standalone for each in figures], axis=2).ravel()
    allocated = np.concatenate([each.allocated for each in figures], axis=2).ravel()
    levels = _crossed(pl.Series("method", METHODS), pl.Series("confidence", confidence))
    return _crossed(levels, members).with_columns(
        standalone=standalone,
        allocated=allocated,
        diversification_benefit=standalone - allocated,
        exceeds_standalone=allocated > standalone * (1 + 1e-9),
    )


def variant_losses(books: Books, model: LossModel, variants: dict[str, Variant]) -> pl.DataFrame:
    """`expected_loss`, `unshocked_loss`, `var` and `loan_premium` by `bank_id` and `scenario`, the variant's name.

    They are amounts over `horizon_quarters`, and never null. The VaR rests on long-run PDs and the others on
    today's. The draws are the baseline's, as in `assess_banks`, so the two agree.
    """
    with_baseline = {BASELINE: model.baseline} | variants
    results = _each_bank(books, model, list(with_baseline.values()), np.empty(0))
    return _variant_table(books, model, with_baseline, results).filter(col("scenario") != BASELINE)


def assess_banks(
    books: Books, model: LossModel, variants: dict[str, Variant], confidence: Sequence[float]
) -> Assessment:
    """Each bank's tail at each `confidence`, a fraction, and its losses under the variants (Garbowski).

    economic capital = VaR − expected loss, both on long-run PDs

    The first variant must be the baseline. Figures are in the currency of the balances, and never null.
    """
    levels = np.unique(confidence)
    results = _each_bank(books, model, list(variants.values()), 1 - levels)
    banks = [each.capital for each in results if each.capital]
    return Assessment(
        variants=_variant_table(books, model, variants, results),
        capital=_capital_table(books, banks, levels),
        loss_curves=_loss_curve_table(books, banks),
        capital_allocation=_allocation_table(books, banks, levels),
    )
