"""What a supervisor's decisions do to the figures that a bank filed. No adjustment makes it look safer.

`decisions` are rows with `bank_id`, `action`, `value` and `amount`, all in force.
"""

from collections.abc import Sequence

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.ratio import ratio

# What a loan in default has, whatever it had before.
_IN_DEFAULT = {"defaulted": True, "basis": "defaulted", "pd": 1.0, "current_pd": 1.0, "is_pool": True}
_NONE_IN_A_POOL = {"early_arrears": 0.0, "arrears_pd": 0.0, "guaranteed": False, "related_party": False}
_UNKNOWN_IN_A_POOL = (
    "borrower_id",
    "unit",
    "loan_count",
    "reserve",
    "hazard",
    "implied_hazard",
    "market_value",
)
_AMOUNTS = ("balance", "early_arrears", "expected_loss", "loss_without_filed_values")

col = pl.col


def _totals(decisions: pl.DataFrame, action: str) -> pl.DataFrame:
    return sum_by(decisions.filter(action=action), ["bank_id"], **{action: col("amount")})


def with_extra_losses(banks: pl.DataFrame, decisions: pl.DataFrame) -> pl.DataFrame:
    """Banks with their `extra_loss`, a loss that they have not booked, taken off their equity and capital.

    The regulator's own category no longer holds for such a bank, and is dropped.
    """
    banks = banks.join(_totals(decisions, "extra_loss"), on="bank_id", how="left", maintain_order="left")
    banks = banks.with_columns(col("extra_loss").fill_null(0))
    loss = col("extra_loss")
    # A ratio loses the loss over its denominator: as filed, else as its numerator implies, else total assets.
    tier1 = pl.coalesce("tier1_capital", "equity")
    weighted = pl.coalesce(
        "risk_weighted_assets",
        100 * ratio(col("regulatory_capital"), col("capital_ratio_pct")),
        100 * ratio(tier1, pl.coalesce("tier1_ratio_pct", "capital_ratio_pct")),
        "total_assets",
    )
    unweighted = pl.coalesce(100 * ratio(col("tier1_capital"), col("leverage_ratio_pct")), "total_assets")
    return banks.with_columns(
        col("equity", "core_equity", "regulatory_capital", "tier1_capital") - loss,
        col("capital_ratio_pct", "tier1_ratio_pct", "cet1_ratio_pct")
        - 100 * ratio(loss, weighted).fill_null(0),
        col("leverage_ratio_pct") - 100 * ratio(loss, unweighted).fill_null(0),
        capital_category=pl.when(loss == 0).then("capital_category"),
    )


def with_reclassified(loans: pl.DataFrame, decisions: pl.DataFrame) -> pl.DataFrame:
    """Loans in order of bank, of which each `reclassify` has put its amount in default.

    The amount comes from all the bank's performing loans in proportion, and is at most their balance.
    It becomes a pool in default for each segment, with the LGD of the loans that it came from.
    """
    amounts = _totals(decisions, "reclassify").join(loans, on="bank_id", how="semi")
    if amounts.is_empty():
        return loans
    performing = sum_by(loans, ["bank_id"], performing=col("balance") * ~col("defaulted"))
    shares = amounts.join(performing, on="bank_id").filter(col("performing") > 0)
    shares = shares.select("bank_id", share=(col("reclassify") / col("performing")).clip(0, 1))
    loans = loans.join(shares, on="bank_id", how="left", maintain_order="left")
    loans = loans.with_columns(share=col("share").fill_null(0) * ~col("defaulted"))

    moved = loans.filter(col("share") > 0)
    segment = ["bank_id", "segment"]
    balance = col("balance") * col("share")
    sums = sum_by(moved, segment, moved_balance=balance, moved_loss=balance * col("lgd"))
    pools = moved.unique(segment, keep="first", maintain_order=True).join(
        sums, on=segment, maintain_order="left"
    )
    values = {
        **{name: pl.lit(value) for name, value in (_IN_DEFAULT | _NONE_IN_A_POOL).items()},
        **dict.fromkeys(_UNKNOWN_IN_A_POOL, pl.lit(None)),
        **dict.fromkeys(("expected_loss", "loss_without_filed_values"), col("moved_loss")),
        "balance": col("moved_balance"),
        "lgd": col("moved_loss") / col("moved_balance"),
    }
    pools = pools.select(
        values.get(name, col(name)).cast(kind).alias(name) for name, kind in loans.schema.items()
    )
    left = loans.with_columns(col(name) * (1 - col("share")) for name in _AMOUNTS if name in loans.columns)
    return (
        pl.concat([left.filter(col("share") < 1), pools]).drop("share").sort("bank_id", maintain_order=True)
    )


def with_predecessors(
    earlier: pl.DataFrame,
    decisions: pl.DataFrame,
    amounts: Sequence[str],
    means: Sequence[str] = (),
    weight: str = "",
) -> pl.DataFrame:
    """Banks' rows of earlier periods pro forma: each successor's with those of the banks that have merged into it.

    `amounts` are added, and are null if the successor's own is. `means` are weighted by the amount `weight`.
    """
    successors = dict(decisions.filter(action="merged_into").select("bank_id", "value").rows())
    if not successors:
        return earlier
    for _ in list(successors):  # a successor may have merged in its turn
        successors = {bank: successors.get(successor, successor) for bank, successor in successors.items()}
    keys = ["bank_id", "as_of"]
    together = earlier.with_columns(col("bank_id").replace(successors))
    sums = sum_by(
        together,
        keys,
        **{f"{name}_sum": col(name) for name in amounts},
        **{f"{name}_sum": col(name) * col(weight) for name in means},
        **{f"{name}_weight": col(name).is_not_null() * col(weight) for name in means},
    )
    pro_forma = {name: col(f"{name}_sum") for name in amounts}
    pro_forma |= {name: col(f"{name}_sum") / col(f"{name}_weight") for name in means}
    is_successor = col("bank_id").is_in(list(successors.values()))
    merged = earlier.join(sums, on=keys, how="left", maintain_order="left").with_columns(
        pl.when(is_successor & col(name).is_not_null()).then(value).otherwise(name).alias(name)
        for name, value in pro_forma.items()
    )
    return merged.select(earlier.columns)
