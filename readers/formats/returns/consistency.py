"""Signs that a return was misfiled or misread: its own figures do not fit together, or its equity is changed."""

import polars as pl

from ....schemas.messages import joined_by_row, messages
from ...layouts.returns import ReturnsLayout

_TOLERANCE = 1.05  # for figures that are consolidated differently, or have accrued interest in them
_RATIO_TOLERANCE = 0.1  # between a filed capital ratio and that of the filed amounts
_BOND_PRICES = (0.5, 1.5)  # of their cost: no portfolio is outside them
_MATERIAL = 0.1  # of equity
_LARGE_CHANGE = 0.5  # of equity
_REPRICING = "^loans_repricing_.*$"

col = pl.col


def _sum(*names: str) -> pl.Expr:
    return pl.sum_horizontal(col(name) for name in names)


def _parts_over_wholes(layout: ReturnsLayout) -> list[pl.Expr]:
    net_loans = col("total_loans") - col("reserves").fill_null(0)
    left_out_of_equity = (col("unrealised_gains") - col("unrealised_in_equity")).fill_null(0)
    own_funds = col("equity") - col("debt_in_equity").fill_null(0) + left_out_of_equity
    pairs = {
        "assets": (
            net_loans + _sum("cash", "bonds_at_cost", "foreclosed", "intangibles"),
            col("total_assets"),
        ),
        "funding": (_sum("deposits", "short_borrowing") + own_funds, col("total_assets")),
        "insured": (pl.max_horizontal("insured_deposits", "brokered_deposits"), col("deposits")),
        "reserves": (col("reserves"), col("total_loans")),
        "repricing": (_sum(_REPRICING), col("total_loans")),
    }
    return [
        pl.when((part > _TOLERANCE * whole) & (part - whole > _MATERIAL * col("equity").abs())).then(
            messages(f"returns.misfits.{name}", part=part * layout.amounts, whole=whole * layout.amounts)
        )
        for name, (part, whole) in pairs.items()
    ]


def misfits(layout: ReturnsLayout) -> pl.Expr:
    """Over a return's items as filed: which of a bank's figures cannot all be right; null if they can."""
    assets = col("total_assets")
    funded = col("total_liabilities") + col("equity")
    at_cost = col("bonds_at_cost")
    price = col("bonds_at_market") / at_cost
    bonds_matter = (col("bonds_at_market") - at_cost).abs() > _MATERIAL * col("equity").abs()
    gains = col("unrealised_gains")
    other_assets = (assets - col("total_loans")).clip(0)
    of_amounts = 100 * col("regulatory_capital") / col("risk_weighted_assets")
    filed_ratio = col("capital_ratio_pct")
    return joined_by_row(
        *_parts_over_wholes(layout),
        pl.when((funded - assets).abs() > (_TOLERANCE - 1) * assets).then(
            messages("returns.misfits.balance", part=funded * layout.amounts, whole=assets * layout.amounts)
        ),
        pl.when((col("equity") == 0) & (assets > 0)).then(messages("returns.misfits.no_equity")),
        pl.when(bonds_matter & (at_cost > 0) & ~price.is_between(*_BOND_PRICES)).then(
            messages("returns.misfits.bonds", price=price)
        ),
        pl.when((gains.abs() > other_assets / 2) & (gains.abs() > _MATERIAL * col("equity").abs())).then(
            messages("returns.misfits.gains", gains=gains * layout.amounts)
        ),
        pl.when((of_amounts - filed_ratio).abs() > (_RATIO_TOLERANCE * filed_ratio.abs()).clip(0.1)).then(
            messages("returns.misfits.capital_ratio", filed=filed_ratio, computed=of_amounts)
        ),
    )


def equity_changes(figures: pl.DataFrame) -> pl.DataFrame:
    """The banks whose equity for the ranking is more than half off that filed, with a `topic` and a `message`.

    Losses on bonds of that size are common once rates have risen, so adding them back is only stated.
    Gains or debt of that size are not, and put the filing in doubt.
    """
    change = col("core_equity") - col("equity")
    changed = figures.filter(change.abs() > _LARGE_CHANGE * col("equity").abs())
    return changed.with_columns(
        topic=pl.when(change < 0).then(pl.lit("doubt")).otherwise(pl.lit("equity")),
        message=messages("returns.equity_changed", filed=col("equity"), taken=col("core_equity")),
    )
