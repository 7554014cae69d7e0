"""How well a period's measures foretold the failures that followed it."""

import math

import numpy as np
import polars as pl

from .._numerics.compiled import Bools, Floats
from .._numerics.frames import floats, ratio

LEAST_FAILURES = 10

col = pl.col

# Higher is riskier. A ratio that is null for want of equity is the riskiest of all.
MEASURES = {
    "failure_probability": col("failure_probability"),
    "el_to_equity": -col("rank"),
    "implied_loss_to_equity": col("implied_loss_to_equity").fill_null(math.inf),
    "texas_ratio": col("texas_ratio").fill_null(math.inf),
    "equity_to_assets": -col("equity_to_assets"),
}


def auc(score: Floats, failed: Bools) -> tuple[float, float, float]:
    """The chance that a failed bank scores above a survivor, with a 95% interval.

    The interval is DeLong's, on the logit scale. Ties count half. NaN stands for what cannot be told.
    """
    lost, kept = np.sort(score[failed]), np.sort(score[~failed])
    if not len(lost) or not len(kept):
        return math.nan, math.nan, math.nan
    above, below = (
        (np.searchsorted(others, own, "left") + np.searchsorted(others, own, "right")) / (2 * len(others))
        for own, others in ((lost, kept), (kept, lost))
    )
    area = float(above.mean())
    if min(len(lost), len(kept)) < 2 or area in (0, 1):
        return area, math.nan, math.nan
    reach = (
        1.959964
        * math.sqrt(above.var(ddof=1) / len(lost) + below.var(ddof=1) / len(kept))
        / (area * (1 - area))
    )
    low, high = (area / (area + (1 - area) * math.exp(min(step, 700))) for step in (reach, -reach))
    return area, low, high


def top_count(banks: int, percent: float) -> int:
    return max(1, round(banks * percent / 100))


def scores(banks: pl.DataFrame) -> pl.DataFrame:
    """A row for each measure that the banks have. `banks` has `failed`; a bank with no figure scores lowest."""
    rows = []
    for measure, expression in MEASURES.items():
        score = floats(banks, expression)
        if not np.isnan(score).all():
            score, failed = np.where(np.isnan(score), -math.inf, score), banks["failed"].to_numpy()
            order = np.argsort(-score, kind="stable")
            caught = {
                f"top_{share}_pct": int(failed[order[: top_count(len(banks), share)]].sum())
                for share in (1, 2, 5)
            }
            rows.append(
                {
                    "measure": measure,
                    **dict(zip(("auc", "auc_low", "auc_high"), auc(score, failed), strict=True)),
                    **caught,
                }
            )
    return pl.DataFrame(rows).fill_nan(None).with_columns(banks=len(banks), failures=banks["failed"].sum())


def deciles(banks: pl.DataFrame) -> pl.DataFrame:
    """`banks` has `failed` and `failed_in_year`."""
    ordered = banks.sort("failure_probability", descending=True, maintain_order=True)
    return ordered.group_by(decile=pl.int_range(pl.len()) * 10 // pl.len() + 1, maintain_order=True).agg(
        banks=pl.len(),
        expected_failures=col("failure_probability").sum(),
        failures_in_year=col("failed_in_year").sum(),
        failures=col("failed").sum(),
    )


def hit_rates(banks: pl.DataFrame, warnings: pl.DataFrame) -> pl.DataFrame:
    """For each rule, and for any warning, the banks warned and those of them that failed."""
    warned = pl.concat(
        [
            warnings.select("bank_id", "rule"),
            warnings.select("bank_id").with_columns(rule=pl.lit("any")),
            warnings.filter(severity="severe").select("bank_id").with_columns(rule=pl.lit("any_severe")),
        ]
    )
    counts = (
        warned.unique()
        .join(banks, on="bank_id")
        .group_by("rule")
        .agg(warned=pl.len(), failures=col("failed").sum())
    )
    return counts.sort("rule").with_columns(
        hit_rate=col("failures") / col("warned"),
        share_of_failures=ratio(col("failures"), pl.lit(banks["failed"].sum())),
    )
