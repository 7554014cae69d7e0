"""The supervisor's decisions."""

from datetime import date

import polars as pl

from ..columns import bank, code_of, count, plain, signed_money, stored_period, stored_run
from ..inputs.decisions import ACTIONS
from ..table import Table
from .kinds import PeriodView

_ACTION = "status, extra_loss, reclassify, merged_into, closed or failed."
_AMOUNT = "The loss, the balance that is reclassified, or a failure's cost."


class Decisions(Table):
    """Every decision of the files that stand, whether past, in force or still to come."""

    bank_id: str = bank()
    start: date = plain("It holds from this month on.", alias="from")
    until: date = plain("It holds up to and in this month; null if it carries on.", nullable=True)
    action: str = plain(_ACTION, one_of=ACTIONS)
    value: str = plain("The status, or the successor's id.", nullable=True)
    amount: float = signed_money(_AMOUNT, nullable=True)
    reason: str = plain("Why.")
    by: str = plain("Who decided.")
    known: bool = plain("Some filing has the bank, and its successor if it names one.")
    file: str = plain("The file's path, relative to the workspace if it is inside.")
    line: pl.Int64 = count("The row's line in the file.")
    run_id: pl.Int32 = plain("The run that read it.")


class PeriodDecisions(PeriodView):
    """The decisions that each period was computed with."""

    as_of: date = stored_period()
    bank_id: str = bank()
    start: date = plain("It holds from this month on.", alias="from")
    until: date = plain("It holds up to and in this month; null if it carries on.", nullable=True)
    action: str = plain(_ACTION, one_of=ACTIONS)
    value: str = plain("The status, or the successor's id.", nullable=True)
    amount: float = signed_money(_AMOUNT, nullable=True)
    reason: str = plain("Why.")
    by: str = plain("Who decided.")
    file: str = plain("The file's path, relative to the workspace if it is inside.")
    message: str = plain("The decision in words, with its months, its author and its reason.")
    run_id: pl.Int32 = stored_run()
    message_code: str = code_of("message")
