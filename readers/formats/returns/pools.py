"""From the items of a return to pools of loans.

Each kind of loan gives up to three pools: performing, in default, and in default but guaranteed.
The pools of a bank add up to its reported total of loans, and its pools in default to its arrears.
"""

import polars as pl

from ....schemas.messages import message
from ...layouts.returns import ReturnsLayout
from ...tables.reading import FILING
from .items import gross_loans
from .kinds import (
    IS_REMAINDER,
    amendments,
    any_kind,
    bank_total,
    is_unreported,
    share,
    with_residual_allocated,
)

_ROUNDING = 1e-9
_NOTABLE_EXCESS = 0.01  # of a bank's arrears

col = pl.col


def _is_memo(layout: ReturnsLayout) -> pl.Expr:
    """Whether a kind's arrears are also in another row."""
    if layout.memo is None:
        return pl.lit(False)
    exempt_form = layout.memo.except_on_form
    on_another_form = col("form").str.zfill(len(exempt_form)).ne_missing(exempt_form)
    return (col("pool") == layout.memo.pool) & on_another_form


def _with_balances(kinds: pl.DataFrame) -> pl.DataFrame:
    """The remainder has what the named kinds leave, and all are scaled to add up to the bank's loans."""
    kinds = kinds.with_columns(col("balance").fill_null(0).clip(0))
    left = gross_loans() - bank_total(col("balance") * ~IS_REMAINDER)
    left = pl.when(left > _ROUNDING * gross_loans()).then(left).otherwise(0.0)
    kinds = kinds.with_columns(balance=pl.when(IS_REMAINDER).then(left).otherwise("balance"))
    scale = share(col("total_loans"), bank_total(col("balance")))
    return kinds.with_columns(
        total_over_parts=scale / share(col("total_loans"), gross_loans()), balance=col("balance") * scale
    )


def _with_arrears(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """What the named kinds leave of the bank's arrears is shared by balance among the kinds that give none."""
    unreported = is_unreported(col("arrears"), ("defaulted", "nonaccrual", "late_90"), layout)
    kinds = kinds.with_columns(
        col("arrears").clip(0),
        takes_residual=unreported | IS_REMAINDER,
        total_arrears=col("total_arrears").fill_null(bank_total(col("arrears") * ~_is_memo(layout))),
    )
    rest = (col("total_arrears") - bank_total(col("arrears") * ~col("takes_residual"))).clip(0)
    kinds = kinds.with_columns(
        arrears=with_residual_allocated(col("arrears"), rest, col("takes_residual"), col("balance")),
        arrears_shared=(rest > _NOTABLE_EXCESS * col("total_arrears"))
        & any_kind(col("takes_residual") & ~IS_REMAINDER & (col("balance") > 0)),
    )
    if layout.memo is None:
        return kinds
    counted_once = (col("arrears") - bank_total(col("arrears")) + col("total_arrears")).clip(0)
    return kinds.with_columns(
        arrears=pl.when(col("pool") == layout.memo.pool).then(counted_once).otherwise("arrears")
    )


def _with_early_arrears(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """Allocate a bank's early arrears to the kinds of loan that report none, by performing balance.

    Those of a memo pool are also in the remainder's row, and come off it.
    """
    late = col("late_30")
    counted_once = (late - bank_total(late * _is_memo(layout))).clip(0)
    kinds = kinds.with_columns(
        late_30=pl.when(IS_REMAINDER).then(counted_once).otherwise(late.clip(0)),
        takes_residual=is_unreported(late, ("late_30",), layout)
        | (IS_REMAINDER & col("early_arrears").is_not_null()),
    )
    rest = (col("early_arrears").fill_null(0) - bank_total(late * ~col("takes_residual"))).clip(0)
    performing = col("balance") - col("arrears")
    kinds = kinds.with_columns(late_30=with_residual_allocated(late, rest, col("takes_residual"), performing))
    # Where a bank gives their total, none may be lost for want of room in one kind.
    excess = bank_total((late - performing).clip(0)) * col("early_arrears").is_not_null()
    room = (performing - late).clip(0)
    return kinds.with_columns(
        late_30=pl.min_horizontal(late, performing) + room * share(excess, bank_total(room)).clip(0, 1)
    )


def _with_excess_spread(kinds: pl.DataFrame) -> pl.DataFrame:
    """Arrears that exceed their kind's balance are spread over the bank's other loans."""
    excess = bank_total((col("arrears") - col("balance")).clip(0))
    room = (col("balance") - col("arrears")).clip(0)
    taken_on = room * share(excess, bank_total(room)).clip(0, 1)
    return kinds.with_columns(
        excess_arrears=excess, arrears=pl.min_horizontal("arrears", "balance") + taken_on
    )


def _with_guarantees(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """Guarantees of one pool go to it, and the others to all arrears in proportion."""
    is_guaranteed_pool = col("pool") == (layout.guaranteed_pool or "")
    own = pl.min_horizontal("arrears", col("guaranteed_in_pool").fill_null(0).clip(0)) * is_guaranteed_pool
    kinds = kinds.with_columns(covered=own, uncovered=col("arrears") - own)
    covers = share(col("guaranteed_other").fill_null(0), bank_total(col("uncovered"))).clip(0, 1)
    return kinds.with_columns(covered=col("covered") + col("uncovered") * covers)


def with_amounts(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """Each kind with its `balance`, its `arrears`, the part of them that is `covered`, and its `late_30`."""
    kinds = _with_balances(kinds)
    kinds = _with_arrears(kinds, layout)
    kinds = _with_excess_spread(kinds)
    kinds = _with_early_arrears(kinds, layout)
    return _with_guarantees(kinds, layout)


def adjustments(kinds: pl.DataFrame) -> list[pl.DataFrame]:
    """A record of the banks whose amounts had to be adjusted."""
    banks = kinds.filter(IS_REMAINDER)
    scaled = banks.filter(col("total_over_parts") < 0.99)
    spread = banks.filter(col("excess_arrears") > (_NOTABLE_EXCESS * col("total_arrears")).clip(0.5))
    return [
        amendments(scaled, "parts_exceed_total", message("returns.kinds_scaled")),
        amendments(spread, "arrears_exceed_balance", message("returns.arrears_spread")),
    ]


def exposures(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """The pools of every bank, in currency units. The kinds must have their `rate` and `reserved` shares."""
    states = {
        "performing": (col("balance") - col("arrears"), col("performing_reserved")),
        "defaulted": (col("arrears") - col("covered"), col("defaulted_reserved")),
        "guaranteed": (col("covered"), col("defaulted_reserved")),
    }
    frames = [
        kinds.select(
            *FILING,
            "line",
            "segment",
            loan_id=col("pool") + f" {state}",
            balance=amount * layout.amounts,
            rate=pl.when(pl.lit(state == "performing")).then("rate"),
            early_arrears=pl.min_horizontal("late_30", amount).clip(0)
            * layout.amounts
            * (state == "performing"),
            reserve=amount * reserved * layout.amounts,
            defaulted=pl.lit(state != "performing"),
            guaranteed=pl.lit(state == "guaranteed"),
            is_pool=True,
            term_assumed=True,
        )
        for state, (amount, reserved) in states.items()
    ]
    return pl.concat(frames).filter(col("balance") > 1e-3).sort(FILING, maintain_order=True)
