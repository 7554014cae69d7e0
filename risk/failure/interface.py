"""The interface of a failure model: fit, predict and explain.

A model is a file of this folder whose `MODEL` is a subclass of `FailureModel`. The setting `failure.model`
names that file, or a fitted model's, whose logits lie over the structural model.
The tariff, the fund, the watch list and the report see only what is declared here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import iter_modules
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr

from .._numerics.compiled import Floats
from .._numerics.frames import floats
from ..solvency.run_rules import RunRules
from .logit import Logit
from .rules import FailureRules, OutlookRules

SCENARIOS = 1024
YEARS = 5
LEAST_WEIGHT = 0.005  # a driver that weighs less is given as a reason only if its mode has no other
RATE_SCORES = np.arange(-2, 4.1, 0.5)  # the moves in rates that are looked at, in standard deviations
_RATE_WEIGHTS = np.diff(ndtr([-np.inf, *(RATE_SCORES[1:] + RATE_SCORES[:-1]) / 2, np.inf]))

ConditionalProbabilities = NDArray[np.float32]  # of failing within a year, by (bank, scenario)


class FailureInputs(NamedTuple):
    """One period's ranked banks, with their loans."""

    banks: pl.DataFrame  # the columns of `bank_rankings` and `market_solvency`, and for `predict` more
    cells: pl.DataFrame  # of `failure_cells`
    segments: list[str]
    correlation: Floats  # between the segments' factors
    seed: int
    earlier: pl.DataFrame | None = None  # the banks of the period before, with their probabilities and ratios
    same_rules: bool = True  # that period had the same settings of `[failure]`


class Scenarios(NamedTuple):
    """The states of the coming year. Given one of them, banks fail independently."""

    conditional: ConditionalProbabilities
    weights: Floats  # the probability of each scenario


class TermStructure(NamedTuple):
    """Each bank's probability of failing in each year, given that it is alive at that year's start."""

    cyclical: Floats  # the part that follows the credit cycle, by (bank, year)
    by_rates: Floats  # the part that follows interest rates, by (bank, year, move of `RATE_SCORES`)

    def within(self, years: int) -> Floats:
        """Each bank's cumulative probability of failing: 1 − Π (1 − cyclical) · (1 − by rates).

        Each year takes its mean over the cycle and over rates. That ignores that bad years follow each
        other, which slightly overstates the probability.
        """
        survival = np.ones(len(self.cyclical))
        for year in range(years):
            by_rates = (self.by_rates[:, year] * _RATE_WEIGHTS).sum(axis=1)
            survival *= (1 - self.cyclical[:, year]) * (1 - by_rates)
        return np.asarray((1 - survival).clip(0, 1))


class Prediction(NamedTuple):
    """A model's probabilities for one period, with the banks in the order in which they were given.

    `banks` gain `failure_probability`, for one year, and any columns that `explain` needs. Those of a capital
    buffer are published if they are named as in `premiums`. `equity_to_reach` takes each bank's target
    probability and a horizon in years, and gives the further equity that reaches it, or NaN.
    """

    banks: pl.DataFrame
    scenarios: Scenarios
    term_structure: TermStructure
    equity_to_reach: Callable[[Floats, int], Floats] | None = None

    @classmethod
    def at_constant_hazard(cls, banks: pl.DataFrame) -> "Prediction":
        """The prediction of a model whose `failure_probability` holds for every year and scenario."""
        probability = floats(banks, "failure_probability")[:, None]
        conditional = probability.astype(np.float32).repeat(SCENARIOS, axis=1)
        by_rates = np.zeros((len(banks), YEARS, len(RATE_SCORES)))
        scenarios = Scenarios(conditional, np.full(SCENARIOS, 1 / SCENARIOS))
        return cls(banks, scenarios, TermStructure(probability.repeat(YEARS, axis=1), by_rates))


class Contribution(NamedTuple):
    """A named part of each bank's probability, over the columns of `Prediction.banks`.

    The `value` of a "mode" is the probability of failing in that way, and modes are independent. That of a
    "driver" is its weight among the causes of its `mode`, and its sentence quotes `figure` and `comparison`.
    That of a "change" is its part of the move in the probability since the last period.
    A bank for which `value` or `figure` is null or not finite does not have the contribution.
    """

    kind: Literal["mode", "driver", "change"]
    mode: str
    name: str
    value: pl.Expr
    figure: pl.Expr | None = None  # None: the value
    comparison: pl.Expr | None = None
    horizon_years: int = 1


@dataclass(frozen=True)
class FailureModel(ABC):
    """A model of each bank's probability of failing, under the settings of a period."""

    rules: FailureRules
    run_rules: RunRules
    outlook_rules: OutlookRules
    logits: Mapping[int, Logit] = field(default_factory=dict)  # those of the model's file, by their years

    @abstractmethod
    def fit(self, history: Sequence[FailureInputs]) -> dict[str, float]:
        """The parameters that best explain which banks `failed_in_year`, by name.

        The banks of `history` also have the `failure_probability` that was published for them.
        """

    @abstractmethod
    def predict(self, inputs: FailureInputs) -> Prediction:
        """Each bank's probability of failing: within a year, in each scenario, and year by year."""

    @abstractmethod
    def explain(self) -> list[Contribution]:
        """The contributions to the predicted probabilities. At least one is a mode for one year."""


def failure_models() -> dict[str, type[FailureModel]]:
    """Every failure model, by the name of its file."""
    names = [module.name for module in iter_modules(import_module(__package__).__path__)]
    modules = {name: import_module(f"{__package__}.{name}") for name in names}
    return {name: module.MODEL for name, module in modules.items() if hasattr(module, "MODEL")}
