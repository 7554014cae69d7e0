"""The views of the warehouse. Each model has exactly its view's columns, in their order.

Every model in every module of this package is a view, and none needs registering.
"""

import pkgutil
from collections.abc import Mapping
from importlib import import_module

from ..table import Table

_LISTED_FIRST = ("record", "ranking", "capital", "insurance", "watchlist", "ratios", "backtest")
_FOUND = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "kinds"]
_MODULES = [import_module(f".{name}", __name__) for name in dict.fromkeys([*_LISTED_FIRST, *_FOUND])]

VIEWS: Mapping[str, type[Table]] = {
    model.table_name(): model
    for module in _MODULES
    for model in vars(module).values()
    if isinstance(model, type) and issubclass(model, Table) and model.__module__ == module.__name__
}
