"""What any stage can say against a bank."""

from datetime import date

import polars as pl

from ..columns import bank, code_of, number, plain, stored_period, stored_run
from ..views.kinds import PeriodView


class Alerts(PeriodView):
    """Findings of a period's stages. Each becomes a warning, and one with a reason puts its bank on the watch list."""

    as_of: date = stored_period()
    bank_id: str = bank()
    rule: str = plain("The warning's name.")
    figure: float = number("The bank's figure.")
    threshold: float = number("The threshold that it passed.")
    severe: bool = plain("The warning is severe, if the bank is listed.")
    message: str = plain("The warning, as a sentence.")
    reason: str = plain("The same as a reason for listing the bank; null if it is none.", nullable=True)
    run_id: pl.Int32 = stored_run()
    message_code: str = code_of("message")
    reason_code: str = code_of("reason")

    class Config:
        unique = ["as_of", "bank_id", "rule"]
