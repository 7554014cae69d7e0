"""How much of each bank's filing was lost, and how far it is from the bank's own control totals."""

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.messages import message
from .._numerics.ratio import ratio

_ABSENCE = r'^\{"code":"returns\.figures_(ceased|unavailable)"'

col = pl.col


def filing_quality(current: pl.DataFrame, refused: pl.DataFrame) -> pl.DataFrame:
    """A row for each bank that filed loans, from its current and its refused filings.

    `rejected_share` is rejected rows over all rows, and `missing_balance` their estimated balance;
    both are null for a bank whose filings were all refused. `refusal` is set where a refused file may
    hold loans that no current one has. `correction_refused` says that an older version is current.
    `absence` is set instead where a return names the bank, and gives no figures for it.
    """
    accepted = sum_by(
        current,
        ["bank_id"],
        rows_accepted=col("rows_accepted"),
        rows_rejected=col("rows_rejected"),
        missing_balance=col("missing_balance"),
        overwritten=col("overwritten"),
    )
    is_absent = col("refusal").str.contains(_ABSENCE)
    refused = refused.with_columns(
        refusal=pl.when(~is_absent).then(
            message("unranked_cause.refused", file=col("file"), why=col("refusal"))
        ),
        absence=pl.when(is_absent).then("refusal"),
    )
    refusals = refused.group_by("bank_id").agg(
        refusal=col("refusal").filter(~col("is_correction")).drop_nulls().first(),
        absence=col("absence").drop_nulls().first(),
        correction_refused=col("is_correction").any(),
    )
    return accepted.join(refusals, on="bank_id", how="full", coalesce=True).with_columns(
        rejected_share=col("rows_rejected") / (col("rows_rejected") + col("rows_accepted")),
        correction_refused=col("correction_refused").fill_null(False) | (col("overwritten") > 0),
    )


def with_control_totals(banks: pl.DataFrame, controls: pl.DataFrame) -> pl.DataFrame:
    """Banks with `control_gap` and `reserves_gap`: the sum of the rows over the control total, less 1.

    A gap is null where there is no control total. Loans short of theirs count in `missing_balance`.
    """
    for measure in ("loans", "reserves"):
        totals = controls.filter(measure=measure).select("bank_id", col("amount").alias(f"control_{measure}"))
        banks = banks.join(totals, on="bank_id", how="left")
    return banks.with_columns(
        control_gap=ratio(col("total_loans"), col("control_loans")) - 1,
        reserves_gap=ratio(col("loan_reserves"), col("control_reserves")) - 1,
        missing_balance=pl.max_horizontal("missing_balance", col("control_loans") - col("total_loans")),
    )


def control_notes(banks: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """A note for each gap of `with_control_totals` that is larger than the tolerance, a fraction."""
    notes = []
    for what, gap in (("loans", col("control_gap")), ("reserves", col("reserves_gap"))):
        note = message(f"control_total_gap.{what}", gap_pct=(gap * 100).round(1))
        at_odds = banks.filter(gap.abs() > tolerance)
        notes.append(at_odds.select("bank_id", topic=pl.lit("control_total"), message=note))
    return pl.concat(notes)
