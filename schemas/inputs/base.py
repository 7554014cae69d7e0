"""What the users' tables share."""

from typing import Any, Unpack

import polars as pl

from ..columns import (
    Options,
    money,
)
from ..messages import message
from ..table import Table

AMORTIZATIONS = ("annuity", "linear", "bullet", "revolving")
RATE_TYPES = ("fixed", "floating")
MAX_RATE_PCT = 1000.0
MAX_DAYS = 40_000

IMPUTED = message("imputed")
LEFT_OUT = message("left_out")


def stock(description: str, **options: Unpack[Options]) -> Any:
    """A bank's amount at the period's end. It may be empty, and negative only with `low=None`."""
    usual: Options = {"timing": "stock", "nullable": True, "otherwise": LEFT_OUT}
    return money(description, **(usual | options))


def flow(description: str, **options: Unpack[Options]) -> Any:
    """A bank's income or cost at a yearly rate. A return's year-to-date amount is annualised on reading."""
    return stock(description, **(options | {"timing": "flow"}))


class UsersTable(Table):
    """A user's file, which may have other columns too."""

    class Config:
        strict = False

    @classmethod
    def validate(cls, check_obj: Any, *args: Any, **kwargs: Any) -> Any:
        """Pandera's `validate`, which here also takes dates that are still ISO text, as in a CSV just read."""
        found = check_obj.collect_schema()
        dates = [
            name for name, dtype in cls.dtypes().items() if dtype == pl.Date and found.get(name) == pl.String
        ]
        return super().validate(check_obj.with_columns(pl.col(dates).str.to_date("%F")), *args, **kwargs)
