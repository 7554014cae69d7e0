"""The tariff: a few bands of risk, each with one rate, and what it takes to reach the next band."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import expit, logit

from .._numerics.compiled import Floats, Ints
from .._numerics.frames import floats
from .several_years import SeveralYears

_MOST_EQUITY = 1.0  # of assets: a band that so much more does not reach cannot be reached
_HALVINGS = 14
_FIRST_TRY = 0.02  # of assets
_REFINEMENTS = 2

col = pl.col


@dataclass(frozen=True)
class TariffRules:
    """The settings of `[tariff]`."""

    years: int
    limits: Sequence[float]
    multiples: Sequence[float]


def categories(probability: Floats, rules: TariffRules) -> Ints:
    """Each bank's band, from 1, the safest. A chance that equals a band's limit is within it."""
    return np.searchsorted(rules.limits, probability).astype(np.int64) + 1


def rescaled_rates(risk: Floats, deposits: Floats, flat_fee: float, floor: float, cap: float) -> Floats:
    """Rates in proportion to `risk`, held between the floor and the cap, that raise what the flat fee raises.

    rate = clip(k · risk, floor, cap), with k such that Σ rate · deposits = flat fee · Σ deposits.
    Rates are yearly fractions of deposits. No entry may be missing. With no deposits, or with the
    flat fee at a bound, every rate is the flat fee.
    """
    revenue = flat_fee * deposits.sum()
    if not revenue or flat_fee in (floor, cap):
        return np.full(len(risk), flat_fee)
    positive_risk = np.maximum(risk, 1e-100)

    def rates(log_k: float) -> Floats:
        return np.asarray((np.exp(log_k) * positive_risk).clip(floor, cap))

    def surplus(log_k: float) -> float:
        return float((rates(log_k) * deposits).sum() - revenue)

    return rates(brentq(surplus, -100, 300, xtol=1e-14, maxiter=500))


def _with_more_equity(model: SeveralYears, share: Floats, credit_probability: Floats) -> SeveralYears:
    exposures = model.exposures.with_columns(
        col("crisis_margin", "tangible_capital") + pl.Series(share),
        credit_probability=pl.Series(credit_probability),
    )
    return replace(model, exposures=exposures)


def _least_share(model: SeveralYears, years: int, limit: Floats, slope: Floats) -> Floats:
    """By halving, where the log-odds of next year's credit failure fall by `slope` for each unit of the share."""
    log_odds = logit(floats(model.exposures, "credit_probability").clip(1e-30, 1 - 1e-9))
    too_little = np.zeros(len(limit))
    enough = np.full(len(limit), _MOST_EQUITY)
    for _ in range(_HALVINGS):
        share = (too_little + enough) / 2
        richer = _with_more_equity(model, share, expit(log_odds - slope * share))
        within = richer.probability(years) <= limit
        enough = np.where(within, share, enough)
        too_little = np.where(within, too_little, share)
    return enough


def equity_to_next_category(
    model: SeveralYears, category: Ints, credit_with: Callable[[Floats], Floats], rules: TariffRules
) -> Floats:
    """About how much more equity would put each bank in the next safer band, were all else to stay.

    NaN for a bank in the first band, and for one that no equity would move. `credit_with` gives the
    banks' chances of failing by credit losses with these further amounts of equity. It is slow, so it is
    asked at a few points, and the log-odds between them are taken as a line.
    """
    assets = floats(model.exposures, "assets")
    limit = np.array([1.0, *rules.limits])[category - 1]

    def log_odds(share: Floats) -> Floats:
        return np.asarray(logit(credit_with(share * assets).clip(1e-30, 1 - 1e-9)))

    today = log_odds(np.zeros(len(assets)))
    share = np.full(len(assets), _FIRST_TRY)
    for _ in range(_REFINEMENTS):
        # A bank that is far under water barely moves at first, which says nothing of the rest of the way.
        slope = ((today - log_odds(share)) / share).clip(1 / model.rules.crisis_spread)
        share = _least_share(model, rules.years, limit, slope)
    return np.where((category > 1) & (share < _MOST_EQUITY), share * assets, np.nan)
