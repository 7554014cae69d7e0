"""How well a period's measures foretold the failures that followed it."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Bools, Floats
from .._numerics.frames import floats
from .._numerics.ratio import ratio

LEAST_FAILURES = 10
_NORMAL_97_5 = 1.959964
_DAYS_A_QUARTER = 365.25 / 4

col = pl.col

# Higher is riskier. A ratio that is null for want of equity is the riskiest of all.
MEASURES = {
    "failure_probability": col("failure_probability"),
    "el_to_equity": -col("rank"),
    "implied_loss_to_equity": col("implied_loss_to_equity").fill_null(math.inf),
    "texas_ratio": col("texas_ratio").fill_null(math.inf),
    "equity_to_assets": -col("equity_to_assets"),
    "three_year_probability": col("three_year_probability"),
}
WATCHLIST = "failure_probability"  # the measure that the watch list goes by
WIDER_LISTS = ("with_overrides", "with_vulnerable")
_BENCHMARKS = ("texas_ratio", "equity_to_assets")


def _share_below(scores: Floats, others: Floats) -> Floats:
    """For each score, the share of the sorted `others` that it is above. Ties count half."""
    twice_below = np.searchsorted(others, scores, "left") + np.searchsorted(others, scores, "right")
    return twice_below / (2 * len(others))


class Auc(NamedTuple):
    auc: float
    auc_low: float
    auc_high: float


def auc(score: Floats, failed: Bools) -> Auc:
    """The probability that a failed bank scores above a survivor, with a 95% interval.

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


def list_members(banks: pl.DataFrame) -> pl.DataFrame:
    """`bank_id, measure, held`: who is on the watch list, and on each benchmark's list of the same length.

    The watch list goes by `model_status`. Where they differ from it, there are also the list `with_overrides`,
    by `status`, and that `with_vulnerable` banks. A bank with no figure comes last, and a benchmark that no bank
    has is left out.
    """
    listed = col("model_status") != "clear"
    members = [banks.select("bank_id", measure=pl.lit(WATCHLIST), held=listed)]
    if (banks["status"] != banks["model_status"]).any():
        members.append(
            banks.select("bank_id", measure=pl.lit("with_overrides"), held=col("status") != "clear")
        )
    if banks["vulnerable"].any():
        members.append(
            banks.select("bank_id", measure=pl.lit("with_vulnerable"), held=listed | col("vulnerable"))
        )
    for measure in _BENCHMARKS:
        place = MEASURES[measure].rank("ordinal", descending=True)
        if banks.select(place.is_not_null().any()).item():
            held = (place <= listed.sum()).fill_null(False)
            members.append(banks.select("bank_id", measure=pl.lit(measure), held=held))
    return pl.concat(members)


def _with_costs(failed: pl.DataFrame, loss_given_failure: float) -> pl.DataFrame:
    """The cost as given, else insured deposits × loss given failure, else null."""
    assumed = col("insured_deposits") * loss_given_failure
    basis = (
        pl.when(col("cost").is_not_null())
        .then(pl.lit("given"))
        .when(assumed.is_not_null())
        .then(pl.lit("assumed"))
        .otherwise(pl.lit("unknown"))
    )
    return failed.with_columns(cost=col("cost").fill_null(assumed), cost_basis=basis)


def _listed_since(failed: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """By bank and measure, the first period after the last one in which it was off the list before it failed."""
    before = history.join(failed.select("bank_id", "failed_on"), on="bank_id")
    before = before.filter(col("as_of") < col("failed_on"))
    last_off = col("as_of").filter(~col("held")).max()
    stayed = (col("as_of") > last_off).fill_null(True)
    return before.group_by("bank_id", "measure").agg(listed_since=col("as_of").filter(stayed).min())


def leads(
    banks: pl.DataFrame, members: pl.DataFrame, history: pl.DataFrame, loss_given_failure: float
) -> pl.DataFrame:
    """The rows of `backtest_leads`: each bank that `failed`, on each list.

        quarters ahead = (day of failure − first period from which it stayed listed) / 91.3125 days

    It is 0 for a bank that was off the list in the last period that ranks it. `members` is this
    period's `list_members`, and `history` that of every stored period, with `as_of`.
    """
    failed = _with_costs(banks.filter("failed"), loss_given_failure)
    rows = failed.join(members, on="bank_id")
    rows = rows.join(_listed_since(failed, history), on=["bank_id", "measure"], how="left")
    days_ahead = (col("failed_on") - col("listed_since")).dt.total_days()
    return rows.sort("failed_on", "bank_id", "measure").select(
        col("bank_id", "bank_name", "measure", "failed_on", "held", "listed_since", "cost", "cost_basis"),
        quarters_ahead=(days_ahead / _DAYS_A_QUARTER).fill_null(0),
    )


def list_scores(banks: pl.DataFrame, members: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    """The rows of `backtest_lists`, from a period's `list_members` and its `leads`.

        share of the cost = Σ cost of the failures held / Σ cost of all failures

    An unknown cost is in neither sum, and nor is a gain.
    The share is null with no cost, and the median with no failure held.
    """
    rows = members.join(banks.select("bank_id", "failed", "failed_in_year"), on="bank_id")
    rows = rows.join(failures.drop("held"), on=["bank_id", "measure"], how="left")
    held = col("held")
    cost = col("cost").clip(0)
    scored = rows.group_by("measure").agg(
        list_length=held.sum(),
        failures_held=(held & col("failed")).sum(),
        failures_in_year_held=(held & col("failed_in_year")).sum(),
        cost_share_held=ratio(cost.filter(held).sum(), cost.sum()),
        median_quarters_ahead=col("quarters_ahead").filter(held).median(),
        costs_assumed=(col("cost_basis") == "assumed").sum(),
        costs_unknown=(col("cost_basis") == "unknown").sum(),
    )
    return scored.sort("measure")
