"""What each member owes, and the bills that were issued."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    code_of,
    count,
    fraction,
    money,
    period_end,
    plain,
    signed_money,
    stored_period,
    stored_run,
)
from ..table import Table
from .kinds import PeriodView

RULES = ("rated", "no_loans", "estimated")
_RULE = "rated (its own band), no_loans (the flat fee), or estimated (no usable filing, so the highest band)."
_NAME = "The bank's name, or its id if none was filed."


class Assessments(PeriodView):
    """Every member's base and yearly rate, also of those that have no rank or did not file. Bills rest on these."""

    as_of: date = stored_period()
    bank_id: str = bank()
    bank_name: str = plain(_NAME)
    rule: str = plain(_RULE, one_of=RULES)
    category: pl.Int32 = count("Its band of the tariff; null at the flat fee.", low=1, nullable=True)
    base: float = money(
        "What the rate is charged on, to the cent; null if it never gave a figure.", nullable=True
    )
    base_sum: str = plain("How the base was worked out.", nullable=True)
    rate: float = fraction("The yearly rate, to twelve decimals.")
    last_filed: date = plain("The last period in which it filed anything.")
    filed_base: float = money("Its base by its last usable figures, before any surcharge.", nullable=True)
    run_id: pl.Int32 = stored_run()
    base_sum_code: str = code_of("base_sum")

    class Config:
        unique = ["as_of", "bank_id"]


class BillLines(Table):
    """Every line of every bill, as it was issued: amount = base × rate × months / 12, to the cent."""

    bill_id: pl.Int32 = plain("The bill's number.")
    issued_at: pl.Datetime = plain("When it was issued, in UTC.")
    billed_with: date = plain("The month with whose premium it came: its own, unless it is a correction.")
    bank_id: str = bank()
    bank_name: str = plain(_NAME)
    month: date = plain("The last day of the month that it is for.")
    kind: str = plain(
        "premium; or, for a month that was restated, the credit of what was billed and the new charge.",
        one_of=["premium", "credit", "charge"],
    )
    rule: str = plain(_RULE, one_of=RULES)
    category: pl.Int32 = count("The band of the tariff; null at the flat fee.", low=1, nullable=True)
    base: float = money("What the rate is charged on.")
    base_sum: str = plain("How the base was worked out.", nullable=True)
    rate: float = fraction("The yearly rate.")
    months: pl.Int32 = count("1, or -1 for a credit.", low=-1)
    amount: float = signed_money("What is owed; a credit is negative.")
    as_of: date = period_end()
    run_id: pl.Int32 = plain("The run that computed that period.")
    base_sum_code: str = code_of("base_sum")
