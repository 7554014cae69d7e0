"""Every bank in a batch, as tables: capital, its allocation, and the losses under each variant."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, in_parallel
from ..losses.books import Books
from .allocation import METHODS
from .bank import EXCEEDANCES as EXCEEDANCES
from .bank import BankCapital, Members, VariantLosses, bank_capital, prepare_bank, simulate_bank, stacked
from .model import LossModel
from .stress import BASELINE, Variant

col = pl.col


class Assessment(NamedTuple):
    """`variants` is as `variant_losses` gives it. The others are the rows of the views of their names."""

    variants: pl.DataFrame
    capital: pl.DataFrame
    loss_curves: pl.DataFrame
    capital_allocation: pl.DataFrame


def _each_bank(
    books: Books, model: LossModel, variants: list[Variant], confidence: Floats | None
) -> tuple[list[VariantLosses], list[BankCapital]]:
    """Each bank's losses, and its capital if `confidence` is given."""
    side_by_side = stacked(variants, model.baseline)
    losses: dict[int, VariantLosses] = {}
    capital: dict[int, BankCapital] = {}

    def work(start: int, stop: int) -> None:
        for at in range(start, stop):
            loans, unit = books.of(at)
            bank = prepare_bank(loans, Members(books.units, unit), model, variants)
            simulated = simulate_bank(bank, model, side_by_side)
            losses[at] = simulated.variants
            if confidence is not None:
                capital[at] = bank_capital(bank, simulated, model, confidence)

    in_parallel(work, len(books))
    return [losses[at] for at in sorted(losses)], [capital[at] for at in sorted(capital)]


def _crossed(outer: pl.Series | pl.DataFrame, inner: pl.Series | pl.DataFrame) -> pl.DataFrame:
    """Every row of `inner` for each row of `outer`, in order."""
    return pl.DataFrame(outer).join(pl.DataFrame(inner), how="cross", maintain_order="left_right")


def _variant_table(books: Books, names: list[str], losses: list[VariantLosses]) -> pl.DataFrame:
    return _crossed(books.bank_ids, pl.Series("scenario", names)).with_columns(
        expected_loss=np.ravel([bank.expected_loss for bank in losses]),
        var=np.ravel([bank.var for bank in losses]),
        loan_premium=np.ravel([bank.loan_premium for bank in losses]),
    )


def _capital_table(
    books: Books, losses: list[VariantLosses], banks: list[BankCapital], confidence: Floats
) -> pl.DataFrame:
    by_bank = books.bank_ids.to_frame().with_columns(
        expected_loss=np.array([bank.expected_loss[0] for bank in losses]),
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
    """`expected_loss`, `var` and `loan_premium` by `bank_id` and `scenario`, the variant's name.

    They are amounts, and never null. The draws are the baseline's, as in `assess_banks`, so the two agree.
    """
    with_baseline = {BASELINE: model.baseline} | variants
    losses, _ = _each_bank(books, model, list(with_baseline.values()), None)
    return _variant_table(books, list(with_baseline), losses).filter(col("scenario") != BASELINE)


def assess_banks(
    books: Books, model: LossModel, variants: dict[str, Variant], confidence: Sequence[float]
) -> Assessment:
    """Each bank's tail at each `confidence`, a fraction, and its losses under the variants (Garbowski).

    economic capital = VaR − expected loss

    The first variant must be the baseline. Figures are in the currency of the balances, and never null.
    """
    levels = np.unique(confidence)
    losses, banks = _each_bank(books, model, list(variants.values()), levels)
    return Assessment(
        variants=_variant_table(books, list(variants), losses),
        capital=_capital_table(books, losses, banks, levels),
        loss_curves=_loss_curve_table(books, banks),
        capital_allocation=_allocation_table(books, banks, levels),
    )
