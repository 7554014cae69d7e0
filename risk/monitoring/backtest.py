"""How well a period's measures foretold the failures that followed it."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Bools, Floats
from .._numerics.frames import floats, ratio

LEAST_FAILURES = 10
_NORMAL_97_5 = 1.959964

col = pl.col

# Higher is riskier. A ratio that is null for want of equity is the riskiest of all.
MEASURES = {
    "failure_probability": col("failure_probability"),
    "el_to_equity": -col("rank"),
    "implied_loss_to_equity": col("implied_loss_to_equity").fill_null(math.inf),
    "texas_ratio": col("texas_ratio").fill_null(math.inf),
    "equity_to_assets": -col("equity_to_assets"),
}


def _share_below(scores: Floats, others: Floats) -> Floats:
    """For each score, the share of the sorted `others` that it is above. Ties count half."""
    twice_below = np.searchsorted(others, scores, "left") + np.searchsorted(others, scores, "right")
    return twice_below / (2 * len(others))


class Auc(NamedTuple):
    auc: float
    auc_low: float
    auc_high: float


def auc(score: Floats, failed: Bools) -> Auc:
    """The chance that a failed bank scores above a survivor, with a 95% interval.

    The interval is that of DeLong, DeLong and Clarke-Pearson (1988), on the logit scale. Ties count
    half. NaN stands for what cannot be told.
    """
    failures = np.sort(score[failed])
    survivors = np.sort(score[~failed])
    if not len(failures) or not len(survivors):
        return Auc(math.nan, math.nan, math.nan)
    of_failures = _share_below(failures, survivors)
    of_survivors = _share_below(survivors, failures)
    area = float(of_failures.mean())
    if min(len(failures), len(survivors)) < 2 or area in (0, 1):
        return Auc(area, math.nan, math.nan)
    error = math.sqrt(of_failures.var(ddof=1) / len(failures) + of_survivors.var(ddof=1) / len(survivors))
    logit_reach = _NORMAL_97_5 * error / (area * (1 - area))

    def moved(step: float) -> float:
        return area / (area + (1 - area) * math.exp(min(-step, 700)))

    return Auc(area, moved(-logit_reach), moved(logit_reach))


def top_count(banks: int, percent: float) -> int:
    """How many banks the riskiest `percent` (0-100) holds: rounded, and at least one."""
    return max(1, round(banks * percent / 100))


def scores(banks: pl.DataFrame) -> pl.DataFrame:
    """For each measure that the banks have, its AUC and the failures in its top 1%, 2% and 5%.

    `banks` has `failed`. A bank with no figure scores lowest.
    """
    failed = banks["failed"].to_numpy()
    rows = []
    for measure, expression in MEASURES.items():
        score = floats(banks, expression)
        if np.isnan(score).all():
            continue
        score = np.where(np.isnan(score), -math.inf, score)
        riskiest_first = failed[np.argsort(-score, kind="stable")]
        caught = {
            f"top_{pct}_pct": int(riskiest_first[: top_count(len(banks), pct)].sum()) for pct in (1, 2, 5)
        }
        rows.append({"measure": measure, **auc(score, failed)._asdict(), **caught})
    return pl.DataFrame(rows).fill_nan(None).with_columns(banks=len(banks), failures=failed.sum())


def outcomes(banks: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    """Each failure as caught (in the top 5% by probability), missed, or unmatched by any bank's `listed_as`."""
    place = col("failure_probability").rank("ordinal", descending=True)
    caught = place <= top_count(len(banks), 5)
    ranked = banks.select("listed_as", "bank_id", "bank_name", "rank", "failure_probability", caught=caught)
    found = failures.join(ranked, on="listed_as", how="left", maintain_order="left")
    return found.with_columns(
        bank_name=pl.coalesce("bank_name", "listed_name"),
        outcome=col("caught").replace_strict({True: "caught", False: "missed"}).fill_null("unmatched"),
    ).drop("listed_name", "caught")


def deciles(banks: pl.DataFrame) -> pl.DataFrame:
    """Expected failures (the sum of the probabilities) and real ones, by tenth of the banks, riskiest first.

    `banks` has `failed` and `failed_in_year`.
    """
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
