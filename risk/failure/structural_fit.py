"""Fitting the structural model's settings to the banks that really failed, by penalised likelihood.

The penalty pulls each setting towards its textbook value, which a history with few failures
cannot overturn. Correlations are not fitted: a year is a single draw of the factors.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import minimize

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from .credit_losses import CreditLosses, combine_failure_modes
from .rules import FailureRules

FITTING_SCENARIOS = 256
_PRIOR_SPREAD = 0.3  # of each setting's range
_SOUND_SHARE = 0.8  # of a large system's banks, of which the fit takes only
_SOUND_STRIDE = 8  # one in so many
_LARGE_SYSTEM = 1000  # banks

col = pl.col


class Bounds(NamedTuple):
    least: float
    textbook: float
    greatest: float
    decimals: int = 2


FITTED = {
    "closure_capital": Bounds(-0.1, 0.02, 0.1, decimals=4),
    "closure_rate": Bounds(0.1, 1.0, 1.0),
    "earnings_share": Bounds(0.0, 1.0, 1.0),
    "earnings_volatility": Bounds(0.002, 0.01, 0.06, decimals=4),
    "reserves_kept": Bounds(0.0, 0.0, 1.0),
    "workout_share": Bounds(0.0, 1.0, 1.0),
    "arrears_default_rate": Bounds(0.0, 0.5, 1.0),
    "foreclosed_loss": Bounds(0.0, 0.2, 1.0),
}


def thinned(banks: pl.DataFrame) -> pl.DataFrame:
    """Of the soundest survivors only one in a few, with a `weight` to match. They tell the fit little."""
    place = pl.int_range(pl.len())
    sound = (place < _SOUND_SHARE * pl.len()) & ~col("failed_in_year") & (pl.len() > _LARGE_SYSTEM)
    soundest_first = banks.sort("failure_probability", "bank_id")
    weighted = soundest_first.with_columns(weight=pl.when(sound).then(_SOUND_STRIDE).otherwise(1))
    return weighted.filter(~sound | (place % _SOUND_STRIDE == _SOUND_STRIDE // 2))


def _log_likelihood(period: CreditLosses, rules: FailureRules) -> float:
    run = floats(period.banks, "run_probability")
    conditional = combine_failure_modes(period.conditional(rules), run, rules.sudden_failure_rate)
    probability = period.unconditional(conditional).clip(1e-12, 1 - 1e-7)
    of_outcome = np.where(period.banks["failed_in_year"].to_numpy(), probability, 1 - probability)
    return float((floats(period.banks, "weight") * np.log(of_outcome)).sum())


def fit_failure_settings(periods: Sequence[CreditLosses], rules: FailureRules) -> dict[str, float]:
    """The settings of `FITTED` that best explain who failed. The others stay as in `rules`.

    Each period's banks have `failed_in_year`, `run_probability`, and a `weight`: how many banks each stands for.
    It maximises Σ weight · ln P(outcome) − ½ Σ ((x − textbook) / 0.3)², where each x is a setting's
    place in its range, from 0 to 1.
    """
    least, textbook, greatest, _ = np.array(list(FITTED.values())).T
    prior = (textbook - least) / (greatest - least)

    def settings_at(places: Floats) -> dict[str, float]:
        return dict(zip(FITTED, (least + places * (greatest - least)).tolist(), strict=True))

    def cost(places: Floats) -> float:
        tried = replace(rules, **settings_at(places))
        penalised = float(np.square((places - prior) / _PRIOR_SPREAD).sum() / 2)
        for period in periods:
            penalised -= _log_likelihood(period, tried)
        return penalised

    best = minimize(
        cost,
        np.full(len(FITTED), 0.5),
        method="L-BFGS-B",
        bounds=[(0, 1)] * len(FITTED),
        options={"eps": 3e-4, "ftol": 2e-6, "maxfun": 700},
    )
    return {name: round(value, FITTED[name].decimals) for name, value in settings_at(best.x).items()}
