"""A decisions file."""

from datetime import date

from ..columns import bank, plain
from ..messages import message
from .base import UsersTable

ADJUSTMENTS = ("extra_loss", "reclassify")
ENDINGS = ("merged_into", "closed", "failed")
ACTIONS = ("status", *ADJUSTMENTS, *ENDINGS)


class DecisionRows(UsersTable):
    """What the supervisor has decided or found about a bank, a row for each decision."""

    bank_id: str = bank()
    start: date = plain("The first month in which it holds; for a bank that ends, the day.", alias="from")
    until: date | None = plain("The last month in which it holds. Empty: it carries on.", nullable=True)
    action: str = plain("What was decided.", one_of=ACTIONS, hint=message("decision.actions"))
    value: str | None = plain(
        "The status, the amount, the successor's id, or a failure's cost.", nullable=True
    )
    reason: str = plain("Why.")
    by: str = plain("Who decided.")
