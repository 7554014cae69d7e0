"""Testing a fitted failure model on what its fit did not see, beside the model in use and the Texas ratio."""

from collections.abc import Callable
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Bools, Floats, Ints
from .._numerics.frames import floats, ints
from ..failure.logit import Logit
from ..failure.logit_fit import LEAST_FAILURES, failed_banks, failure_probability
from .outcomes import with_outcomes

FOLDS = 5
LIST_SHARES = {1: 0.05, 3: 0.10}  # of each period's banks, by the horizon's years
MODELS = ("fitted", "in_use", "texas_ratio")
_RESAMPLES = 300

Fit = Callable[[pl.DataFrame], Logit]
Verdict = Literal["too_short", "better", "better_calibrated", "not_better", "worse"]

col = pl.col


def held_out_by_bank(rows: pl.DataFrame, fit: Fit) -> pl.DataFrame:
    """Rows with outcomes, and the probability `fitted` that a fit on the other folds' banks gives each.

    The failed banks and the others are each dealt to the folds in turn, in order of id.
    """
    banks = rows.group_by("bank").agg(col("failed").any()).sort("failed", "bank")
    rows = rows.join(
        banks.select("bank", fold=pl.int_range(pl.len()) % FOLDS), on="bank", maintain_order="left"
    )
    return pl.concat(
        rows.with_columns(fitted=failure_probability(fit(rows.filter(col("fold") != fold)))).filter(fold=fold)
        for fold in range(FOLDS)
    )


def held_out_in_time(history: pl.DataFrame, years: int, until: date, fit: Fit) -> pl.DataFrame | None:
    """The same for each calendar year's periods, by a fit on the outcomes that were known at the first of them.

    A year is tested only once enough failures were known. None if too few are then left to test.
    """
    tested = []
    rows = with_outcomes(history, years, until)
    for year in rows.with_columns(year=col("as_of").dt.year()).partition_by("year"):
        known = with_outcomes(history, years, year.select(col("as_of").min()).item())
        if failed_banks(known) >= LEAST_FAILURES:
            tested.append(year.with_columns(fitted=failure_probability(fit(known))))
    return pl.concat(tested) if tested and failed_banks(pl.concat(tested)) >= LEAST_FAILURES else None


def weighted_auc(rank: Ints, failed: Bools, weight: Floats) -> float:
    """The probability that a failed bank outranks a survivor, each drawn by its weight. Ties count half."""
    failures = np.bincount(rank, weight * failed)
    survivors = np.bincount(rank, weight * ~failed)
    pairs = failures.sum() * survivors.sum()
    return float((failures * (survivors.cumsum() - survivors / 2)).sum() / pairs) if pairs else np.nan


class _Scored(NamedTuple):
    """What one model said of each held-out row."""

    rank: Ints
    listed: Floats  # 1 or 0; a share, where equal scores straddle the list's end
    expected: Floats  # its probability of failing while in sight


def _scored(rows: pl.DataFrame, model: str, share: float) -> _Scored:
    rows = rows.with_columns(tied=col("weight").sum().over("as_of", model))
    through = col("weight").cum_sum().over("as_of", order_by=-col(model))
    rows = rows.with_columns(through=through).with_columns(col("through").max().over("as_of", model))
    room = share * col("weight").sum().over("as_of") - (col("through") - col("tied"))
    return _Scored(
        rank=ints(rows, col(model).rank("dense")),
        listed=floats(rows, (room / col("tied")).clip(0, 1)),
        expected=floats(rows, 1 - (1 - col(model).clip(1e-9, 1 - 1e-9)) ** col("exposure")).clip(1e-300),
    )


class Validation(NamedTuple):
    """The held-out scores of one horizon."""

    method: Literal["forward in time", "by bank"]
    failures: int  # different banks, among those held out
    scores: dict[
        str, dict[str, float]
    ]  # by model, and for `gain`: the fitted model's less those of the one in use
    verdict: Verdict


def _verdict(failures: int, gain: dict[str, float]) -> Verdict:
    if failures < LEAST_FAILURES:
        return "too_short"
    if gain["auc_high"] < 0 or gain["log_score_high"] < 0:
        return "worse"
    if gain["auc_low"] > 0:
        return "better"
    return "better_calibrated" if gain["log_score_low"] > 0 else "not_better"


def held_out_scores(rows: pl.DataFrame, list_share: float) -> dict[str, dict[str, float]]:
    """Each of the `MODELS`' scores, with 95% intervals from resampling the banks.

    `auc` is over all periods together. `held` is the share of the failures among each period's riskiest
    `list_share`. `expected_to_real` is the failures expected over those that came, and `log_score` the
    log-likelihood for each failure. The Texas ratio is no probability, and has only the first two.
    """
    rows = rows.sort("as_of", "bank")
    failed = rows["failed"].to_numpy()
    bank = ints(rows, col("bank").rank("dense") - 1)
    in_sight = np.where(failed, 1, floats(rows, "exposure"))
    models = {model: _scored(rows, model, list_share) for model in MODELS}
    likelihoods = {
        model: np.where(failed, np.log(each.expected), np.log1p(-each.expected))
        for model, each in models.items()
    }

    def scores_at(weight: Floats) -> dict[tuple[str, str], float]:
        failures = weight[failed].sum() or np.nan
        found = {}
        for model, each in models.items():
            found[model, "auc"] = weighted_auc(each.rank, failed, weight * in_sight)
            found[model, "held"] = (weight * each.listed)[failed].sum() / failures
            if model != "texas_ratio":
                found[model, "expected_to_real"] = (weight * each.expected).sum() / failures
                found[model, "log_score"] = (weight * likelihoods[model]).sum() / failures
        return found | {
            ("gain", name): found["fitted", name] - found["in_use", name] for name in ("auc", "log_score")
        }

    weight = floats(rows, "weight")
    random = np.random.default_rng(0)
    resampled = [scores_at(weight * random.poisson(1, bank.max() + 1)[bank]) for _ in range(_RESAMPLES)]
    scores: dict[str, dict[str, float]] = {}
    for (model, name), value in scores_at(weight).items():
        draws = [each[model, name] for each in resampled if np.isfinite(each[model, name])]
        low, high = np.quantile(draws or [np.nan], [0.025, 0.975])
        figures = {name: value, f"{name}_low": low, f"{name}_high": high}
        scores.setdefault(model, {}).update({key: round(float(each), 4) for key, each in figures.items()})
    return scores


def validate(history: pl.DataFrame, years: int, until: date, fit: Fit) -> Validation:
    """Score `fit` forward in time, or by bank where the history is too short for that.

    `history` has what `with_outcomes` and the fit need, the probability `in_use`, and the `texas_ratio`.
    """
    in_time = held_out_in_time(history, years, until, fit)
    rows = held_out_by_bank(with_outcomes(history, years, until), fit) if in_time is None else in_time
    scores = held_out_scores(rows, LIST_SHARES[years])
    failures = failed_banks(rows)
    method: Literal["forward in time", "by bank"] = "by bank" if in_time is None else "forward in time"
    return Validation(method, failures, scores, _verdict(failures, scores["gain"]))
