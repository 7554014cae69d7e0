"""Expected loss by segment and bank, and the ranking (Chong Luna, section 2)."""

import polars as pl

from .._numerics.frames import ratio, sum_by

col = pl.col


def segment_risk(loans: pl.DataFrame) -> pl.DataFrame:
    """Each bank's segments. Hazards, PD, rate and spread are means over the performing balance."""
    balance, basis = col("balance"), col("basis")
    performing = balance * ~col("defaulted")
    sums = sum_by(
        loans,
        ["bank_id", "segment"],
        balance=balance,
        performing_balance=performing,
        defaulted_balance=balance * col("defaulted"),
        guaranteed_balance=balance * col("guaranteed"),
        early_arrears=col("early_arrears"),
        imputed_balance=balance * (basis == "imputed"),
        below_curve_balance=balance * (basis == "below_curve"),
        implied_loss=performing * col("implied_hazard"),
        hazard=performing * col("hazard"),
        pd=performing * col("pd"),
        lgd=balance * col("lgd"),
        performing_lgd=performing * col("lgd"),
        spread=performing * col("implied_hazard") * col("lgd"),
        rate=performing * col("rate"),
        rated=performing * col("rate").is_not_null(),
        performing_loss=col("expected_loss") * ~col("defaulted"),
        defaulted_loss=col("expected_loss") * col("defaulted"),
        reserves=col("reserve"),
        reserved=col("reserve").is_not_null(),
    )
    return sums.with_columns(
        ratio(col("hazard", "pd", "spread", "performing_lgd"), col("performing_balance")).name.keep(),
        implied_hazard=ratio(col("implied_loss"), col("performing_balance")),
        lgd=col("lgd") / balance,
        rate=ratio(col("rate"), col("rated")),
        expected_loss=col("performing_loss") + col("defaulted_loss"),
        reserves=pl.when(col("reserved") > 0).then("reserves"),
    ).drop("rated", "reserved")


def bank_totals(segments: pl.DataFrame) -> pl.DataFrame:
    """The segments of each bank added up."""
    added = ("defaulted_balance", "guaranteed_balance", "early_arrears", "expected_loss", "defaulted_loss")
    sums = sum_by(
        segments,
        ["bank_id"],
        total_loans=col("balance"),
        **{name: col(name) for name in (*added, "implied_loss", "performing_balance")},
        hazard=col("hazard") * col("performing_balance"),
        imputed_share=col("imputed_balance"),
        below_curve_share=col("below_curve_balance"),
        loan_reserves=col("reserves"),
        reserved=col("reserves").is_not_null(),
    )
    return sums.with_columns(
        col("imputed_share", "below_curve_share") / col("total_loans"),
        hazard=ratio(col("hazard"), col("performing_balance")),
        loan_reserves=pl.when(col("reserved") > 0).then("loan_reserves"),
    ).drop("reserved", "performing_balance")


def in_rank_order(banks: pl.DataFrame) -> pl.DataFrame:
    """Banks with `el_to_equity` and `rank`, riskiest first.

    Equity of zero or less ranks worst, with a null ratio; among those, by the shortfall over assets.
    """
    equity = col("ranking_equity")
    shortfall = pl.when(equity <= 0).then(-equity / pl.max_horizontal("total_assets", "total_loans"))
    return (
        banks.with_columns(el_to_equity=ratio(col("expected_loss"), equity))
        .sort(
            [shortfall, "el_to_equity", "expected_loss", "bank_id"],
            descending=[True, True, True, False],
            nulls_last=True,
        )
        .with_columns(rank=pl.int_range(1, pl.len() + 1))
    )


def rank_banks(banks: pl.DataFrame) -> pl.DataFrame:
    """The ranking, from bank totals joined to the banks' own figures and their `missing_balance`."""
    banks = banks.with_columns(
        ranking_equity=pl.coalesce("core_equity", "equity"), reserves=pl.coalesce("reserves", "loan_reserves")
    )
    equity, net_loss = col("ranking_equity"), col("expected_loss") - col("reserves")
    troubled = col("defaulted_balance") + col("foreclosed").fill_null(0)
    return in_rank_order(banks).with_columns(
        implied_loss_to_equity=ratio(col("implied_loss"), equity),
        net_expected_loss=net_loss,
        net_el_to_equity=ratio(net_loss, equity),
        el_to_equity_ceiling=ratio(col("expected_loss") + col("missing_balance"), equity),
        texas_ratio=ratio(troubled, col("equity") + col("reserves").fill_null(0)),
        equity_to_assets=ratio(col("equity"), col("total_assets")),
    )
