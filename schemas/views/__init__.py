"""The views of the warehouse. Each model has exactly its view's columns, in their order."""

from collections.abc import Mapping

from ..table import Table
from . import backtest, capital, insurance, ranking, ratios, record, watchlist

VIEWS: Mapping[str, type[Table]] = {
    model.table_name(): model
    for module in (record, ranking, capital, insurance, watchlist, ratios, backtest)
    for model in vars(module).values()
    if isinstance(model, type) and issubclass(model, Table) and model.__module__ == module.__name__
}
