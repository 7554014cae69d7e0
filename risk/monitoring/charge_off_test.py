"""How well expected charge-offs foretold those that banks filed a year later."""

import polars as pl

from .._numerics.ratio import ratio

_MEASURES = ("expected_charge_offs", "last_charge_offs")

col = pl.col


def charge_off_scores(banks: pl.DataFrame, least_loans: float) -> pl.DataFrame:
    """The rows of `backtest_charge_off_scores`, from one period's of `backtest_charge_offs`.

    Both measures are scored on the same banks: those with more than `least_loans` that filed charge-offs
    in both years. Rates are over the period's loans. A ratio is null unless what followed is above zero.
    """
    scored = banks.drop_nulls("last_charge_offs").filter(col("total_loans") > least_loans)
    followed = col("next_charge_offs") / col("total_loans")
    scores = []
    for measure in _MEASURES:
        foretold = col(measure) / col("total_loans")
        row = scored.select(
            measure=pl.lit(measure),
            banks=pl.len(),
            rank_correlation=pl.corr(foretold, followed, method="spearman").fill_nan(None).clip(-1, 1),
            mean_bank_ratio=ratio(foretold.mean(), followed.mean()),
            system_ratio=ratio(col(measure).sum(), col("next_charge_offs").sum()),
        )
        scores.append(row)
    return pl.concat(scores).filter(col("banks") > 0)
