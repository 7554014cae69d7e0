"""Capital by quarter, from the losses of a macro path.

    capital    = last quarter's + income − provisions − market loss − tax − dividends
    provisions = charge-offs + the rise in reserves

The balance sheet keeps its size, and no bank raises capital. Each term is built so that greater losses, in any
quarter, never leave more capital in any quarter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics.compiled import Floats

RESERVE_QUARTERS = 4


@dataclass(frozen=True)
class ProjectionRules:
    """Each field is the setting of its name in `[stress]`."""

    income_drag: float
    tax_rate: float
    payout: float
    dividend_quarters: int


class Earnings(NamedTuple):
    """The banks today, each figure as a column with a row for each bank. Flags are 0 or 1."""

    income: Floats  # before provisions and tax, at a yearly rate
    income_is_assumed: Floats
    performing_loss: Floats  # expected in a year
    reserves: Floats
    rate_exposure: Floats  # the loss for each unit that rates rise
    pays_tax: Floats
    pays_dividends: Floats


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
    """Reserves cover the next year's charge-offs. Today's are used for the backlog, and otherwise never released."""
    losses = new_losses + write_offs
    next_year = sliding_window_view(losses[:, 1:], RESERVE_QUARTERS, axis=1).sum(axis=2)
    kept = today - write_offs.cumsum(axis=1)
    return np.asarray(np.maximum(next_year, kept[:, :quarters]))


def project_capital(
    banks: Earnings,
    new_losses: Floats,
    write_offs: Floats,
    rate_rise: Floats,
    quarters: int,
    rules: ProjectionRules,
) -> Flows:
    """The flows of the first `quarters`. The losses are by (bank, quarter), and run `RESERVE_QUARTERS` further.

        income      = today's − income_drag · (new losses − today's expected), where those are greater
        market loss = the rise in rates since the start · `rate_exposure`, so far
        tax         = tax_rate · the profit so far, if there is one; a loss earns no credit
        dividends   = payout · today's profit after expected losses and tax, for `dividend_quarters`

    A deficit counts in full. Income that is assumed can meet losses, but never adds to capital.
    """
    usual_income = banks.income / 4
    usual_loss = banks.performing_loss / 4
    loss = (new_losses + write_offs)[:, :quarters]
    reserves = _reserves(banks.reserves, new_losses, write_offs, quarters)
    provisions = loss + np.diff(reserves, axis=1, prepend=banks.reserves)
    market_loss = np.diff(banks.rate_exposure * rate_rise[:quarters], axis=1, prepend=0)

    income = usual_income - rules.income_drag * (new_losses[:, :quarters] - usual_loss).clip(0)
    meets_losses = np.minimum(income.cumsum(axis=1), (provisions + market_loss).cumsum(axis=1))
    income = np.where(banks.income_is_assumed, np.diff(meets_losses, axis=1, prepend=0), income)

    tax_rate = rules.tax_rate * banks.pays_tax
    profit_so_far = (income - provisions - market_loss).cumsum(axis=1)
    tax = np.diff(tax_rate * profit_so_far.clip(0), axis=1, prepend=0)
    usual_profit = (usual_income - usual_loss).clip(0) * (1 - tax_rate)
    dividends = (
        rules.payout * usual_profit * banks.pays_dividends * (np.arange(quarters) < rules.dividend_quarters)
    )

    today = np.zeros_like(usual_income)
    return Flows(
        *(np.hstack([today, each]) for each in (loss, income, provisions, market_loss, tax, dividends))
    )
