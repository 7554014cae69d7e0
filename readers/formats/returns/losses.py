"""What a return shows of a bank's losses, for hazards to be calibrated to.

That is its net charge-offs, else the cost of its provisions, else the reserves on its performing loans.
"""

import polars as pl

from ....schemas.settings.operation import ReadingSettings
from ...layouts.returns import ReturnsLayout
from ...tables.reading import FILING
from .kinds import IS_REMAINDER, any_kind, bank_total, is_unreported, share, with_residual_allocated
from .yields import months_since

col = pl.col


def _loss_weight() -> pl.Expr:
    """The weight by which a bank's losses are allocated to a kind of loan: the kind's reserves.

    Where it gives none, they are imputed as balance · `loss_weight` · the other kinds' mean coverage.
    """
    reserves = col("reserves").abs()
    weighted = col("balance") * col("loss_weight")
    mean_coverage = share(bank_total(reserves), bank_total(weighted * reserves.is_not_null()))
    return pl.when(mean_coverage > 0).then(reserves.fill_null(weighted * mean_coverage)).otherwise(weighted)


def with_losses(kinds: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings) -> pl.DataFrame:
    """Each kind with its `loss` amount over `loss_months`, the `loss_basis`, and the shares that are reserved.

    What the named kinds leave of the bank's total is shared among the others, by their reserves
    where those are filed and else by balance times `loss_weight`. Provisions that were released count as no loss.
    """
    named = col("charge_offs")
    kinds = kinds.with_columns(
        loss_basis=pl.when(col("net_charge_offs").is_not_null() | any_kind(named.is_not_null()))
        .then(pl.lit("charge_offs"))
        .when(col("provision_expense").is_not_null())
        .then(pl.lit("provisions"))
        .when(col("total_reserves") >= 0)
        .then(pl.lit("reserves")),
        takes_residual=is_unreported(named, ("charge_offs",), layout) | IS_REMAINDER,
        weight=_loss_weight(),
    )
    is_filed = col("loss_basis") == "charge_offs"
    of_all_loans = (
        pl.when(col("income_loans") > 0).then(col("total_loans") / col("income_loans")).otherwise(1.0)
    )
    total = (
        pl.when(is_filed)
        .then(col("net_charge_offs").fill_null(bank_total(named)))
        .otherwise(col("provision_expense").clip(0) * of_all_loans)
    )
    loss = with_residual_allocated(
        named, total - bank_total(named * ~col("takes_residual")), col("takes_residual"), col("weight")
    )
    months = months_since(layout.income_restarts)
    # An acquired bank's losses start anew with its income, and are brought to the months of its peers'.
    loss = loss * months / col("income_months")
    if layout.charge_offs_restart is not None:
        months = pl.when(is_filed).then(months_since(layout.charge_offs_restart)).otherwise(months)
    reserves = pl.when(col("loss_basis") == "reserves").then(
        col("total_reserves") * share(col("weight"), bank_total(col("weight")))
    )
    on_arrears = reserves.clip(upper_bound=col("arrears") * settings.defaulted_coverage)
    performing = col("balance") - col("arrears")
    return kinds.with_columns(
        loss=pl.when(total.is_not_null()).then(loss),
        loss_months=months,
        losses_shared=total.is_not_null()
        & any_kind(col("takes_residual") & ~IS_REMAINDER & (col("balance") > 0)),
        defaulted_reserved=share(on_arrears, col("arrears")) + reserves * 0,
        performing_reserved=share(reserves - on_arrears, performing).clip(0, 1) + reserves * 0,
    )


def charge_offs(kinds: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """The rows of `ChargeOffs`, in currency units."""
    known = kinds.drop_nulls("loss")
    return known.select(*FILING, "segment", amount=col("loss") * layout.amounts, months="loss_months")
