"""What the stress stages pass on."""

import polars as pl

from ..columns import (
    bank,
    count,
    loan_segment,
    money,
    number,
    plain,
    ratio,
    signed_money,
)
from ..table import Table


class ScenarioLosses(Table):
    """Each bank under each scenario, before the banks of all batches are ranked."""

    bank_id: str = bank()
    scenario: str = plain("The scenario's name.")
    horizon_quarters: pl.Int32 = count("The scenario's horizon.", low=1)
    expected_loss: float = money("Expected loss under the scenario.")
    unshocked_loss: float = money("Expected loss over the same horizon, with no shock.")
    var: float = money("VaR under the scenario.")
    loan_premium: float = money("The premium on the performing loans.")
    value_change: float = signed_money("The change in their value from a shift of the curve.")
    bond_price_change: float = ratio("The relative change in the value of bonds from it.")

    class Config:
        unique = ["bank_id", "scenario"]


class MacroExposures(Table):
    """What a macro path needs of each bank's performing loans, beyond `segment_risk`."""

    bank_id: str = bank()
    segment: str = loan_segment()
    foreign_balance: float = money("The balance in foreign currency.")
    fixed_balance_years: float = number(
        "Of the whole bank: the sum of balance times the mean years for which its rate stays fixed.", low=0
    )

    class Config:
        unique = ["bank_id", "segment"]
