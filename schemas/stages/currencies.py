"""The exchange rates of a period."""

from ..columns import number, plain
from ..table import Table


class PeriodExchangeRates(Table):
    """Each currency's latest rate up to the period's end."""

    currency: str = plain("The currency's code.")
    exchange_rate: float = number("What one unit of it is worth in the period's currency.", low=0)

    class Config:
        unique = ["currency"]
