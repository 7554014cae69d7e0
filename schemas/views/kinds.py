"""Where results are kept. A view of either kind shows the rows of the run that stands for each period."""

from ..table import Table


class PeriodView(Table):
    """Results that a stage writes. Those of every run are kept in `history`, in a table of the same name."""

    @classmethod
    def is_result(cls) -> bool:
        return True


class BacktestView(Table):
    """Results that `backtest` writes. Only the latest are kept, in `ledger`, in a table of the same name."""
