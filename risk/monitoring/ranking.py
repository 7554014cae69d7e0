"""The ranking by expected loss over equity (Chong Luna, section 2)."""

import polars as pl

from .._numerics.ratio import ratio
from ..solvency.balance_sheet import assumed_income
from .ratios import equity_to_assets, texas_ratio

col = pl.col


def in_rank_order(banks: pl.DataFrame) -> pl.DataFrame:
    """Banks with `el_to_equity` = `expected_loss` / `ranking_equity`, and `rank`, riskiest first.

    Equity of zero or less ranks worst, with a null ratio; among those, by the shortfall over assets.
    """
    equity = col("ranking_equity")
    shortfall = pl.when(equity <= 0).then(-equity / pl.max_horizontal("total_assets", "total_loans"))
    banks = banks.with_columns(el_to_equity=ratio(col("expected_loss"), equity))
    banks = banks.sort(
        [shortfall, "el_to_equity", "expected_loss", "bank_id"],
        descending=[True, True, True, False],
        nulls_last=True,
    )
    return banks.with_columns(rank=pl.int_range(1, pl.len() + 1))


def rank_banks(banks: pl.DataFrame, assumed_margin: float = 0.0) -> pl.DataFrame:
    """The rows of `bank_rankings`, from `bank_totals` joined to the banks' own figures and filing quality.

    Equity leaves out unrealised gains and losses on bonds where they are filed. Every ratio over
    it is null where it is zero or less, and those net of reserves are null where none are known.
    """
    banks = banks.with_columns(
        ranking_equity=pl.coalesce("core_equity", "equity"),
        reserves=pl.coalesce("reserves", "loan_reserves"),
    )
    equity = col("ranking_equity")
    net_loss = col("expected_loss") - col("reserves")
    return in_rank_order(banks).select(
        col("bank_id", "bank_name", "certificate", "rank", "el_to_equity", "expected_loss", "hazard"),
        col("total_loans", "defaulted_balance", "defaulted_loss", "guaranteed_balance", "early_arrears"),
        col("equity", "ranking_equity", "unrealised_gains", "reserves", "total_assets"),
        col("expected_charge_offs", "last_charge_offs", "arrears_loss", "loss_without_filed_values"),
        col("related_balance", "foreclosed", "intangibles", "pre_provision_income"),
        col("imputed_share", "below_curve_share", "rejected_share", "control_gap", "correction_refused"),
        location=pl.concat_str("location", "region", separator=", ", ignore_nulls=True).replace("", None),
        implied_loss_to_equity=ratio(col("implied_loss"), equity),
        net_expected_loss=net_loss,
        net_el_to_equity=ratio(net_loss, equity),
        el_to_equity_ceiling=ratio(col("expected_loss") + col("missing_balance"), equity),
        texas_ratio=texas_ratio(),
        assumed_income=assumed_income(assumed_margin),
        equity_to_assets=equity_to_assets(),
    )
