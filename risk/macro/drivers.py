"""What a macro path says to a loss model: how far each series has moved against borrowers since the start.

Every driver rises as its series gets worse, and looks back only to the start of the path. Weights are never
negative, so a path that is worse in every quarter loses more in every quarter. A change over the last year
would not keep that promise, since a bad quarter makes the one a year later look good.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats

INTEREST_RATES = ("short_rate_pct", "medium_rate_pct", "long_rate_pct")


class Driver(NamedTuple):
    """A function of one series, whose first value is that of the start."""

    series: str
    of: Callable[[Floats], Floats]
    severe: float | None = None  # about its size in a severe recession, against which a fit judges its weight


def _change(values: Floats) -> Floats:
    return np.asarray(values - values[0])


def _fall(prices: Floats) -> Floats:
    return np.asarray(np.log(prices[0] / prices).clip(0))


def _contraction(growth_pct: Floats) -> Floats:
    """The start counts as none, so that a recession which is already under way still adds to losses."""
    return np.append(0.0, (-growth_pct[1:] / 100).clip(0))


DRIVERS = {
    "unemployment_rise": Driver("unemployment_pct", lambda rate: _change(rate) / 100, 0.05),
    "gdp_contraction": Driver("gdp_growth_pct", _contraction, 0.05),
    "house_price_fall": Driver("house_prices", _fall, 0.3),
    "property_price_fall": Driver("commercial_property_prices", _fall, 0.3),
    "stock_price_fall": Driver("stock_prices", _fall, 0.5),
    "devaluation": Driver("exchange_rate", lambda rate: _fall(1 / rate), 0.3),
}


def driver(name: str) -> Driver:
    """One of `DRIVERS`. Any other name is a series of the user's own, whose change may work either way."""
    return DRIVERS.get(name, Driver(name, _change))


def driver_values(path: pl.DataFrame, names: Sequence[str]) -> Floats:
    """The drivers by (quarter, name). The path's first row is the start, which has no row here."""
    drivers = [driver(name) for name in names]
    return np.column_stack([each.of(path[each.series].to_numpy())[1:] for each in drivers])


def rate_rise(path: pl.DataFrame) -> Floats:
    """By quarter, the mean rise since the start of those interest rates that the path has, as a fraction.

    A fall counts as none, since borrowers then repay early.
    """
    changes = [_change(path[name].to_numpy())[1:] / 100 for name in INTEREST_RATES if name in path.columns]
    return np.asarray(np.mean(changes, axis=0).clip(0)) if changes else np.zeros(len(path) - 1)


def devaluation(path: pl.DataFrame) -> Floats:
    """By quarter, the logarithm of the rise in the price of foreign currency; 0 if it fell or is not given."""
    if "exchange_rate" not in path.columns:
        return np.zeros(len(path) - 1)
    return driver_values(path, ["devaluation"])[:, 0]
