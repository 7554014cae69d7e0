"""Capital by quarter, from the losses of a macro path.

    capital    = last quarter's + income − provisions − market loss − tax − dividends
    provisions = charge-offs + the rise in reserves

The balance sheet keeps its size, and no bank raises capital. Each term is built so that greater losses, in any
quarter, never leave more capital in any quarter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics.compiled import Floats
from .._numerics.frames import floats

RESERVE_QUARTERS = 4


@dataclass(frozen=True)
class ProjectionRules:
    """Each field is the setting of its name in `[stress]`."""

    income_drag: float
    tax_rate: float
    payout: float
    dividend_quarters: int


class Flows(NamedTuple):
    """Amounts by (bank, quarter). Quarter 0 is today, and has none."""

    loss: Floats
    income: Floats
    provisions: Floats
    market_loss: Floats
    tax: Floats
    dividends: Floats

    def capital_change(self) -> Floats:
        """Capital at each quarter's end, less today's."""
        retained = self.income - self.provisions - self.market_loss - self.tax - self.dividends
        return np.asarray(retained.cumsum(axis=1))


def _reserves(today: Floats, new_losses: Floats, write_offs: Floats, quarters: int) -> Floats:
    """Reserves cover the next year's charge-offs. Today's are used for the backlog, and otherwise never released.

    Beyond the end of the path, new losses stay at its last rate.
    """
    beyond = ((0, 0), (0, RESERVE_QUARTERS))
    losses = np.pad(new_losses, beyond, mode="edge") + np.pad(write_offs, beyond)
    next_year = sliding_window_view(losses[:, 1:], RESERVE_QUARTERS, axis=1).sum(axis=2)
    kept = today - write_offs.cumsum(axis=1)
    return np.asarray(np.maximum(next_year, kept)[:, :quarters])


def project_capital(
    banks: pl.DataFrame,
    new_losses: Floats,
    write_offs: Floats,
    rate_rise: Floats,
    quarters: int,
    rules: ProjectionRules,
) -> Flows:
    """The flows of the first `quarters`. The losses are by (bank, quarter), and may run further.

        income      = today's − income_drag · (new losses − today's expected), where those are greater
        market loss = the rise in rates since the start · `rate_exposure`, so far
        tax         = tax_rate · the profit so far, if there is one; a loss earns no credit
        dividends   = payout · today's profit after expected losses and tax, for `dividend_quarters`

    `banks` has `income` and `performing_loss` at a yearly rate, `reserves`, `rate_exposure`, `under_minimum` and
    `income_is_assumed`, with no nulls. A deficit counts in full, and a bank that starts under the minimum pays no
    dividend. Income that is assumed can meet losses, but never adds to capital.
    """

    def of_banks(column: str) -> Floats:
        return floats(banks, column)[:, None]

    usual_income = of_banks("income") / 4
    usual_loss = of_banks("performing_loss") / 4
    loss = (new_losses + write_offs)[:, :quarters]
    income = usual_income - rules.income_drag * (new_losses[:, :quarters] - usual_loss).clip(0)
    reserves = _reserves(of_banks("reserves"), new_losses, write_offs, quarters)
    provisions = loss + np.diff(reserves, axis=1, prepend=of_banks("reserves"))
    market_loss = np.diff(of_banks("rate_exposure") * rate_rise[:quarters], axis=1, prepend=0)
    meets_losses = np.minimum(income.cumsum(axis=1), (provisions + market_loss).cumsum(axis=1))
    income = np.where(of_banks("income_is_assumed"), np.diff(meets_losses, axis=1, prepend=0), income)
    profit_so_far = (income - provisions - market_loss).cumsum(axis=1)
    tax = np.diff(rules.tax_rate * profit_so_far.clip(0), axis=1, prepend=0)
    usual_profit = (usual_income - usual_loss).clip(0) * (1 - rules.tax_rate)
    pays = (
        (np.arange(quarters) < rules.dividend_quarters)
        * (1 - of_banks("under_minimum"))
        * (1 - of_banks("income_is_assumed"))
    )
    dividends = rules.payout * usual_profit * pays
    flows = (loss, income, provisions, market_loss, tax, dividends)
    return Flows(*(np.pad(each, ((0, 0), (1, 0))) for each in flows))
