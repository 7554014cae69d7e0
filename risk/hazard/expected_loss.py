"""Expected loss, summed from loans to segments and from segments to banks (Chong Luna, section 2).

expected loss = Σ performing balance · PD · LGD + Σ defaulted balance · LGD
"""

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.ratio import ratio

col = pl.col


def segment_sums(loans: pl.DataFrame) -> pl.DataFrame:
    """A row for each bank and segment, with amounts summed and rates averaged.

    Hazards, PD, rate and spread are means over the performing balance, and null where there is
    none. `reserves` is null unless some loan gives one.
    """
    balance = col("balance")
    performing = balance * ~col("defaulted")
    # A loan that is in default only by its true age of arrears keeps its implied hazard, as the paper has it.
    priced = balance * (~col("defaulted") | col("implied_hazard").is_not_null())
    sums = sum_by(
        loans,
        ["bank_id", "segment"],
        balance=balance,
        performing_balance=performing,
        defaulted_balance=balance * col("defaulted"),
        guaranteed_balance=balance * col("guaranteed"),
        early_arrears=col("early_arrears"),
        imputed_balance=balance * (col("basis") == "imputed"),
        below_curve_balance=balance * (col("basis") == "below_curve"),
        priced_balance=priced,
        implied_loss=priced * col("implied_hazard"),
        hazard=performing * col("hazard"),
        pd=performing * col("pd"),
        lgd=balance * col("lgd"),
        spread=performing * col("implied_hazard") * col("lgd"),
        rate=performing * col("rate"),
        balance_with_rate=performing * col("rate").is_not_null(),
        performing_loss=col("expected_loss") * ~col("defaulted"),
        defaulted_loss=col("expected_loss") * col("defaulted"),
        arrears_loss=balance * (col("pd") - col("current_pd")).clip(0) * col("lgd"),
        loss_without_filed_values=col("loss_without_filed_values"),
        related_balance=balance * col("related_party"),
        reserves=col("reserve"),
        loans_with_reserve=col("reserve").is_not_null(),
    )
    return sums.with_columns(
        ratio(col("hazard", "pd", "spread"), col("performing_balance")).name.keep(),
        implied_hazard=ratio(col("implied_loss"), col("priced_balance")),
        loan_interest=col("rate"),
        lgd=col("lgd") / balance,
        rate=ratio(col("rate"), col("balance_with_rate")),
        expected_loss=col("performing_loss") + col("defaulted_loss"),
        reserves=pl.when(col("loans_with_reserve") > 0).then("reserves"),
    ).drop("priced_balance", "balance_with_rate", "loans_with_reserve")


def bank_totals(segments: pl.DataFrame) -> pl.DataFrame:
    """A row for each bank, from the rows of `with_expected_charge_offs`.

    `hazard` is the mean over the performing balance, and the two shares are of all loans.
    `loan_reserves` is null unless some loan gives a reserve.
    """
    sums = sum_by(
        segments,
        ["bank_id"],
        total_loans=col("balance"),
        performing_balance=col("performing_balance"),
        defaulted_balance=col("defaulted_balance"),
        guaranteed_balance=col("guaranteed_balance"),
        early_arrears=col("early_arrears"),
        expected_loss=col("expected_loss"),
        defaulted_loss=col("defaulted_loss"),
        arrears_loss=col("arrears_loss"),
        loss_without_filed_values=col("loss_without_filed_values"),
        expected_charge_offs=col("expected_charge_offs"),
        related_balance=col("related_balance"),
        implied_loss=col("implied_loss"),
        hazard=col("hazard") * col("performing_balance"),
        loan_interest=col("loan_interest"),
        imputed_share=col("imputed_balance"),
        below_curve_share=col("below_curve_balance"),
        loan_reserves=col("reserves"),
        segments_with_reserves=col("reserves").is_not_null(),
    )
    return sums.with_columns(
        col("imputed_share", "below_curve_share") / col("total_loans"),
        hazard=ratio(col("hazard"), col("performing_balance")),
        loan_reserves=pl.when(col("segments_with_reserves") > 0).then("loan_reserves"),
    ).drop("segments_with_reserves", "performing_balance")
