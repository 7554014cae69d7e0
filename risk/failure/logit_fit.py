"""Fitting a logit to the banks that failed, by likelihood with a penalty toward a prior.

    P = 1 − (1 − logit's probability) · (1 − probability of a run or fraud)

A bank that was seen for only a share e of the horizon fails with 1 − (1 − P)ᵉ. Each weight keeps its economic
sign.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from .logit import Logit, Term, by_name
from .ratios import RANGES, STRUCTURAL, Range

LEAST_FAILURES = 10  # failed banks. With fewer, only the intercept is fitted
# The prior's standard deviations, in log-odds.
_WEIGHT_SPREAD = 1.6  # over a ratio's whole range
_STRUCTURAL_SPREAD = 0.5  # for each unit of the structural log-odds
_INTERCEPT_SPREAD = 2.0
_TAIL = 0.01  # of a further column's values, at each end, which count as the limit
_DIGITS = 4

col = pl.col


def failed_banks(history: pl.DataFrame) -> int:
    """How many different banks `failed`."""
    return history.filter("failed")["bank"].n_unique()


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _range(history: pl.DataFrame, name: str) -> Range:
    if name in RANGES:
        return RANGES[name]
    values = history[name].drop_nulls().to_numpy()
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
    return Range(0, *map(_rounded, (low, high) if low < high else (values.min(), values.max())))


def _starting_logit(history: pl.DataFrame, prior: Logit, names: Sequence[str]) -> Logit:
    """The prior, measured from this history's typical bank, and with a weight of 0 for each new ratio."""
    terms = dict(prior.terms)
    intercept = prior.intercept
    for name in dict.fromkeys([*prior.terms, *names]):
        given = history.filter(by_name(name).is_not_null())
        if given[name].n_unique() < 2:
            continue
        _, low, high = _range(history, name)
        old = terms.get(name, Term(0.0, 0.0, low, high))
        typical = np.average(
            floats(given, by_name(name).clip(old.low, old.high)), weights=floats(given, "weight")
        )
        terms[name] = old._replace(typical=float(np.clip(_rounded(typical), old.low, old.high)))
        intercept += old.weight * (terms[name].typical - old.typical)
    return Logit(intercept, terms)


def _most_likely(
    history: pl.DataFrame, offset: Floats, design: Floats, prior: Floats, spread: Floats, signs: Floats
) -> Floats:
    """The coefficients that maximise the log-likelihood less ½ Σ ((coefficient − prior) / spread)².

    The log-odds are `offset` + `design` · coefficients. A failure is one piece of evidence, however many periods
    lead up to it and however many banks it stands for, so the likelihood is scaled to the number of failed banks.
    """
    failed = history["failed"].to_numpy()
    weight = floats(history, "weight")
    weight = weight * failed_banks(history) / weight[failed].sum()
    exposure = floats(history, "exposure")
    escapes_otherwise = np.log1p(-floats(history, "other_probability").clip(0, 1 - 1e-9))
    scaled = design * spread
    at_prior = offset + np.einsum("bk,k->b", design, prior)

    def cost(steps: Floats) -> tuple[float, Floats]:
        log_odds = at_prior + np.einsum("bk,k->b", scaled, steps)
        log_survival = (exposure * (log_expit(-log_odds) + escapes_otherwise)).clip(-700, -1e-300)
        likelihood = np.where(failed, np.log(-np.expm1(log_survival)), log_survival)
        per_log_survival = np.where(failed, -1 / np.expm1(-log_survival), 1)
        per_log_odds = -per_log_survival * exposure * expit(log_odds)
        gradient = steps - np.einsum("bk,b->k", scaled, weight * per_log_odds)
        return float(np.square(steps).sum() / 2 - (weight * likelihood).sum()), gradient

    at_zero = -prior / spread
    bounds = [
        (zero if sign > 0 else None, zero if sign < 0 else None)
        for zero, sign in zip(at_zero, signs, strict=True)
    ]
    best = minimize(
        cost, np.zeros(len(prior)), jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}
    )
    return np.asarray(prior + best.x * spread)


def _with_weights(history: pl.DataFrame, start: Logit, signs: Mapping[str, float]) -> Logit:
    terms = start.terms
    counted = [
        floats(history, term.counted(by_name(name), signs[name]).over("as_of")) - term.typical
        for name, term in terms.items()
    ]
    spreads = [
        _STRUCTURAL_SPREAD if name == STRUCTURAL else _WEIGHT_SPREAD / (term.high - term.low)
        for name, term in terms.items()
    ]
    found = _most_likely(
        history,
        offset=np.zeros(len(history)),
        design=np.column_stack([*counted, np.ones(len(history))]),
        prior=np.array([*(term.weight for term in terms.values()), start.intercept]),
        spread=np.array([*spreads, _INTERCEPT_SPREAD]),
        signs=np.array([*(signs[name] for name in terms), 0]),
    )
    *weights, intercept = (_rounded(round(each, 14)) for each in found)
    weighed = zip(terms.items(), weights, strict=True)
    return Logit(intercept, {name: term._replace(weight=weight) for (name, term), weight in weighed})


def _with_intercept(history: pl.DataFrame, logit: Logit) -> Logit:
    offset = floats(history, logit.log_odds().over("as_of"))
    (shift,) = _most_likely(
        history, offset, np.ones((len(history), 1)), np.zeros(1), np.array([_INTERCEPT_SPREAD]), np.zeros(1)
    )
    return logit._replace(intercept=_rounded(logit.intercept + shift))


def fit_logit(history: pl.DataFrame, prior: Logit, names: Sequence[str]) -> Logit:
    """The logit on the prior's ratios and `names` that best explains who failed. With no failure, the prior.

    `history` has a row for each `bank` and period `as_of`: its ratios, whether it `failed`, its `exposure`, its
    sampling `weight`, and the `other_probability` of a run or fraud. A ratio with no economic sign is fitted
    twice, since a missing figure can only count as the worst once it is known which end that is.
    """
    failures = failed_banks(history)
    if failures < LEAST_FAILURES:
        return _with_intercept(history, prior) if failures else prior
    start = _starting_logit(history, prior, names)
    signs = {name: float(RANGES[name].sign if name in RANGES else 0) for name in start.terms}
    fitted = _with_weights(history, start, signs)
    if any(history[name].has_nulls() for name, sign in signs.items() if sign == 0):
        signs = {name: sign or float(np.sign(fitted.terms[name].weight)) for name, sign in signs.items()}
        fitted = _with_weights(history, start, signs)
    return fitted._replace(terms={name: term for name, term in fitted.terms.items() if term.weight})


def failure_probability(logit: Logit) -> pl.Expr:
    """The probability of failing in any way, in the rows of a history."""
    return 1 - (1 - logit.probability().over("as_of")) * (1 - col("other_probability"))
