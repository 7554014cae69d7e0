"""What the fitted logits make of the structural model's probabilities, and the drivers that they name."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from .interface import ConditionalProbabilities, Contribution
from .logit import Logit, by_name, is_usually_given
from .multi_year import CreditOutlook
from .ratios import STRUCTURAL, ratios

# A driver's weight is a share of assets. In the structural model, so much buffer is one unit of log-odds.
_WEIGHT_OF_LOG_ODDS = 0.01
_THREE_YEAR_WEIGHT = 0.02  # so that a quarter of a unit of log-odds is material
_NAMED_BY_STRUCTURAL_MODEL = (STRUCTURAL, "capital", "bad_assets", "late_loans", "earnings")
_LEAST_SPOKEN_OF = 0.001  # a smaller structural probability is no cause to give

col = pl.col


def credit_outlook(
    banks: pl.DataFrame, logits: Mapping[int, Logit], structural: Floats, more_equity: Floats
) -> CreditOutlook:
    """Each bank's probabilities of failing by credit losses, with `more_equity` as a share of its assets.

    `banks` have what `ratios` needs. With no logit for one year, that probability is the `structural` one.
    """
    richer = banks.with_columns(
        col("tangible_equity") + col("assets") * pl.Series(more_equity), structural_probability=structural
    ).with_columns(**ratios())
    one_year = floats(richer, logits[1].probability()) if 1 in logits else structural
    return CreditOutlook(one_year, floats(richer, logits[3].probability()) if 3 in logits else None)


def with_means(
    conditional: ConditionalProbabilities, means: Floats, wanted: Floats
) -> ConditionalProbabilities:
    """Probabilities by (bank, scenario) whose `means` are moved to the `wanted` ones.

    They are scaled as far as no scenario's passes 1. The rest is a risk that is the same in every scenario.
    """
    scale = np.minimum(wanted / means.clip(1e-30), 1 / conditional.max(axis=1).astype(float).clip(1e-30))
    rest = ((wanted - scale * means) / (1 - scale * means).clip(1e-12)).clip(0, 1)
    moved = conditional * (scale * (1 - rest)).astype(np.float32)[:, None] + rest.astype(np.float32)[:, None]
    return np.asarray(moved.clip(0, 1), np.float32)


def _drivers(logit: Logit, names: list[str], weight_of_log_odds: float) -> list[Contribution]:
    """A driver for each ratio that makes a bank riskier than the typical one, or whose lack does."""
    figures = {
        STRUCTURAL: pl.when(col("structural_probability") >= _LEAST_SPOKEN_OF).then("structural_probability"),
        "size": 10 ** col("size"),
    }
    drivers = []
    for name in names:
        part = logit.parts()[name]
        weight = pl.when(part > 0).then(part * weight_of_log_odds)
        value = by_name(name)
        is_missing = value.is_null() & is_usually_given(value) & (col("tangible_equity") > 0)
        drivers += [
            Contribution("driver", "credit", name, weight, figures.get(name, value)),
            Contribution("driver", "credit", f"missing {name}", weight, pl.when(is_missing).then(0.0)),
        ]
    return drivers


def one_year_drivers(logit: Logit) -> list[Contribution]:
    """The drivers that the logit adds to those of the structural model."""
    names = [name for name in logit.terms if name not in _NAMED_BY_STRUCTURAL_MODEL]
    return _drivers(logit, names, _WEIGHT_OF_LOG_ODDS)


def three_year_drivers(logit: Logit) -> list[Contribution]:
    """The drivers of failure by credit losses within three years."""
    return _drivers(logit, list(logit.terms), _THREE_YEAR_WEIGHT)
