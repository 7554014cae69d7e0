"""Fitting the failure model's settings to the banks that really failed, by penalised likelihood.

The penalty pulls each setting towards its textbook value, which a history with few failures
cannot overturn. Correlations are not fitted: a year is a single draw of the factors.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import minimize

from .._numerics.compiled import Bools, Floats
from .failure import FailureModel

FITTING_SCENARIOS = 256
_PRIOR_SPREAD = 0.3  # of each setting's range
_SOUND_SHARE, _SOUND_STRIDE = 0.8, 8

# Each setting's least value, textbook value and greatest value.
FITTED = {
    "closure_capital": (-0.1, 0.02, 0.1),
    "closure_rate": (0.1, 1.0, 1.0),
    "earnings_share": (0.0, 1.0, 1.0),
    "earnings_volatility": (0.002, 0.01, 0.06),
    "reserves_kept": (0.0, 0.0, 1.0),
    "workout_share": (0.0, 1.0, 1.0),
    "arrears_default_rate": (0.0, 0.5, 1.0),
    "foreclosed_loss": (0.0, 0.2, 1.0),
}


class History(NamedTuple):
    model: FailureModel
    failed: Bools  # within a year
    weight: Floats


def thinned(banks: pl.DataFrame) -> pl.DataFrame:
    """Of the soundest survivors only one in a few, with a `weight` to match. They tell the fit little."""
    place = pl.int_range(pl.len())
    sound = (place < _SOUND_SHARE * pl.len()) & ~pl.col("failed_in_year") & (pl.len() > 1000)
    ordered = banks.sort("failure_probability", "bank_id").with_columns(
        weight=pl.when(sound).then(_SOUND_STRIDE).otherwise(1)
    )
    return ordered.filter(~sound | (place % _SOUND_STRIDE == _SOUND_STRIDE // 2))


def fit_failure_settings(periods: Sequence[History], settings: Mapping[str, float]) -> dict[str, float]:
    """The settings of `FITTED`. The others stay as in `settings`."""
    low, textbook, high = np.array(list(FITTED.values())).T
    prior = (textbook - low) / (high - low)

    def named(shares: Floats) -> dict[str, float]:
        return dict(zip(FITTED, (low + shares * (high - low)).tolist(), strict=True))

    def surprise(shares: Floats) -> float:
        total = float(np.square((shares - prior) / _PRIOR_SPREAD).sum() / 2)
        for model, failed, weight in periods:
            chance = model.probabilities(model.conditional({**settings, **named(shares)})).clip(
                1e-12, 1 - 1e-7
            )
            total -= float((weight * np.log(np.where(failed, chance, 1 - chance))).sum())
        return total

    start = np.full(len(FITTED), 0.5)
    best = minimize(
        surprise,
        start,
        method="L-BFGS-B",
        bounds=[(0, 1)] * len(FITTED),
        options={"eps": 3e-4, "ftol": 2e-6, "maxfun": 700},
    )
    return {
        name: round(value, 4 if name in ("closure_capital", "earnings_volatility") else 2)
        for name, value in named(best.x).items()
    }
